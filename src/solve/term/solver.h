/* Solves the equations of one spline, by sparse Cholesky or by conjugate gradients with multigrid.
 * Collective. */
#pragma once

#include "solve/multigrid/multigrid.h"
#include "solve/petsc/krylov.h"

typedef enum Method { METHOD_AUTO, METHOD_DIRECT, METHOD_MULTIGRID } Method; /* in the order of --solver */

typedef struct SolverPlan {
    Method method; /* never METHOD_AUTO */
    double tolerance;
    bool may_fall_back; /* to Cholesky, should multigrid not converge */
    int64_t iterations_before_fallback;
} SolverPlan;

enum { MOST_SOLVER_ITERATIONS = 2000 };

/* After a solve: whether to repeat it with Cholesky. If so, that becomes the plan. Not collective. */
bool solver_plan_falls_back(SolverPlan *plan, const Convergence *convergence);

/* Its Krylov solver keeps its address, so it must not be moved. */
typedef struct Solver {
    SolverPlan plan;
    const Stencil *stencil;
    Penalty penalty;
    double *diagonal_scale; /* for plain least squares: the largest diagonal entry near each coefficient */
    Workspace workspace;    /* of the direct method */
    Direct direct;
    Multigrid multigrid;
    Krylov krylov;
    /* What the levels of multigrid were last set up for. */
    Penalty prepared_penalty;
    double *prepared_diagonal;
} Solver;

const char *method_name(Method method);

/* Borrows the stencil, which holds N plus the penalty. */
Status solver_create(Solver *solver, const Stencil *stencil, const Penalty *penalty, const SolverPlan *plan);

/* As solver_create, for a solver that is all zero or was made for earlier entries of the same stencil. It
 * keeps as much of its set-up as is still good. */
Status solver_update(Solver *solver, const Stencil *stencil, const Penalty *penalty, const SolverPlan *plan);

/* Whether a weight, or any of a penalty, has moved so far that a set-up is worth making again. Not
 * collective. */
bool weight_has_drifted(double before, double after);
bool penalty_has_drifted(const Penalty *before, const Penalty *after);

/* A few digits, as a step of refinement needs. */
static const double ROUGH_TOLERANCE = 1e-3;

/* For owned arrays. */
Status solver_solve(Solver *solver, Solve *solve);

/* These two are LinearMaps whose context is a Solver. The preconditioner is the factorisation, or one cycle.
 */
Status solver_multiply(void *solver, int width, const double *x, double *y);
Status solver_precondition(void *solver, int width, const double *b, double *x);

void solver_free(Solver *solver);

/* One face for both solvers. Collective. */
#pragma once

#include "solve/multigrid/multigrid.h"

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

typedef struct Solver {
    SolverPlan plan;
    const Stencil *stencil;
    Penalty penalty;
    double *diagonal_scale; /* for plain least squares: the largest diagonal entry near each coefficient */
    StencilProduct product;
    Direct direct;
    Multigrid multigrid;
} Solver;

const char *method_name(Method method);

/* The stencil holds N plus the penalty. */
Status solver_create(Solver *solver, const Stencil *stencil, const Penalty *penalty, const SolverPlan *plan);

/* A few digits, as a step of refinement needs. */
static const double ROUGH_TOLERANCE = 1e-3;

/* For owned arrays. The caller must look at convergence->reached. */
Status solver_solve(Solver *solver, const double *b, double *x, double tolerance, Convergence *convergence);

/* A fixed linear map near the inverse: the factorisation, or one cycle. */
Status solver_precondition(const Solver *solver, const double *b, double *x);

void solver_free(Solver *solver);

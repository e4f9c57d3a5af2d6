#include "solve/term/solver_choice.h"

#include "solve/term/cost.h"

#include <math.h>

enum { LEAST_ITERATIONS_BEFORE_FALLBACK = 100 };
static const double ALWAYS_DIRECT = 5000; /* coefficients, at which exactness costs no time that matters */
static const double SECONDS_PER_FACTOR_BYTE = 1e-10; /* in a solve */
static const double FACTOR_IMBALANCE = 1.3; /* a factor spreads less evenly than the coefficients do */

Status solver_choose(const SolverTask *task, SolverChoice *choice)
{
    const Space *space = task->space;
    const double iterations = task->solves * task->iterations;
    const Cost multigrid = cost_of_multigrid(space, task->penalty, task->stencil_width, iterations);
    Cost direct = cost_of_direct(space, task->stencil_width);
    direct.seconds += (task->solves - 1) * SECONDS_PER_FACTOR_BYTE * direct.bytes;
    const double direct_bytes = direct.bytes * fmin(FACTOR_IMBALANCE * task->share, 1);
    const bool direct_fits = direct_is_available(task->ranks) && direct_bytes <= task->room;
    const bool direct_is_quicker =
        space_is_line(space) || space_size(space) <= ALWAYS_DIRECT || direct.seconds < multigrid.seconds;

    *choice = (SolverChoice){.plan = {.method = task->method},
                             .bytes = direct_bytes,
                             .seconds = direct.seconds,
                             .direct_bytes = direct_bytes};
    if (task->method == METHOD_AUTO)
        choice->plan.method = direct_fits && direct_is_quicker ? METHOD_DIRECT : METHOD_MULTIGRID;
    if (choice->plan.method == METHOD_DIRECT && !direct_is_available(task->ranks))
        return REFUSE(
            "--solver direct on several ranks needs a PETSc with MUMPS; use one rank, or --solver multigrid");
    if (choice->plan.method == METHOD_DIRECT)
        return DRAPE_OK;

    choice->bytes = multigrid.bytes * task->share + multigrid.bytes_on_each_rank;
    choice->seconds = multigrid.seconds;
    choice->plan.may_fall_back = task->method == METHOD_AUTO && direct_fits;
    const double break_even = iterations * direct.seconds / multigrid.seconds;
    choice->plan.iterations_before_fallback =
        (int64_t)fmin(fmax(break_even, LEAST_ITERATIONS_BEFORE_FALLBACK), MOST_SOLVER_ITERATIONS);
    return DRAPE_OK;
}

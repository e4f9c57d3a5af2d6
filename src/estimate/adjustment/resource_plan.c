#include "estimate/adjustment/resource_plan.h"

#include "base/mpi/machine.h"
#include "simd/kernels.h"
#include "solve/inverse/sampled_inverse.h"
#include "solve/term/cost.h"
#include "solve/term/solver_choice.h"

/* For a sum. Its errors are exact by default up to these sizes of a complete set of joint vectors. */
enum { SAMPLES_OF_A_SUM = 96, MOST_EXACT_VECTORS = 400 };
static const double MOST_EXACT_ENTRIES = 1e6;
static const double SOLVES_FOR_A_SAMPLE = 0.25; /* in a block, to a loose tolerance */

static const double MEGABYTE = 1 << 20;
static const double FIXED_BYTES =
    112 * (1 << 20); /* the libraries, and buffers for reading, routing and sorting */
static const double USUAL_FIXED_BYTES = 62 * (1 << 20);
static const double UNUSED_BY_FACTORS = 0.36; /* as a rule, of what is planned for the worst ordering */
static const double BLOCK_VECTORS = 11;       /* that a solver of blocks keeps, on all its levels */
static const double LEAST_POINT_BYTES = 16 * (1 << 20);
static const double MOST_EXACT_SECONDS = 3000; /* its largest fronts run on one rank */

static double usable_share(const FitSettings *settings)
{
    return settings->memory_is_given ? 1 : USABLE_MEMORY_SHARE;
}

static double usable_bytes(const FitSettings *settings)
{
    return usable_share(settings) * settings->memory - FIXED_BYTES;
}

Status resource_plan_check_floor(const FitSettings *settings)
{
    if (usable_bytes(settings) > LEAST_POINT_BYTES)
        return DRAPE_OK;
    const char *remedy = isfinite(machine_room_under_ulimit()) ? ", or raise ulimit -v and -d"
                                                               : ", or use fewer ranks on a node";
    return REFUSE("%s %.0f MB for each rank, and any fit needs over %.0f MB; allow more memory%s",
                  settings->memory_is_given ? "--memory allows" : "there are", settings->memory / MEGABYTE,
                  (FIXED_BYTES + LEAST_POINT_BYTES) / usable_share(settings) / MEGABYTE,
                  settings->memory_is_given ? "" : remedy);
}

double resource_plan_first_pass_bytes(const FitSettings *settings)
{
    return usable_bytes(settings);
}

/* Without a penalty there is a second solve, to find undetermined coefficients, and each is slower. So are
 * high degrees, and steps, which make poor coarse levels. */
static double expected_iterations(const Space *space, const Penalty *penalty)
{
    double iterations = penalty_is_zero(penalty) ? 80 : 30;
    for (int a = 0; a < space->count; a++)
        iterations *= space->axes[a].degree == 0 ? 4 : pow(1.5, fmax(space->axes[a].degree - 3, 0));
    return iterations;
}

static Status refuse_size(const FitSettings *settings, const Space *space, double bytes,
                          const char *further_remedy)
{
    const double needed = (bytes + LEAST_POINT_BYTES + FIXED_BYTES) / usable_share(settings);
    return REFUSE("%.0f coefficients need at least %.0f MB of memory on each rank, and %s %.0f MB; use fewer "
                  "cells, more ranks%s",
                  space_size(space), ceil(needed / MEGABYTE),
                  settings->memory_is_given ? "--memory allows" : "each has", settings->memory / MEGABYTE,
                  further_remedy);
}

static double plan_errors_of_sum(ResourcePlan *plan, const FitSettings *settings, double share)
{
    const SumCost *cost = &settings->sum_cost;
    const bool is_small = cost->beside_lead <= MOST_EXACT_VECTORS &&
                          cost->beside_lead * cost->coefficients <= MOST_EXACT_ENTRIES;
    plan->errors = settings->errors;
    if (settings->errors == ERRORS_AUTO)
        plan->errors = is_small ? ERRORS_EXACT : ERRORS_SAMPLED;
    if (plan->errors == ERRORS_NONE)
        return 0;
    const double vectors = (double)plan->samples + (plan->errors == ERRORS_EXACT ? cost->beside_lead : 0);
    plan->error_seconds = SOLVES_FOR_A_SAMPLE * cost->seconds * vectors;
    return share * cost->sample_bytes * vectors;
}

/* Chooses the method, and returns its bytes on a rank beyond those of the `solver`, whose place the exact
 * inverse takes. */
static double plan_errors(ResourcePlan *plan, const FitSettings *settings, const Space *space,
                          const int stencil_width[MAX_AXES], double share, double solver, double room)
{
    const bool is_sum = settings->sum_cost.bytes > 0;
    plan->samples = is_sum ? SAMPLES_OF_A_SUM : sampled_inverse_default_samples(space, stencil_width);
    if (settings->samples > 0)
        plan->samples = settings->samples;
    if (settings->stored_samples > 0)
        plan->samples = min64(plan->samples, settings->stored_samples);
    if (is_sum)
        return plan_errors_of_sum(plan, settings, share);
    const Cost exact = cost_of_selected_inversion(space, stencil_width);
    const Cost sampled = sampled_inverse_cost(space, stencil_width, plan->samples);
    const double bytes[] = {[ERRORS_EXACT] = fmax(exact.bytes * share + exact.bytes_on_each_rank - solver, 0),
                            [ERRORS_SAMPLED] = sampled.bytes * share + sampled.bytes_on_each_rank,
                            [ERRORS_NONE] = 0};
    const bool exact_is_quick =
        space_is_line(space) || exact.seconds <= fmin(sampled.seconds, MOST_EXACT_SECONDS);
    plan->errors = settings->errors;
    if (settings->errors == ERRORS_AUTO && exact_is_quick && bytes[ERRORS_EXACT] <= room)
        plan->errors = ERRORS_EXACT;
    else if (settings->errors == ERRORS_AUTO)
        plan->errors = bytes[ERRORS_SAMPLED] <= room ? ERRORS_SAMPLED : ERRORS_NONE;
    plan->error_seconds = (double[]){
        [ERRORS_EXACT] = exact.seconds, [ERRORS_SAMPLED] = sampled.seconds, [ERRORS_NONE] = 0}[plan->errors];
    return bytes[plan->errors];
}

/* What the statistics keep beside the solver: copies of the stencil, and then the errors. */
static Status plan_statistics(ResourcePlan *plan, const FitSettings *settings, const Space *space,
                              double share, double *bytes)
{
    int stencil_width[MAX_AXES];
    penalty_stencil_width(&settings->widest, space, stencil_width);
    const double room = usable_bytes(settings) - LEAST_POINT_BYTES;
    const double stencil = share * stencil_bytes(space, stencil_width);
    const double solver = *bytes;
    *bytes += settings->pseudo ? stencil : 0;
    if (settings->stored_samples > 0)
        *bytes +=
            stencil + share * space_size(space) * sizeof(double) * (double)(settings->stored_samples + 3);
    const bool searches = choices_are_open(&settings->choices);
    const double blocks = BLOCK_VECTORS * BLOCK_WIDTH * sizeof(double) * share * space_size(space);
    double copies = settings_reweight(settings) ? stencil : 0;
    if (searches || settings->estimates_variances)
        copies = 2 * stencil + (space->timed || settings->estimates_variances ? blocks : 0);
    const double errors = plan_errors(plan, settings, space, stencil_width, share, solver, room - *bytes);
    const double two_solvers = copies + solver;
    plan->has_room_for_two_solvers = *bytes + two_solvers <= 0.5 * room;
    if (searches && plan->has_room_for_two_solvers && space->timed)
        copies = two_solvers;
    *bytes += fmax(copies, errors);
    if (*bytes <= room)
        return DRAPE_OK;
    const char *remedy = plan->errors == ERRORS_EXACT ? " or --errors sampled" : " or --errors none";
    return refuse_size(settings, space, *bytes, errors > copies ? remedy : " or more memory");
}

static Status check_count(const Space *space)
{
    if (space_size(space) <= (double)PETSC_MAX_INT)
        return DRAPE_OK;
    return REFUSE("%.0f coefficients are more than this PETSc can count; use fewer cells, or build drape "
                  "with 64-bit PETSc indices",
                  space_size(space));
}

static void leave_rest_to_points(ResourcePlan *plan, const FitSettings *settings, double bytes)
{
    plan->point_bytes = usable_bytes(settings) - bytes;
    plan->planned_bytes = FIXED_BYTES + bytes;
    plan->expected_bytes = USUAL_FIXED_BYTES + bytes;
}

/* The noise of a part is held twice: a batch as it is summed, and all of it for the file. */
static Status plan_part(ResourcePlan *plan, const FitSettings *settings, const Space *space,
                        const int stencil_width[MAX_AXES], double share)
{
    const double vectors = (double)(settings->samples + min64(settings->samples, 32) + 8);
    const double of_sum = settings->sum_cost.bytes + settings->sum_cost.part_bytes;
    const double bytes = share * (cost_of_assembly(space, stencil_width).bytes +
                                  sizeof(double) * vectors * space_size(space) + of_sum);
    *plan = (ResourcePlan){.errors = ERRORS_NONE, .samples = settings->samples};
    leave_rest_to_points(plan, settings, bytes);
    return plan->point_bytes >= LEAST_POINT_BYTES ? check_count(space)
                                                  : refuse_size(settings, space, bytes, " or more memory");
}

/* The factor would take the place of multigrid and of some points, beside the same statistics. */
static void plan_fallback(ResourcePlan *plan, const FitSettings *settings, const Space *space, double share,
                          double bytes)
{
    FitSettings same_errors = *settings;
    same_errors.errors = plan->errors;
    if (plan->solver.may_fall_back)
        plan->solver.may_fall_back =
            plan_statistics(&(ResourcePlan){0}, &same_errors, space, share, &bytes) == DRAPE_OK;
    plan->fallback_point_bytes = usable_bytes(settings) - bytes;
}

Status resource_plan_make(ResourcePlan *plan, const FitSettings *settings, const Space *space, int ranks,
                          double share)
{
    int stencil_width[MAX_AXES];
    penalty_stencil_width(&settings->widest, space, stencil_width);
    if (settings->only_sums)
        return plan_part(plan, settings, space, stencil_width, share);
    /* In a sum the solver of a spline only preconditions, for which one cycle is as good as a factorisation.
     */
    const bool only_preconditions = settings->sum_cost.bytes > 0 && settings->method == METHOD_AUTO;
    const SolverTask task = {.space = space,
                             .penalty = &settings->penalty,
                             .stencil_width = stencil_width,
                             .method = only_preconditions ? METHOD_MULTIGRID : settings->method,
                             .solves = 1,
                             .iterations = expected_iterations(space, &settings->penalty),
                             .ranks = ranks,
                             .share = share,
                             .room = usable_bytes(settings) - LEAST_POINT_BYTES};
    SolverChoice choice;
    const Status chosen = solver_choose(&task, &choice);
    *plan = (ResourcePlan){.solver = choice.plan, .solve_seconds = choice.seconds};
    plan->solver.tolerance = settings->tolerance;
    TRY(chosen);
    const bool is_direct = plan->solver.method == METHOD_DIRECT;
    double bytes = choice.bytes + share * settings->sum_cost.bytes;
    plan->solve_seconds += settings->sum_cost.seconds;

    if (bytes > task.room)
        return refuse_size(settings, space, bytes, is_direct ? " or --solver multigrid" : " or more memory");
    TRY(plan_statistics(plan, settings, space, share, &bytes));
    leave_rest_to_points(plan, settings, bytes);
    const bool solver_sets_peak = plan->errors != ERRORS_EXACT || bytes < 1.2 * choice.bytes;
    if (is_direct && solver_sets_peak)
        plan->expected_bytes -= UNUSED_BY_FACTORS * choice.bytes;
    plan_fallback(plan, settings, space, share, choice.direct_bytes);
    return check_count(space);
}

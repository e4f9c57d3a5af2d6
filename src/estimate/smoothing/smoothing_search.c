#include "estimate/smoothing/smoothing_search.h"

#include "base/core/log.h"
#include "estimate/smoothing/tikhonov.h"
#include "estimate/statistics/errors.h"

#include <math.h>

enum { PATIENT_TRIALS = 12, MOST_TRIALS = 60, NEWTON_SWEEPS = 100 };

/* In units of a weight that is as strong as the data. Multigrid slows down below the floors, and above the
 * ceiling rounding drowns the data. */
static const double STARTS[WEIGHT_COUNT] = {1, 0.03, 1, 1, 1e-2, 1e-2, 1, 1, 1, 1, 1};
static const double FLOORS[WEIGHT_COUNT] = {1e-5, 1e-10, 1e-6, 1e-8, 1e-9, 1e-9,
                                            1e-6, 1e-6,  1e-6, 1e-6, 1e-6};
static const double CEILING = 5e8;

/* Part of the points, below which a fit says too little of its own noise to be made rougher still. */
static const double LEAST_REDUNDANCY = 0.05;

/* A spline that can meet half of the points takes their median residual, and so the robust scale, to zero. */
static const double LEAST_ROBUST_REDUNDANCY = 0.5;

static const double LONGEST_STEP = 4.6; /* a hundredfold */
static const double LONGEST_IDLE_STEP = 0.4;
static const double FAR_PULL = 1;
static const double LEAST_STEP = 1e-3; /* the last digit that is printed */
static const double LONGEST_STRIDE = 16;
static const double DAMPING = 0.01; /* of Levenberg and Marquardt */

/* Probes are noisier than what a Newton step of this length leaves, so it needs no trial after it. */
static const double TRUSTED_STEP = 0.25;

/* A weight with less of the edf than this matters little. Such a tension acts only on very long waves. */
static const double MINOR_SHARE = 0.2;

/* A weight in one trial. */
typedef struct SmoothingParameter {
    double weight; /* 0 unless it is searched for */
    double unit;
    double expected;
    double observed; /* over sigma0^2 */
    double lowest;   /* the bounds of its step */
    double highest;
    bool is_held; /* by the floor */
    bool has_say; /* over half a degree of freedom */
    bool needs_step;
} SmoothingParameter;

static void set_within_limits(Adjustment *adjustment, int j, double unit, double weight)
{
    if (unit > 0)
        smoothing_weight_set(adjustment, j, fmin(fmax(weight, FLOORS[j] * unit), CEILING * unit));
    else
        *smoothing_weight(adjustment, j) = 0;
}

void smoothing_search_reopen(SmoothingSearch *search)
{
    search->course = (Course){0};
    search->is_balanced = false;
}

Status smoothing_search_follow_points(SmoothingSearch *search, Adjustment *adjustment)
{
    const bool is_first = search->weight_sum == 0;
    const double scale = is_first ? 1 : adjustment->data.weight_sum / search->weight_sum;
    if (!is_first && fabs(log(scale)) < 0.5)
        return DRAPE_OK;
    double units[WEIGHT_COUNT];
    TRY(smoothing_weight_units(adjustment, units));
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        if (smoothing_weight_is_chosen(&search->choices, j))
            set_within_limits(adjustment, j, units[j],
                              is_first ? STARTS[j] * units[j] : scale * *smoothing_weight(adjustment, j));
    }
    if (search->choices.kappa)
        adjustment->penalty.kappa =
            adjustment->data.weight_sum / space_size(adjustment_subdomain(adjustment)->space);
    search->weight_sum = adjustment->data.weight_sum;
    search->variance *= scale;
    smoothing_search_reopen(search);
    return DRAPE_OK;
}

Status smoothing_search_soften(const SmoothingSearch *search, Adjustment *adjustment)
{
    double units[WEIGHT_COUNT];
    TRY(smoothing_weight_units(adjustment, units));
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        if (smoothing_weight_is_chosen(&search->choices, j))
            if (*smoothing_weight(adjustment, j) > STARTS[j] * units[j])
                set_within_limits(adjustment, j, units[j], STARTS[j] * units[j]);
    }
    return DRAPE_OK;
}

/* ---- What a trial asks of each weight ---- */

static bool is_robust(const Adjustment *adjustment)
{
    return adjustment->data.weighting.loss != LOSS_SQUARES;
}

static double counted_points(const SmoothingSearch *search, const Adjustment *adjustment)
{
    return (double)(adjustment->points - (search->choices.rule == RULE_REML ? adjustment->repeats : 0));
}

/* Robust weights let a blunder pull as noise of their scale does. Against a smaller variance that pull would
 * pass for signal, and the fit would grow rougher until it met the blunders. */
static double variance_of(const SmoothingSearch *search, const Adjustment *adjustment, const Trial *trial)
{
    const double variance = trial->wssr / fmax(counted_points(search, adjustment) - trial->edf, 1e-6);
    return is_robust(adjustment) ? fmax(variance, pow(adjustment->data.weighting.scale, 2)) : variance;
}

/* The scatter of an observed penalty is sqrt(2 expected), and a far smaller difference is not worth a trial.
 * A long search is creeping along a flat ridge, and is asked less. */
static bool is_near(const SmoothingSearch *search, double expected, double observed)
{
    const double larger = fmax(expected, observed);
    const double part = fmin(0.02 * fmax((double)(search->course.trials + 1 - PATIENT_TRIALS), 1), 0.2);
    const double allowed = !search->is_rough ? part * (sqrt(larger) + 1)
                                             : 0.3 * (sqrt(larger) + 1) + 0.02 * larger + 0.004 * search->edf;
    return fabs(expected - observed) <= allowed;
}

/* The penalty `time` charges a change of the whole region by its area, whereas the biases of passes can take
 * that change over at a cost that grows only with their number. REML judges the weight by the many local
 * changes, and would let them: a mean acceleration then goes missing, with errors that do not show it. So the
 * weight stays where both costs are equal for a wave with two periods in the time of the model. */
static double ceiling_for_biases(const Adjustment *adjustment, int j)
{
    const SumDesign *sum = adjustment_sum(adjustment);
    const Axis *axes = adjustment_subdomain(adjustment)->space->axes;
    const double groups = (double)adjustment->data.equations.groups.count;
    const bool has_passes =
        sum && sum->terms->has_surface && sum->groups.has_bias && groups > (double)axes[2].size;
    if (j != PENALTY_TIME || !has_passes)
        return INFINITY;
    const double duration = axes[2].high - axes[2].low;
    const double volume = (axes[0].high - axes[0].low) * (axes[1].high - axes[1].low) * duration;
    return groups * adjustment->bias_weight / (volume * pow(4 * M_PI / duration, 4));
}

static SmoothingParameter judge_weight(const SmoothingSearch *search, Adjustment *adjustment,
                                       const Trial *trial, int j, double unit, double floor)
{
    const double weight = *smoothing_weight(adjustment, j);
    const double points = counted_points(search, adjustment);
    const bool lacks_redundancy =
        points - trial->edf < points * (is_robust(adjustment) ? LEAST_ROBUST_REDUNDANCY : LEAST_REDUNDANCY);
    const double expected = fmax(trial->expected[j], 1e-4);
    const double observed = fmax(trial->observed[j] / search->variance, 1e-4 * expected);
    const double pull = log(expected / observed);
    const double ceiling = fmin(CEILING * unit, ceiling_for_biases(adjustment, j));
    SmoothingParameter parameter = {
        .weight = weight,
        .unit = unit,
        .expected = expected,
        .observed = observed,
        .lowest = lacks_redundancy ? 0 : fmin(fmax(log(floor / weight), -LONGEST_STEP), 0),
        .highest = fmax(fmin(log(ceiling / weight), LONGEST_STEP), 0),
        .has_say = fmax(expected, observed) >= 0.5};
    parameter.is_held = pull < 0 && parameter.lowest > -0.01;
    const bool is_stopped = parameter.is_held || (pull > 0 && parameter.highest < 0.01);
    const bool is_idle = is_near(search, expected, observed);
    parameter.needs_step = !is_idle && !is_stopped;

    /* Far from the balance the model is poor, and a weight goes only the way that it is pulled. One that
     * makes no difference any more would only be driven on to where it is hard to solve. */
    const bool is_spent = is_idle && !parameter.has_say;
    if (is_stopped || is_spent || pull > FAR_PULL)
        parameter.lowest = 0;
    if (is_stopped || is_spent || pull < -FAR_PULL)
        parameter.highest = 0;
    const bool is_minor = expected < MINOR_SHARE * trial->edf;
    double longest =
        (is_minor || !trial->has_information ? LONGEST_STRIDE : 4) * fabs(pull) + LONGEST_IDLE_STEP;
    if (is_idle && search->is_rough)
        longest = is_minor ? 0 : LONGEST_IDLE_STEP;
    parameter.lowest = fmax(parameter.lowest, -longest);
    parameter.highest = fmin(parameter.highest, longest);
    log_detail("  %s %.4g: expected %.5g, observed %.5g", smoothing_weight_name(j), weight, expected,
               observed);
    return parameter;
}

/* Biases can stand in for any signal in time, such as the seasons. Were they freed while the splines are
 * still too stiff for it, they would keep it, in a second maximum of the likelihood. */
static void hold_biases(SmoothingParameter *parameters)
{
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        const SmoothingParameter *other = &parameters[j];
        const bool is_too_stiff =
            other->needs_step && other->expected > 5 && other->observed > 1.5 * other->expected;
        if (j != WEIGHT_OF_BIASES && is_too_stiff)
            parameters[WEIGHT_OF_BIASES].lowest = 0;
    }
}

/* ---- The step ---- */

/* A quadratic model of the restricted likelihood, with sigma0 profiled out. */
typedef struct Quadratic {
    double gradient[WEIGHT_COUNT];
    double hessian[WEIGHT_COUNT][WEIGHT_COUNT];
} Quadratic;

/* The profiled variance counts the penalties with the residuals. It equals sigma0^2 at the balance. The
 * gradient is taken as observed log(expected / observed), which is right near the balance and keeps its size
 * far from it. Without information, a diagonal of `observed` gives the step of Fellner and Schall. */
static Quadratic form_model(const SmoothingSearch *search, const Trial *trial,
                            const SmoothingParameter *parameters, double redundancy)
{
    double squares = redundancy;
    double freedom = redundancy;
    for (int j = 0; j < WEIGHT_COUNT && trial->has_information; j++) {
        squares += parameters[j].observed;
        freedom += parameters[j].expected;
    }
    const double scale = freedom / squares;

    Quadratic model = {0};
    for (int i = 0; i < WEIGHT_COUNT; i++) {
        const double observed = scale * parameters[i].observed;
        if (parameters[i].weight == 0)
            continue;
        for (int j = 0; j < WEIGHT_COUNT && trial->has_information; j++)
            model.hessian[i][j] = scale * (trial->information[i][j] / search->variance -
                                           observed * parameters[j].observed / freedom);
        const double own = trial->has_information ? fmin(fmax(model.hessian[i][i], 0), observed) : observed;
        model.hessian[i][i] = own + DAMPING * observed;
        model.gradient[i] = observed * log(parameters[i].expected / observed);
    }
    return model;
}

/* Minimises the model within the bounds, by projected Gauss-Seidel. Loose solves can spoil the Hessian, so no
 * correlation counts as more than 1. */
static void find_pulls(const SmoothingParameter *parameters, const Quadratic *model, double *pulls)
{
    for (int sweep = 0; sweep < NEWTON_SWEEPS; sweep++) {
        for (int i = 0; i < WEIGHT_COUNT; i++) {
            const SmoothingParameter *parameter = &parameters[i];
            if (parameter->lowest == parameter->highest)
                continue;
            double slope = model->gradient[i];
            for (int j = 0; j < WEIGHT_COUNT; j++) {
                const double most = sqrt(model->hessian[i][i] * model->hessian[j][j]);
                slope -= fmin(fmax(model->hessian[i][j], -most), most) * pulls[j];
            }
            pulls[i] =
                fmin(fmax(pulls[i] + slope / model->hessian[i][i], parameter->lowest), parameter->highest);
        }
    }
}

/* The secant of the last two pulls says how much a step should be lengthened or damped. */
static double choose_stride(const Course *course, int j, double pull, double longest_stride)
{
    if (course->steps[j] == 0)
        return 1;
    const double secant = course->steps[j] / (course->pulls[j] - pull);
    const double longest = fmin(2.5 * course->strides[j], longest_stride);
    if (secant > 0)
        return fmin(fmax(secant, 0.3), longest);
    return pull * course->steps[j] > 0 ? longest : 1;
}

/* Returns the longest step of a weight that has a say. */
static double plan_steps(SmoothingSearch *search, const Trial *trial, const SmoothingParameter *parameters,
                         double points, double *steps)
{
    Course *course = &search->course;
    const Quadratic model = form_model(search, trial, parameters, fmax(points - trial->edf, 1e-6));
    double pulls[WEIGHT_COUNT] = {0};
    double longest = 0;
    find_pulls(parameters, &model, pulls);
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        const SmoothingParameter *parameter = &parameters[j];
        course->strides[j] = choose_stride(course, j, pulls[j], LONGEST_STRIDE);
        course->pulls[j] = pulls[j];
        steps[j] = fmin(fmax(course->strides[j] * pulls[j], parameter->lowest), parameter->highest);
        if (parameter->needs_step)
            longest = fmax(longest, fabs(steps[j]));
    }
    return longest;
}

/* Blunders may have driven a weight so high or low that nothing draws it back once they are out of the way.
 */
static bool revive_weights(const SmoothingParameter *parameters, double *steps)
{
    bool any = false;
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        const SmoothingParameter *parameter = &parameters[j];
        if (parameter->weight == 0 || parameter->has_say)
            continue;
        const double from_start = log(parameter->weight / (STARTS[j] * parameter->unit));
        steps[j] = fmin(fmax(from_start, -LONGEST_STEP), LONGEST_STEP) - from_start;
        any = any || fabs(steps[j]) > 1;
    }
    return any;
}

/* The edf fall by trace(Q P_j Q N) for a unit step, which is about `observed` less a row of the information.
 */
static void take_steps(SmoothingSearch *search, Adjustment *adjustment, const Trial *trial,
                       const SmoothingParameter *parameters, const double *steps)
{
    double edf_change = 0;
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        const SmoothingParameter *parameter = &parameters[j];
        if (parameter->weight == 0)
            continue;
        smoothing_weight_set(adjustment, j, parameter->weight * exp(steps[j]));
        search->course.steps[j] = log(*smoothing_weight(adjustment, j) / parameter->weight);
        double slope = trial->observed[j];
        for (int i = 0; i < WEIGHT_COUNT; i++)
            slope -= trial->information[j][i];
        edf_change -= search->course.steps[j] * parameter->expected * fmax(slope, 0) /
                      (parameter->observed * search->variance);
    }
    const double ceiling = ceiling_for_biases(adjustment, PENALTY_TIME);
    if (parameters[PENALTY_TIME].weight > 0 && adjustment->penalty.weights[PENALTY_TIME] > ceiling)
        smoothing_weight_set(adjustment, PENALTY_TIME, ceiling);
    if (search->is_balanced)
        search->edf += edf_change;
    if (!isnan(search->tension_edf)) {
        smoothing_weight_set(adjustment, PENALTY_TENSION,
                             adjustment->penalty.weights[PENALTY_TENSION] *
                                 exp(search->course.steps[PENALTY_SPACE]));
    }
}

/* ---- The end of a search ---- */

static Limit find_limit(const SmoothingSearch *search, const Adjustment *adjustment,
                        const SmoothingParameter *parameters)
{
    bool all_held = true;
    bool any = false;
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        const SmoothingParameter *parameter = &parameters[kind];
        if (parameter->weight == 0)
            continue;
        if (parameter->has_say && parameter->weight > 0.99 * CEILING * parameter->unit)
            return LIMIT_CEILING;
        any = true;
        all_held = all_held && parameter->is_held;
    }
    const bool is_floored = search->choices.kappa ? search->limit == LIMIT_FLOOR : any && all_held;
    const double most_edf =
        (1 - LEAST_ROBUST_REDUNDANCY) * (double)(adjustment->points - adjustment->repeats);
    if (!is_floored)
        return LIMIT_NONE;
    return is_robust(adjustment) && search->edf > most_edf ? LIMIT_ROBUSTNESS : LIMIT_FLOOR;
}

/* Finer cells or other robust weights will not change such a tension, so later trials leave it out. */
static void retire_minor_tension(SmoothingSearch *search, const Adjustment *adjustment,
                                 const SmoothingParameter *parameters)
{
    const SmoothingParameter *tension = &parameters[PENALTY_TENSION];
    const SmoothingParameter *space = &parameters[PENALTY_SPACE];
    if (search->choices.rule != RULE_REML || !search->is_rough || tension->weight == 0 ||
        adjustment_subdomain(adjustment)->space->timed || adjustment_sum(adjustment))
        return;
    if (fmax(tension->expected, tension->observed) < MINOR_SHARE * space->expected)
        search->tension_edf = tension->expected;
}

/* Returns whether any weight has moved. */
static bool follow_trial(SmoothingSearch *search, const RemlGcv *trials, const Trial *trial,
                         const double *units, bool noise_has_fallen)
{
    Adjustment *adjustment = trials->adjustment;
    const double *final_units = trials->final_units ? trials->final_units : units;
    SmoothingParameter parameters[WEIGHT_COUNT] = {{0}};
    double steps[WEIGHT_COUNT] = {0};
    for (int j = 0; j < WEIGHT_COUNT && search->variance > 0; j++) {
        const bool is_left_out = j == PENALTY_TENSION && !isnan(search->tension_edf);
        if (smoothing_weight_is_chosen(&search->choices, j) && units[j] > 0 && !is_left_out)
            parameters[j] = judge_weight(search, adjustment, trial, j, units[j], FLOORS[j] * final_units[j]);
    }
    if (adjustment_sum(adjustment))
        hold_biases(parameters);
    const double longest = search->variance > 0 ? plan_steps(search, trial, parameters,
                                                             counted_points(search, adjustment), steps)
                                                : 0;
    const bool has_revived = noise_has_fallen && revive_weights(parameters, steps);
    const bool is_trusted = search->is_rough && trial->has_information && longest <= TRUSTED_STEP;

    search->course.trials++;
    search->has_converged = !has_revived && (longest < LEAST_STEP || is_trusted);
    search->is_balanced = search->has_converged || search->course.trials == MOST_TRIALS;
    const bool moves = longest >= LEAST_STEP || has_revived;
    if (moves)
        take_steps(search, adjustment, trial, parameters, steps);
    if (search->is_balanced) {
        search->searches++;
        search->limit = find_limit(search, adjustment, parameters);
        retire_minor_tension(search, adjustment, parameters);
    }
    return moves;
}

Status smoothing_search_step(SmoothingSearch *search, RemlGcv *trials, bool *has_moved)
{
    Adjustment *adjustment = trials->adjustment;
    const double last_variance = search->variance;
    double units[WEIGHT_COUNT];
    Trial trial;
    *has_moved = false;
    const bool may_be_exact = trials->final_units == NULL && errors_are_quick(adjustment);
    if (may_be_exact && search->searches > 0)
        trials->probe_count = 0;
    search->probes = trials->probe_count;
    search->is_rough = trials->probe_count > 0 || trials->final_units;
    if (!search->is_rough)
        search->tension_edf = NAN;
    if (search->choices.kappa && search->course.trials == 0)
        TRY(tikhonov_choose(search, trials, has_moved));

    TRY(reml_gcv_trial(trials, search->tension_edf, &trial));
    TRY(smoothing_weight_units(adjustment, units));
    smoothing_search_note(search, adjustment, trial.edf, trial.wssr, NAN);
    log_detail("trial %d: edf %.6g, wssr %.8g", (int)search->trials, trial.edf, trial.wssr);
    search->edf = trial.edf;
    search->variance = variance_of(search, adjustment, &trial);
    search->weight_sum = adjustment->data.weight_sum;

    /* A secant across a change of the variance would take that for slow progress. */
    if (!trial.has_information && adjustment_sum(adjustment) && search->variance < last_variance / 1.5)
        search->course = (Course){.trials = search->course.trials};
    const bool noise_has_fallen = search->searches > 0 && search->variance < last_variance / 2;
    *has_moved |= follow_trial(search, trials, &trial, units, noise_has_fallen);

    /* Where exact traces are affordable but not cheap, probes only lead the way for them. */
    if (search->is_balanced && search->probes > 0 && may_be_exact) {
        smoothing_search_reopen(search);
        *has_moved = true;
    }
    return DRAPE_OK;
}

/* Each step multiplies a weight by its expected over its observed penalty (Fellner and Schall). Alone that
 * creeps where terms compete or vanish, so the secant of the last two steps lengthens it. */
#include "estimate/smoothing/smoothing_search.h"

#include "base/core/log.h"
#include "base/core/number.h"
#include "estimate/smoothing/tikhonov.h"

#include <stdio.h>
#include <string.h>

enum { PATIENT_TRIALS = 12, MOST_TRIALS = 60 };

/* In units of a weight that is as strong as the data. Multigrid slows down below the floors, and above the
 * ceiling rounding drowns the data. */
static const double STARTS[WEIGHT_COUNT] = {1, 0.03, 1, 1, 1e-2};
static const double FLOORS[WEIGHT_COUNT] = {1e-5, 1e-10, 1e-6, 1e-8, 1e-9};
static const double CEILING = 5e8;

/* Part of the points, below which a fit says too little of its own noise to be made rougher still. */
static const double LEAST_REDUNDANCY = 0.05;

/* A spline that can meet half of the points takes their median residual, and so the robust scale, to zero. */
static const double LEAST_ROBUST_REDUNDANCY = 0.5;

static const double LONGEST_STEP = 4.6; /* a hundredfold */
static const double LONGEST_STRIDE = 16;

/* A weight that is searched for, and its limits. */
typedef struct SmoothingParameter {
    double *weight; /* NULL if it is given */
    double floor;
    double ceiling;
    bool is_held; /* by the floor */
    bool has_say; /* over half a degree of freedom */
} SmoothingParameter;

double smoothing_search_round(double weight)
{
    char digits[NUMBER_CAPACITY];
    snprintf(digits, sizeof digits, "%.3e", weight);
    digits[1] = '.'; /* whatever the caller's locale */
    number_parse(digits, &weight);
    return weight;
}

void smoothing_search_note(SmoothingSearch *search, const Adjustment *adjustment, double edf, double wssr,
                           double measure)
{
    search->trials++;
    if (search->note_count == MOST_TRIAL_NOTES)
        memmove(search->notes, search->notes + 1, (size_t)--search->note_count * sizeof(TrialNote));
    search->notes[search->note_count++] =
        (TrialNote){adjustment->penalty, adjustment->bias_weight, edf, wssr, measure};
}

static Status find_unit(const Adjustment *adjustment, int which, double *unit)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    double trace = (double)adjustment->data.equations.group_block.groups;
    Penalty alone = {0};
    if (which != WEIGHT_OF_BIASES) {
        alone.weights[which] = 1;
        TRY(comm_agree(subdomain->comm, penalty_trace(&alone, subdomain->space, (PenaltyKind)which, &trace)));
    }
    *unit = trace > 0 ? adjustment->data.weight_sum / trace : 0;
    return DRAPE_OK;
}

/* The biases are chosen as S, and printed so. */
static void set_weight(const SmoothingParameter *parameters, int which, double weight)
{
    const SmoothingParameter *parameter = &parameters[which];
    weight = fmin(fmax(weight, parameter->floor), parameter->ceiling);
    *parameter->weight = which == WEIGHT_OF_BIASES ? pow(smoothing_search_round(1 / sqrt(weight)), -2)
                                                   : smoothing_search_round(weight);
}

/* A later search starts from the last, scaled as the weights of the points have been. But blunders may have
 * driven a weight so high or low that nothing would draw it back. */
static Status make_parameters(const SmoothingSearch *search, Adjustment *adjustment, bool noise_has_fallen,
                              SmoothingParameter *parameters)
{
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        double unit = 0;
        if (!(j == WEIGHT_OF_BIASES ? search->choices.bias : search->choices.penalties[j]))
            continue;
        double *weight = j == WEIGHT_OF_BIASES ? &adjustment->bias_weight : &adjustment->penalty.weights[j];
        TRY(find_unit(adjustment, j, &unit));
        parameters[j] =
            (SmoothingParameter){.weight = weight, .floor = FLOORS[j] * unit, .ceiling = CEILING * unit};
        const double start = STARTS[j] * unit;
        const double last =
            search->trials == 0 ? start : *weight * adjustment->data.weight_sum / search->weight_sum;
        set_weight(parameters, j, noise_has_fallen ? fmin(fmax(last, start / 100), 100 * start) : last);
        parameters[j].weight = unit > 0 ? weight : NULL;
    }
    return DRAPE_OK;
}

/* The scatter of an observed penalty is sqrt(2 expected), and a far smaller difference is not worth a trial.
 * A long search is creeping along a flat ridge, and is asked less. */
static bool is_balanced(const SmoothingSearch *search, double expected, double observed)
{
    const double larger = fmax(expected, observed);
    const double part = fmin(0.02 * fmax((double)(search->course.trials + 1 - PATIENT_TRIALS), 1), 0.2);
    const double allowed =
        search->probes == 0 ? part * (sqrt(larger) + 1) : 0.3 * (sqrt(larger) + 1) + 0.02 * larger;
    return fabs(expected - observed) <= allowed;
}

static double choose_step(Course *course, int j, double pull)
{
    double *stride = &course->strides[j];
    *stride = *stride > 0 ? *stride : 1;
    if (course->steps[j] != 0) {
        const double secant = course->steps[j] / (course->pulls[j] - pull);
        const double longest = fmin(2.5 * *stride, LONGEST_STRIDE);
        *stride = secant > 0 ? fmin(fmax(secant, 0.4), longest) : pull * course->steps[j] > 0 ? longest : 1;
    }
    course->pulls[j] = pull;
    return fmin(fmax(*stride * pull, -LONGEST_STEP), LONGEST_STEP);
}

static bool is_robust(const Adjustment *adjustment)
{
    return adjustment->data.weighting.loss != LOSS_SQUARES;
}

/* Robust weights let a blunder pull as noise of their scale does. Against a smaller variance that pull would
 * pass for signal, and the fit would grow rougher until it met the blunders. */
static double least_variance(const Adjustment *adjustment)
{
    return is_robust(adjustment) ? pow(adjustment->data.weighting.scale, 2) : 0;
}

/* The steps that a trial calls for, and whether any is needed. */
static bool plan_steps(SmoothingSearch *search, const Adjustment *adjustment, const Trial *trial,
                       SmoothingParameter *parameters, double *steps)
{
    const double points =
        (double)(adjustment->points - (search->choices.rule == RULE_REML ? adjustment->repeats : 0));
    const double redundancy = fmax(points - trial->edf, 1e-6);
    const double variance = fmax(trial->wssr / redundancy, least_variance(adjustment));
    const double least_redundancy = is_robust(adjustment) ? LEAST_ROBUST_REDUNDANCY : LEAST_REDUNDANCY;
    bool is_needed = false;
    for (int j = 0; j < WEIGHT_COUNT && variance > 0; j++) {
        SmoothingParameter *parameter = &parameters[j];
        if (parameter->weight == NULL)
            continue;
        const double expected = fmax(trial->expected[j], 1e-4);
        const double observed = fmax(trial->observed[j] / variance, 1e-4 * expected);
        const double pull = log(expected / observed) / (search->choices.rule == RULE_GCV ? 1.5 : 1);
        const bool is_idle = is_balanced(search, expected, observed);
        parameter->is_held = pull < 0 && (*parameter->weight < 1.01 * parameter->floor ||
                                          redundancy < least_redundancy * points);
        const bool is_stopped =
            parameter->is_held || (pull > 0 && *parameter->weight > 0.99 * parameter->ceiling);
        /* A term that has no say any more would only be driven on to where it is hard to solve. */
        parameter->has_say = fmax(expected, observed) >= 0.5;
        const bool is_spent = is_idle && !parameter->has_say && fabs(pull) > 0.2;
        steps[j] = is_stopped || is_spent ? 0 : choose_step(&search->course, j, pull);
        is_needed = is_needed || !(is_idle || is_stopped);
        log_detail("  %s %.4g: expected %.5g, observed %.5g",
                   j == WEIGHT_OF_BIASES ? "bias" : PENALTY_NAMES[j], *parameter->weight, expected, observed);
    }
    return is_needed;
}

static Limit find_limit(const SmoothingParameter *parameters)
{
    bool all_held = true;
    bool any = false;
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        any = any || parameters[kind].weight;
        all_held = all_held && (parameters[kind].weight == NULL || parameters[kind].is_held);
        if (parameters[kind].weight && parameters[kind].has_say &&
            *parameters[kind].weight > 0.99 * parameters[kind].ceiling)
            return LIMIT_CEILING;
    }
    return any && all_held ? LIMIT_FLOOR : LIMIT_NONE;
}

static Status iterate(SmoothingSearch *search, RemlGcv *trials, SmoothingParameter *parameters)
{
    for (;;) {
        const int count = (int)search->course.trials + 1;
        Trial trial;
        double steps[WEIGHT_COUNT] = {0};
        log_progress("choosing the smoothing", 1 - pow(0.8, count - 1));
        TRY(reml_gcv_trial(trials, &trial));
        smoothing_search_note(search, trials->adjustment, trial.edf, trial.wssr, NAN);
        search->edf = trial.edf;
        log_detail("trial %d: edf %.6g, wssr %.8g", count, trial.edf, trial.wssr);
        search->has_converged = !plan_steps(search, trials->adjustment, &trial, parameters, steps);
        if (search->has_converged || count == MOST_TRIALS)
            return DRAPE_OK;
        search->has_moved = true;
        for (int j = 0; j < WEIGHT_COUNT; j++) {
            if (parameters[j].weight == NULL)
                continue;
            const double before = *parameters[j].weight;
            set_weight(parameters, j, before * exp(steps[j]));
            search->course.steps[j] = log(*parameters[j].weight / before);
        }
        search->course.trials++;
        TRY(checkpoint_offer(trials->adjustment->checkpoint));
    }
}

Status smoothing_search_run(SmoothingSearch *search, Adjustment *adjustment, bool noise_has_fallen)
{
    SCOPED(reml_gcv_free) RemlGcv trials = {0};
    SmoothingParameter parameters[WEIGHT_COUNT] = {{0}};
    const bool is_resumed = search->course.trials > 0;
    TRY(make_parameters(search, adjustment, noise_has_fallen && !is_resumed, parameters));
    search->weight_sum = adjustment->data.weight_sum;

    TRY(reml_gcv_create(&trials, adjustment, &search->choices));
    search->probes = trials.probe_count;
    search->has_moved = is_resumed;
    if (search->choices.kappa && !is_resumed)
        TRY(tikhonov_choose(search, &trials));
    TRY(iterate(search, &trials, parameters));
    search->course = (Course){0};
    search->limit = search->choices.kappa ? search->limit : find_limit(parameters);
    if (search->limit == LIMIT_FLOOR && is_robust(adjustment) &&
        search->edf > (1 - LEAST_ROBUST_REDUNDANCY) * (double)(adjustment->points - adjustment->repeats))
        search->limit = LIMIT_ROBUSTNESS;
    return DRAPE_OK;
}

void smoothing_search_warn(const SmoothingSearch *search)
{
    const char *rule = rule_name(search->choices.rule);
    if (search->trials > 0 && !search->has_converged)
        log_warning("the search for the smoothing stopped short after %d trials; its last weights are used",
                    MOST_TRIALS);
    if (search->limit == LIMIT_FLOOR) {
        log_warning(
            "%s asks for next to no smoothing, and was held at a floor: the data show no noise at this "
            "spacing, so the errors may be too small; for noisy data use fewer cells or give the weight",
            rule);
    }
    if (search->limit == LIMIT_ROBUSTNESS) {
        log_warning(
            "%s asks for less smoothing than lets --robust tell blunders from detail, and was held back; "
            "where points are sparse, blunders may remain",
            rule);
    }
    if (search->limit == LIMIT_CEILING) {
        log_warning("%s asks for more smoothing than these cells can take, and was held at a ceiling; fewer "
                    "cells would do",
                    rule);
    }
}

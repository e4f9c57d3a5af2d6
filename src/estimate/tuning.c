/* Each step multiplies a weight by its expected over its observed penalty (Fellner and Schall). Alone that
 * creeps where terms compete or vanish, so the secant of the last two steps lengthens it. */
#include "estimate/tuning.h"

#include "base/log.h"
#include "base/number.h"
#include "estimate/tikhonov.h"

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
typedef struct Knob {
    double *weight; /* NULL if it is given */
    double floor;
    double ceiling;
    bool is_held; /* by the floor */
    bool has_say; /* over half a degree of freedom */
} Knob;

double tuning_round(double weight)
{
    char digits[NUMBER_CAPACITY];
    snprintf(digits, sizeof digits, "%.3e", weight);
    digits[1] = '.'; /* whatever the caller's locale */
    number_parse(digits, &weight);
    return weight;
}

void tuning_note(Tuning *tuning, const Adjustment *adjustment, double edf, double wssr, double measure)
{
    tuning->trials++;
    if (tuning->note_count == MOST_TRIAL_NOTES)
        memmove(tuning->notes, tuning->notes + 1, (size_t)--tuning->note_count * sizeof(TrialNote));
    tuning->notes[tuning->note_count++] =
        (TrialNote){adjustment->penalty, adjustment->bias_weight, edf, wssr, measure};
}

static Status find_unit(const Adjustment *adjustment, int which, double *unit)
{
    const Patch *patch = adjustment_patch(adjustment);
    double trace = (double)adjustment->data.equations.border.groups;
    Penalty alone = {0};
    if (which != WEIGHT_OF_BIASES) {
        alone.weights[which] = 1;
        TRY(team_agree(patch->team, penalty_trace(&alone, patch->space, (Term)which, &trace)));
    }
    *unit = trace > 0 ? adjustment->data.weight_sum / trace : 0;
    return DRAPE_OK;
}

/* The biases are chosen as S, and printed so. */
static void set_weight(const Knob *knobs, int which, double weight)
{
    const Knob *knob = &knobs[which];
    weight = fmin(fmax(weight, knob->floor), knob->ceiling);
    *knob->weight =
        which == WEIGHT_OF_BIASES ? pow(tuning_round(1 / sqrt(weight)), -2) : tuning_round(weight);
}

/* A later search starts from the last, scaled as the weights of the points have been. But blunders may have
 * driven a weight so high or low that nothing would draw it back. */
static Status make_knobs(const Tuning *tuning, Adjustment *adjustment, bool noise_has_fallen, Knob *knobs)
{
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        double unit = 0;
        if (!(j == WEIGHT_OF_BIASES ? tuning->choices.bias : tuning->choices.terms[j]))
            continue;
        double *weight = j == WEIGHT_OF_BIASES ? &adjustment->bias_weight : &adjustment->penalty.weights[j];
        TRY(find_unit(adjustment, j, &unit));
        knobs[j] = (Knob){.weight = weight, .floor = FLOORS[j] * unit, .ceiling = CEILING * unit};
        const double start = STARTS[j] * unit;
        const double last =
            tuning->trials == 0 ? start : *weight * adjustment->data.weight_sum / tuning->weight_sum;
        set_weight(knobs, j, noise_has_fallen ? fmin(fmax(last, start / 100), 100 * start) : last);
        knobs[j].weight = unit > 0 ? weight : NULL;
    }
    return DRAPE_OK;
}

/* The scatter of an observed penalty is sqrt(2 expected), and a far smaller difference is not worth a trial.
 * A long search is creeping along a flat ridge, and is asked less. */
static bool is_balanced(const Tuning *tuning, double expected, double observed)
{
    const double larger = fmax(expected, observed);
    const double part = fmin(0.02 * fmax((double)(tuning->trials - PATIENT_TRIALS), 1), 0.2);
    const double allowed =
        tuning->probes == 0 ? part * (sqrt(larger) + 1) : 0.3 * (sqrt(larger) + 1) + 0.02 * larger;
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
static bool plan_steps(Tuning *tuning, const Adjustment *adjustment, const Trial *trial, Knob *knobs,
                       double *steps)
{
    const double points =
        (double)(adjustment->points - (tuning->choices.rule == RULE_REML ? adjustment->repeats : 0));
    const double redundancy = fmax(points - trial->edf, 1e-6);
    const double variance = fmax(trial->wssr / redundancy, least_variance(adjustment));
    const double least_redundancy = is_robust(adjustment) ? LEAST_ROBUST_REDUNDANCY : LEAST_REDUNDANCY;
    bool is_needed = false;
    for (int j = 0; j < WEIGHT_COUNT && variance > 0; j++) {
        Knob *knob = &knobs[j];
        if (knob->weight == NULL)
            continue;
        const double expected = fmax(trial->expected[j], 1e-4);
        const double observed = fmax(trial->observed[j] / variance, 1e-4 * expected);
        const double pull = log(expected / observed) / (tuning->choices.rule == RULE_GCV ? 1.5 : 1);
        const bool is_idle = is_balanced(tuning, expected, observed);
        knob->is_held =
            pull < 0 && (*knob->weight < 1.01 * knob->floor || redundancy < least_redundancy * points);
        const bool is_stopped = knob->is_held || (pull > 0 && *knob->weight > 0.99 * knob->ceiling);
        /* A term that has no say any more would only be driven on to where it is hard to solve. */
        knob->has_say = fmax(expected, observed) >= 0.5;
        const bool is_spent = is_idle && !knob->has_say && fabs(pull) > 0.2;
        steps[j] = is_stopped || is_spent ? 0 : choose_step(&tuning->course, j, pull);
        is_needed = is_needed || !(is_idle || is_stopped);
        log_detail("  %s %.4g: expected %.5g, observed %.5g", j == WEIGHT_OF_BIASES ? "bias" : TERM_NAMES[j],
                   *knob->weight, expected, observed);
    }
    return is_needed;
}

static Limit find_limit(const Knob *knobs)
{
    bool all_held = true;
    bool any = false;
    for (Term term = 0; term < TERM_COUNT; term++) {
        any = any || knobs[term].weight;
        all_held = all_held && (knobs[term].weight == NULL || knobs[term].is_held);
        if (knobs[term].weight && knobs[term].has_say && *knobs[term].weight > 0.99 * knobs[term].ceiling)
            return LIMIT_CEILING;
    }
    return any && all_held ? LIMIT_FLOOR : LIMIT_NONE;
}

static Status search(Tuning *tuning, Trials *trials, Knob *knobs)
{
    for (;;) {
        const int count = (int)tuning->course.trials + 1;
        Trial trial;
        double steps[WEIGHT_COUNT] = {0};
        log_progress("choosing the smoothing", 1 - pow(0.8, count - 1));
        TRY(trials_run(trials, &trial));
        tuning_note(tuning, trials->adjustment, trial.edf, trial.wssr, NAN);
        tuning->edf = trial.edf;
        log_detail("trial %d: edf %.6g, wssr %.8g", count, trial.edf, trial.wssr);
        tuning->has_converged = !plan_steps(tuning, trials->adjustment, &trial, knobs, steps);
        if (tuning->has_converged || count == MOST_TRIALS)
            return DRAPE_OK;
        tuning->has_moved = true;
        for (int j = 0; j < WEIGHT_COUNT; j++) {
            if (knobs[j].weight == NULL)
                continue;
            const double before = *knobs[j].weight;
            set_weight(knobs, j, before * exp(steps[j]));
            tuning->course.steps[j] = log(*knobs[j].weight / before);
        }
        tuning->course.trials++;
        TRY(checkpoint_offer(trials->adjustment->checkpoint));
    }
}

Status tuning_run(Tuning *tuning, Adjustment *adjustment, bool noise_has_fallen)
{
    SCOPED(trials_free) Trials trials = {0};
    Knob knobs[WEIGHT_COUNT] = {{0}};
    const bool is_resumed = tuning->course.trials > 0;
    TRY(make_knobs(tuning, adjustment, noise_has_fallen && !is_resumed, knobs));
    tuning->weight_sum = adjustment->data.weight_sum;

    TRY(trials_create(&trials, adjustment, &tuning->choices));
    tuning->probes = trials.probe_count;
    tuning->has_moved = is_resumed;
    if (tuning->choices.kappa && !is_resumed)
        TRY(tikhonov_choose(tuning, &trials));
    TRY(search(tuning, &trials, knobs));
    tuning->course = (Course){0};
    tuning->limit = tuning->choices.kappa ? tuning->limit : find_limit(knobs);
    if (tuning->limit == LIMIT_FLOOR && is_robust(adjustment) &&
        tuning->edf > (1 - LEAST_ROBUST_REDUNDANCY) * (double)(adjustment->points - adjustment->repeats))
        tuning->limit = LIMIT_ROBUSTNESS;
    return DRAPE_OK;
}

void tuning_warn(const Tuning *tuning)
{
    const char *rule = rule_name(tuning->choices.rule);
    if (tuning->trials > 0 && !tuning->has_converged)
        log_warning("the search for the smoothing stopped short after %d trials; its last weights are used",
                    MOST_TRIALS);
    if (tuning->limit == LIMIT_FLOOR) {
        log_warning(
            "%s asks for next to no smoothing, and was held at a floor: the data show no noise at this "
            "spacing, so the errors may be too small; for noisy data use fewer cells or give the weight",
            rule);
    }
    if (tuning->limit == LIMIT_ROBUSTNESS) {
        log_warning(
            "%s asks for less smoothing than lets --robust tell blunders from detail, and was held back; "
            "where points are sparse, blunders may remain",
            rule);
    }
    if (tuning->limit == LIMIT_CEILING) {
        log_warning("%s asks for more smoothing than these cells can take, and was held at a ceiling; fewer "
                    "cells would do",
                    rule);
    }
}

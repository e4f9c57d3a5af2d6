/* Chooses the weights of the regularisation from the data. Collective.
 *
 * Every weight is measured against the one at which its term is as strong as the data over one cell. So the
 * search does not depend on the units. */
#pragma once

#include "estimate/smoothing/reml_gcv.h"

typedef enum Limit { LIMIT_NONE, LIMIT_FLOOR, LIMIT_CEILING, LIMIT_ROBUSTNESS } Limit;

/* The last steps of a search that is under way, in the logarithm of each weight. */
typedef struct Course {
    int64_t trials;
    double pulls[WEIGHT_COUNT]; /* log(expected / observed) */
    double steps[WEIGHT_COUNT];
    double strides[WEIGHT_COUNT]; /* the step over the pull */
} Course;

enum { MOST_TRIAL_NOTES = 128 };

/* What a trial gave, for the picture of the search. */
typedef struct TrialNote {
    Penalty penalty;
    double bias_weight;
    double edf;
    double wssr;
    double measure; /* in a scan of kappa, |c - c0| or the score of GCV; else NaN */
} TrialNote;

typedef struct SmoothingSearch {
    Choices choices;
    Course course;
    double weight_sum; /* of the points, when the weights were last chosen */
    int64_t trials;    /* in all */
    int64_t probes;    /* 0 if the traces were exact */

    bool has_moved; /* in the last search */
    bool has_converged;
    Limit limit; /* that held the smoothing back */
    double edf;

    TrialNote notes[MOST_TRIAL_NOTES]; /* of the latest trials */
    int note_count;
} SmoothingSearch;

/* Counts a trial, and notes it. Not collective. */
void smoothing_search_note(SmoothingSearch *search, const Adjustment *adjustment, double edf, double wssr,
                           double measure);

/* For an adjustment that has just been assembled. Leaves it solved with the chosen weights. */
Status smoothing_search_run(SmoothingSearch *search, Adjustment *adjustment, bool noise_has_fallen);

/* Says what the user should know of the last search. */
void smoothing_search_warn(const SmoothingSearch *search);

/* To the digits that the summary prints, so that those repeat the fit. */
double smoothing_search_round(double weight);

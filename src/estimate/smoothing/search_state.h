/* Where the search for the smoothing stands. It holds no pointers, so a search can go on from a checkpoint,
 * or on other knots. Not collective. */
#pragma once

#include "estimate/smoothing/smoothing_weights.h"

/* Checkpoints store these numbers. */
typedef enum Limit { LIMIT_NONE, LIMIT_FLOOR, LIMIT_CEILING, LIMIT_ROBUSTNESS } Limit;

/* The last steps toward the present balance, in the logarithm of each weight. */
typedef struct Course {
    int64_t trials;
    double pulls[WEIGHT_COUNT];   /* the steps that the last trial asked for */
    double steps[WEIGHT_COUNT];   /* those that were taken */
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
    bool is_balanced;   /* or given up */
    bool has_converged; /* it was not given up */
    int searches;       /* how often it has come to a balance */
    int64_t trials;     /* in all */
    int64_t probes;     /* 0 if the traces were exact */
    bool is_rough;      /* the trials are probed or preliminary, so a close balance would mean nothing */
    Limit limit;        /* that held the smoothing back */

    /* Of the last trial, or what its step should make of them. */
    double edf;
    double variance;   /* sigma0^2 */
    double weight_sum; /* of the points; 0 before the start */
    double
        tension_edf; /* if the tension has so little say that it just keeps its ratio to `space`; else NaN */

    TrialNote notes[MOST_TRIAL_NOTES]; /* of the latest trials */
    int note_count;
} SmoothingSearch;

SmoothingSearch smoothing_search_of(const Choices *choices);

/* Counts a trial, and notes it. */
void smoothing_search_note(SmoothingSearch *search, const Adjustment *adjustment, double edf, double wssr,
                           double measure);

/* Says what the user should know of the search. */
void smoothing_search_warn(const SmoothingSearch *search);

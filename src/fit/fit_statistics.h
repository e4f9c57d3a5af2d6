/* The figures of a finished fit. NaN stands for one that is not computed. Not collective. */
#pragma once

#include "fit/fit.h"

typedef struct GroupStatistics {
    const char *name;
    int64_t points;
    double bias;
    double bias_sigma;
    double shift[2]; /* NaN without shifts */
    double sigma0;   /* against the weights of the input */
} GroupStatistics;

/* The overall model test, which needs a known variance and redundancy. */
typedef struct OverallTest {
    double statistic;
    double critical;
    double alpha;
} OverallTest;

typedef struct FitStatistics {
    RowCounts row_counts; /* whose points are those that are not outliers */
    int64_t outliers;
    int64_t pseudo_points;
    Penalty penalty;
    double prior;
    double bias_prior;  /* S */
    double shift_prior; /* likewise; 0 without shifts */
    double edf;
    double redundancy;
    double wssr;
    double rms;
    double sigma0;
    OverallTest omt;
    bool variance_is_known;
    double variance_factor;
    double observation_sigma; /* of a new point of the mean weight, with the bias of a new group */
    ErrorMethod errors;       /* that the model has */
    int64_t samples;
    double accuracy;
} FitStatistics;

FitStatistics fit_statistics(const Fit *fit);
/* Brings the figures of all groups from their owners, for the next. Collective. */
Status fit_gather_groups(Fit *fit);

GroupStatistics fit_group_statistics(const Fit *fit, int64_t group);

/* What turns Q into the covariance; NaN if there is no redundancy to estimate it from. */
double fit_error_factor(const Fit *fit);

static inline bool overall_test_accepts(const OverallTest *test)
{
    return test->statistic <= test->critical;
}

/* Says what the user would otherwise overlook. */
void fit_warn(const Fit *fit, const FitStatistics *statistics);

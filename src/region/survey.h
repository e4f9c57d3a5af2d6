/* What the first pass learns of the points: their counts, extent and mean, and a sample of where they lie. */
#pragma once

#include "input/sieve.h"
#include "region/partition.h"
#include "spline/space.h"

typedef struct Survey {
    PointShape shape;
    Tally tally;
    double low[MAX_AXES + 1]; /* of each coordinate, then of the value */
    double high[MAX_AXES + 1];
    double weight_sum;
    double weighted_value_sum;
    uint64_t digest;       /* of the points, whatever their order */
    uint64_t order_digest; /* of the points with their rows */

    /* These stay this rank's own. */
    int64_t own_points;
    double *sample;
    int64_t sample_count;
    int64_t sample_capacity;
    int64_t sample_gap; /* between sampled points, on average; doubles whenever the sample fills */
    int64_t next_sampled;
} Survey;

Status survey_create(Survey *survey, const PointShape *shape, int ranks);

/* Does not touch the tally, which the sieve keeps. */
void survey_add(Survey *survey, const double *points, int64_t count);

/* For those who need the digests. */
void survey_digest(Survey *survey, const double *points, int64_t count, bool is_numbered);

/* From the counts of a sample to those of the whole. */
void survey_scale(Survey *survey, double factor);

/* Sums over the ranks. Collective. */
void survey_finish(Survey *survey, const Team *team);

double survey_mean(const Survey *survey);

/* Regions of equal work, where a point counts for `point_work` coefficients. Collective. */
Status survey_partition(const Survey *survey, const Team *team, const Space *space, double point_work,
                        Partition *partition);

void survey_free(Survey *survey);

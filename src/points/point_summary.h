/* What the first pass learns of the points: their counts, extent and mean, and a sample of where they lie. */
#pragma once

#include "domain/partition.h"
#include "input/source/footprint.h"
#include "spline/space.h"

typedef struct PointSummary {
    PointShape shape;
    RowCounts row_counts;
    double low[MAX_AXES + 1]; /* of each coordinate, then of the value */
    double high[MAX_AXES + 1];
    double weight_sum;
    double weighted_value_sum;
    uint64_t digest;       /* of the points, whatever their order */
    uint64_t order_digest; /* of the points with their rows */
    Summit summit;

    /* These stay this rank's own. */
    int64_t own_points;
    double *sample; /* of the coordinates */
    double *sampled_values;
    int64_t sample_count;
    int64_t sample_capacity;
    int64_t sample_gap; /* between sampled points, on average; doubles whenever the sample fills */
    int64_t next_sampled;
} PointSummary;

Status point_summary_create(PointSummary *summary, const PointShape *shape, int ranks);

/* Leaves the row counts alone, since the point builder keeps them. */
void point_summary_add(PointSummary *summary, const double *points, int64_t count);

/* For those who need the digests. */
void point_summary_digest(PointSummary *summary, const double *points, int64_t count, bool is_numbered);

/* From the counts of a sample to those of the whole. */
void point_summary_scale(PointSummary *summary, double factor);

/* Sums over the ranks. Collective. */
void point_summary_finish(PointSummary *summary, const Comm *comm);

Footprint point_summary_footprint(const PointSummary *summary);

double point_summary_mean(const PointSummary *summary);

/* Regions of equal work, where a point counts for `point_work` coefficients. Collective. */
Status point_summary_partition(const PointSummary *summary, const Comm *comm, const Space *space,
                               double point_work, Partition *partition);

void point_summary_free(PointSummary *summary);

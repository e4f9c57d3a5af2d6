#include "points/point_summary.h"

#include "base/core/memory.h"
#include "base/core/random.h"
#include "domain/subdomain.h"

#include <string.h>

enum { LEAST_SAMPLE = 1 << 15, LEAST_SAMPLE_PER_RANK = 1024 };

Status point_summary_create(PointSummary *summary, const PointShape *shape, int ranks)
{
    *summary = (PointSummary){.shape = *shape,
                              .sample_gap = 1,
                              .sample_capacity = max64(LEAST_SAMPLE / ranks, LEAST_SAMPLE_PER_RANK)};
    for (int k = 0; k <= MAX_AXES; k++) {
        summary->low[k] = INFINITY;
        summary->high[k] = -INFINITY;
    }
    TRY(ALLOCATE(summary->sampled_values, summary->sample_capacity));
    return ALLOCATE(summary->sample, summary->sample_capacity * shape->axes);
}

static void thin_sample(PointSummary *summary)
{
    const int64_t axes = summary->shape.axes;
    summary->sample_count /= 2;
    summary->sample_gap *= 2;
    for (int64_t i = 1; i < summary->sample_count; i++) {
        memcpy(summary->sample + i * axes, summary->sample + 2 * i * axes, (size_t)axes * sizeof(double));
        summary->sampled_values[i] = summary->sampled_values[2 * i];
    }
}

/* At random distances, so that the rows of a grid cannot alias. */
static void take_samples(PointSummary *summary, const double *points, int64_t count)
{
    const int64_t axes = summary->shape.axes;
    while (summary->next_sampled < summary->own_points + count) {
        if (summary->sample_count == summary->sample_capacity)
            thin_sample(summary);
        const double *point = points + (summary->next_sampled - summary->own_points) * summary->shape.width;
        memcpy(summary->sample + summary->sample_count * axes, point, (size_t)axes * sizeof(double));
        summary->sampled_values[summary->sample_count++] = point[axes];
        Random random = random_for(0, summary->next_sampled);
        summary->next_sampled +=
            1 + (int64_t)(random_uniform(&random) * (double)(2 * summary->sample_gap - 1));
    }
}

/* Returns the highest number of the column. */
static double widen_extent(PointSummary *summary, int column, const double *points, int64_t count)
{
    const int64_t width = summary->shape.width;
    double low = INFINITY;
    double high = -INFINITY;
    /* Each step takes two points, since one comparison must wait for the last. */
    for (int64_t i = 0, k = count - 1; i <= k; i++, k--) {
        const double one = points[i * width + column];
        const double other = points[k * width + column];
        const double lesser = one < other ? one : other;
        const double greater = one > other ? one : other;
        low = low < lesser ? low : lesser;
        high = high > greater ? high : greater;
    }
    summary->low[column] = fmin(summary->low[column], low);
    summary->high[column] = fmax(summary->high[column], high);
    return high;
}

static void add_weights(PointSummary *summary, const double *points, int64_t count)
{
    const PointShape shape = summary->shape;
    const double *end = points + count * shape.width;
    double weight_sum = 0;
    double weighted_value_sum = 0;
    if (shape.weight_slot == 0) {
        for (const double *point = points; point < end; point += shape.width)
            weighted_value_sum += shape.common_weight * point[shape.axes];
        weight_sum = shape.common_weight * (double)count;
    } else {
        for (const double *point = points; point < end; point += shape.width) {
            weight_sum += point[shape.weight_slot];
            weighted_value_sum += point[shape.weight_slot] * point[shape.axes];
        }
    }
    summary->weight_sum += weight_sum;
    summary->weighted_value_sum += weighted_value_sum;
}

void point_summary_add(PointSummary *summary, const double *points, int64_t count)
{
    const PointShape shape = summary->shape;
    for (int a = 0; a < shape.axes; a++)
        widen_extent(summary, a, points, count);
    if (widen_extent(summary, shape.axes, points, count) >= summit_floor(&summary->summit))
        summit_add(&summary->summit, &shape, points, count);
    add_weights(summary, points, count);
    take_samples(summary, points, count);
    summary->own_points += count;
}

void point_summary_digest(PointSummary *summary, const double *points, int64_t count, bool is_numbered)
{
    const int width = summary->shape.width;
    for (const double *point = points; point < points + count * width; point += width) {
        uint64_t hash = 0;
        for (int k = 0; k < width - is_numbered; k++)
            hash = hash_number(hash, point[k]);
        hash = hash_number(hash, summary->shape.weight_slot > 0 ? 0 : summary->shape.common_weight);
        summary->digest += hash;
        summary->order_digest += hash_number(hash, point[width - 1]);
    }
}

void point_summary_scale(PointSummary *summary, double factor)
{
    summary->row_counts.points = llround(factor * (double)summary->row_counts.points);
    summary->row_counts.rows = llround(factor * (double)summary->row_counts.rows);
    summary->own_points = llround(factor * (double)summary->own_points);
}

void point_summary_finish(PointSummary *summary, const Comm *comm)
{
    MPI_Allreduce(MPI_IN_PLACE, &summary->digest, 1, MPI_UINT64_T, MPI_SUM, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, &summary->order_digest, 1, MPI_UINT64_T, MPI_SUM, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, &summary->row_counts, (int)(sizeof(RowCounts) / sizeof(int64_t)), MPI_INT64_T,
                  MPI_SUM, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, summary->low, COUNT_OF(summary->low), MPI_DOUBLE, MPI_MIN, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, summary->high, COUNT_OF(summary->high), MPI_DOUBLE, MPI_MAX, comm->mpi);
    summary->weight_sum = comm_sum(comm, summary->weight_sum);
    summary->weighted_value_sum = comm_sum(comm, summary->weighted_value_sum);
    summit_merge(&summary->summit, comm);
}

Footprint point_summary_footprint(const PointSummary *summary)
{
    return (Footprint){.points = summary->row_counts.points,
                       .low = summary->low,
                       .high = summary->high,
                       .sample = summary->sample,
                       .sampled_values = summary->sampled_values,
                       .sample_count = summary->sample_count,
                       .summit = &summary->summit};
}

double point_summary_mean(const PointSummary *summary)
{
    /* Clamped, so that the mean of equal values is that value exactly. */
    const int value = summary->shape.axes;
    return fmin(fmax(summary->weighted_value_sum / summary->weight_sum, summary->low[value]),
                summary->high[value]);
}

Status point_summary_partition(const PointSummary *summary, const Comm *comm, const Space *space,
                               double point_work, Partition *partition)
{
    /* Places that a rank's sample does not fill are loads of no work. */
    const int64_t share = summary->sample_capacity;
    SCOPED_MEMORY Load *loads = NULL;
    TRY(comm_agree(comm, ALLOCATE(loads, share * comm->size)));
    for (int64_t i = 0; i < summary->sample_count; i++) {
        Load *load = &loads[comm->rank * share + i];
        load->work = (float)(point_work * (double)summary->own_points / (double)summary->sample_count);
        for (int a = 0; a < space->count; a++)
            load->cell[a] = (int32_t)axis_span(&space->axes[a], summary->sample[i * space->count + a]);
    }
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, loads, (int)(share * (int64_t)sizeof(Load)), MPI_BYTE,
                  comm->mpi);
    const Box whole = space_coefficients(space);
    return comm_agree(comm, partition_create(partition, &whole, comm->size, subdomain_cut_axes(space), loads,
                                             share * comm->size));
}

void point_summary_free(PointSummary *summary)
{
    memory_release(&summary->sample);
    memory_release(&summary->sampled_values);
}

#include "region/survey.h"

#include "base/memory.h"
#include "base/random.h"
#include "region/patch.h"

#include <string.h>

enum { LEAST_SAMPLE = 1 << 15, LEAST_SAMPLE_PER_RANK = 1024 };

Status survey_create(Survey *survey, const PointShape *shape, int ranks)
{
    *survey = (Survey){.shape = *shape,
                       .sample_gap = 1,
                       .sample_capacity = max64(LEAST_SAMPLE / ranks, LEAST_SAMPLE_PER_RANK)};
    for (int k = 0; k <= MAX_AXES; k++) {
        survey->low[k] = INFINITY;
        survey->high[k] = -INFINITY;
    }
    return ALLOCATE(survey->sample, survey->sample_capacity * shape->axes);
}

static void thin_sample(Survey *survey)
{
    const int64_t axes = survey->shape.axes;
    survey->sample_count /= 2;
    survey->sample_gap *= 2;
    for (int64_t i = 1; i < survey->sample_count; i++)
        memcpy(survey->sample + i * axes, survey->sample + 2 * i * axes, (size_t)axes * sizeof(double));
}

/* At random distances, so that the rows of a grid cannot alias. */
static void take_samples(Survey *survey, const double *points, int64_t count)
{
    const int64_t axes = survey->shape.axes;
    while (survey->next_sampled < survey->own_points + count) {
        if (survey->sample_count == survey->sample_capacity)
            thin_sample(survey);
        memcpy(survey->sample + survey->sample_count++ * axes,
               points + (survey->next_sampled - survey->own_points) * survey->shape.width,
               (size_t)axes * sizeof(double));
        Random random = random_for(0, survey->next_sampled);
        survey->next_sampled += 1 + (int64_t)(random_uniform(&random) * (double)(2 * survey->sample_gap - 1));
    }
}

void survey_add(Survey *survey, const double *points, int64_t count)
{
    const PointShape shape = survey->shape;
    double weight_sum = 0;
    double weighted_value_sum = 0;
    for (const double *point = points; point < points + count * shape.width; point += shape.width) {
        for (int k = 0; k <= shape.axes; k++) {
            if (point[k] < survey->low[k])
                survey->low[k] = point[k];
            if (point[k] > survey->high[k])
                survey->high[k] = point[k];
        }
        weight_sum += point_weight(&shape, point);
        weighted_value_sum += point_weight(&shape, point) * point[shape.axes];
    }
    survey->weight_sum += weight_sum;
    survey->weighted_value_sum += weighted_value_sum;
    take_samples(survey, points, count);
    survey->own_points += count;
}

void survey_digest(Survey *survey, const double *points, int64_t count, bool is_numbered)
{
    const int width = survey->shape.width;
    for (const double *point = points; point < points + count * width; point += width) {
        uint64_t hash = 0;
        for (int k = 0; k < width - is_numbered; k++)
            hash = hash_number(hash, point[k]);
        hash = hash_number(hash, survey->shape.weight_slot > 0 ? 0 : survey->shape.common_weight);
        survey->digest += hash;
        survey->order_digest += hash_number(hash, point[width - 1]);
    }
}

void survey_scale(Survey *survey, double factor)
{
    survey->tally.points = llround(factor * (double)survey->tally.points);
    survey->tally.rows = llround(factor * (double)survey->tally.rows);
    survey->own_points = llround(factor * (double)survey->own_points);
}

void survey_finish(Survey *survey, const Team *team)
{
    MPI_Allreduce(MPI_IN_PLACE, &survey->digest, 1, MPI_UINT64_T, MPI_SUM, team->comm);
    MPI_Allreduce(MPI_IN_PLACE, &survey->order_digest, 1, MPI_UINT64_T, MPI_SUM, team->comm);
    MPI_Allreduce(MPI_IN_PLACE, &survey->tally, (int)(sizeof(Tally) / sizeof(int64_t)), MPI_INT64_T, MPI_SUM,
                  team->comm);
    MPI_Allreduce(MPI_IN_PLACE, survey->low, COUNT_OF(survey->low), MPI_DOUBLE, MPI_MIN, team->comm);
    MPI_Allreduce(MPI_IN_PLACE, survey->high, COUNT_OF(survey->high), MPI_DOUBLE, MPI_MAX, team->comm);
    survey->weight_sum = team_sum(team, survey->weight_sum);
    survey->weighted_value_sum = team_sum(team, survey->weighted_value_sum);
}

double survey_mean(const Survey *survey)
{
    /* Clamped, so that the mean of equal values is that value exactly. */
    const int value = survey->shape.axes;
    return fmin(fmax(survey->weighted_value_sum / survey->weight_sum, survey->low[value]),
                survey->high[value]);
}

Status survey_partition(const Survey *survey, const Team *team, const Space *space, double point_work,
                        Partition *partition)
{
    /* Places that a rank's sample does not fill are loads of no work. */
    const int64_t share = survey->sample_capacity;
    SCOPED_MEMORY Load *loads = NULL;
    TRY(team_agree(team, ALLOCATE(loads, share * team->size)));
    for (int64_t i = 0; i < survey->sample_count; i++) {
        Load *load = &loads[team->rank * share + i];
        load->work = (float)(point_work * (double)survey->own_points / (double)survey->sample_count);
        for (int a = 0; a < space->count; a++)
            load->cell[a] = (int32_t)axis_span(&space->axes[a], survey->sample[i * space->count + a]);
    }
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, loads, (int)(share * (int64_t)sizeof(Load)), MPI_BYTE,
                  team->comm);
    const Box whole = space_coefficients(space);
    return team_agree(team, partition_create(partition, &whole, team->size, patch_cut_axes(space), loads,
                                             share * team->size));
}

void survey_free(Survey *survey)
{
    memory_release(&survey->sample);
}

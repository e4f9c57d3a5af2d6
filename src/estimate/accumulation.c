#include "estimate/accumulation.h"

#include "base/random.h"
#include "estimate/draws.h"
#include "estimate/keepsakes.h"

#include <string.h>
#include <time.h>
#include <unistd.h>

Status accumulation_start(PartHeader *header, const Team *team, const Options *options)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    header->identity = random_mix(random_mix((uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec) +
                                  (uint64_t)getpid());
    team_share(team, &header->identity, sizeof header->identity);
    options_describe(options, &header->command_line);
    return team_agree(team, header->command_line.status);
}

typedef struct Tallier {
    const Sums *sums;
    double squares;
} Tallier;

static void tally_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Tallier *tallier = context;
    const Sums *sums = tallier->sums;
    const Patch *patch = sums->normal.patch;
    double squares = 0;
    for (int64_t i = 0; i < points->count; i++)
        squares += points->weight[i] * points->value[i] * points->value[i];
    tallier->squares += squares;
    sums_plane(sums, SUM_POINTS)[box_offset(&patch->window.owned, cell)] += (double)points->count;
    keepsakes_mark_cell(&sums->presence, patch->space, cell, points);
}

static Status tally_points(Observations *data, Sums *sums)
{
    const Team *team = data->cloud->patch->team;
    Tallier tallier = {sums, 0};
    TRY(cloud_visit(data->cloud, &(CellVisitor){tally_cell, &tallier}, "mapping the data"));
    presence_unite(&sums->presence, team);
    sums->squares = team_sum(team, tallier.squares);
    return isfinite(sums->squares)
               ? DRAPE_OK
               : REFUSE("the squares of the values overflow; look for stray values, or scale them down");
}

/* The seed keeps the noise of different parts independent, though their rows have the same numbers. */
static Status draw_noise(Adjustment *adjustment, const Sums *sums)
{
    SCOPED(draws_free)
    Draws draws = {.adjustment = adjustment,
                   .drawn = DRAW_DATA,
                   .count = sums->noise_count,
                   .seed = adjustment->data.cloud->survey.digest};
    const NoiseSource noise = draws_source(&draws);
    for (int64_t k = 0; k < sums->noise_count; k++)
        TRY(noise.draw(noise.context, k, sums_plane(sums, SUM_NOISE + k)));
    return DRAPE_OK;
}

static Status take_equations(Equations *equations, Sums *sums)
{
    double *right_side = sums_plane(sums, SUM_RIGHT_SIDE);
    for (int64_t i = 0; i < equations->owned; i++)
        right_side[i] = 1;
    TRY(equations_multiply(equations, right_side, sums_plane(sums, SUM_WEIGHTS)));
    memcpy(right_side, equations->right_side, (size_t)equations->owned * sizeof *right_side);
    const Stencil unused = sums->normal;
    sums->normal = equations->matrix;
    equations->matrix = unused;
    return DRAPE_OK;
}

/* A cycle of a satellite reaches only a few of the coefficients in time, and a survey few of
 * those in space. */
static Box reached_box(const Sums *sums)
{
    const Patch *patch = sums->normal.patch;
    const Box *whole = &patch->partition->whole;
    Box cells = {{INT_MAX, INT_MAX, INT_MAX, INT_MAX}, {0}};
    for (Cursor c = box_points(&patch->window.owned); c.valid; cursor_next(&c)) {
        for (int a = 0; a < MAX_AXES && sums_plane(sums, SUM_POINTS)[c.ordinal] > 0; a++) {
            cells.low[a] = min64(cells.low[a], c.at[a]);
            cells.high[a] = max64(cells.high[a], c.at[a] + 1);
        }
    }
    Box box = *whole;
    for (int a = 0; a < MAX_AXES; a++) {
        const int64_t low = (int64_t)team_min(patch->team, (double)cells.low[a]);
        const int64_t high =
            (int64_t)team_max(patch->team, (double)cells.high[a]) + patch->space->axes[a].degree;
        box.low[a] = high > whole->high[a] ? 0 : low;
        box.high[a] = min64(high, whole->high[a]);
    }
    return box;
}

static void describe_points(const Fit *fit, const Sums *sums, PartHeader *header)
{
    const Survey *survey = &fit->cloud.survey;
    const Equations *equations = &fit->estimator.adjustment.data.equations;
    double value_sum = 0;
    for (int64_t i = 0; i < equations->owned; i++)
        value_sum += equations->right_side[i];
    memcpy(header->low, survey->low, sizeof header->low);
    memcpy(header->high, survey->high, sizeof header->high);
    header->box = reached_box(sums);
    header->digest = survey->digest;
    header->offset = fit->cloud.offset;
    header->weight_sum = survey->weight_sum;
    header->value_sum = team_sum(&fit->model->team, value_sum);
    header->squares = sums->squares;
    header->common_weight = survey->shape.weight_slot > 0 ? 0 : survey->shape.common_weight;
    header->noise_count = sums->noise_count;
}

static Status sum_points(Fit *fit, PartHeader *header, Sums *sums)
{
    Adjustment *adjustment = &fit->estimator.adjustment;
    TRY(observations_assemble(&adjustment->data));
    stopwatch_lap(fit->watch, "assemble");
    TRY(sums_create(sums, &fit->patch, adjustment->budget.samples));
    TRY(take_equations(&adjustment->data.equations, sums));
    TRY(tally_points(&adjustment->data, sums));
    TRY(draw_noise(adjustment, sums));
    stopwatch_lap(fit->watch, "errors");
    describe_points(fit, sums, header);
    return DRAPE_OK;
}

Status accumulation_finish(Fit *fit, PartHeader *header, Sums *sums)
{
    header->tally = fit->cloud.survey.tally;
    header->frame = fit->source->frame;
    header->variance_is_known = fit->settings.variance_is_known;
    if (header->tally.points > 0)
        TRY(sum_points(fit, header, sums));
    return team_agree(&fit->model->team, space_copy(&header->space, &fit->model->header.space));
}

#include "estimate/draws.h"

#include "base/random.h"

enum { BATCH = 32 };

typedef enum Stream { STREAM_DATA, STREAM_PSEUDO, STREAM_PENALTY, STREAM_BIASES, STREAM_COUNT } Stream;

static uint64_t seed_of(Stream stream, int64_t number)
{
    return (uint64_t)number * STREAM_COUNT + stream + 1;
}

static Status fill_batch(Draws *draws, int64_t first)
{
    Adjustment *adjustment = draws->adjustment;
    const Equations *equations = &adjustment->data.equations;
    const CellVisitor visitor = {noise_add_cell, &draws->noise};
    noise_free(&draws->noise);
    draws->batch_end = first + BATCH;
    TRY(team_agree(equations->patch->team,
                   noise_create(&draws->noise, equations->patch, equations->border.groups,
                                min64(draws->count - first, BATCH),
                                draws->seed + seed_of(STREAM_DATA, first))));
    TRY(observations_visit(&adjustment->data, WEIGH_FULLY, &visitor, "drawing noise"));
    if (draws->drawn == DRAW_DATA || !adjustment_has_pseudo(adjustment))
        return DRAPE_OK;
    draws->noise.seed = seed_of(STREAM_PSEUDO, first);
    return observations_visit(&adjustment->pseudo, WEIGH_FULLY, &visitor, "drawing noise");
}

static Status draw(void *context, int64_t number, double *vector)
{
    Draws *draws = context;
    const Adjustment *adjustment = draws->adjustment;
    const Equations *equations = &adjustment->data.equations;
    const Patch *patch = equations->patch;
    const LocalVector *local = &equations->product.x;
    double *biases = vector + equations->owned;
    if (number >= draws->batch_end)
        TRY(fill_batch(draws, number - number % BATCH));
    for (int64_t j = 0; j < draws->noise.sums.columns; j++) {
        double *place = j < local->count ? &local->values[j] : &biases[j - local->count];
        *place = matrix_column(draws->noise.sums, j)[number % BATCH];
    }
    team_sum_all(patch->team, biases, equations->border.groups);
    if (number + 1 == draws->count)
        noise_free(&draws->noise);
    if (draws->drawn == DRAW_EVERYTHING) {
        TRY(team_agree(patch->team, penalty_add_noise(&adjustment->penalty, patch,
                                                      seed_of(STREAM_PENALTY, number), local->values)));
        for (int64_t g = 0; g < equations->border.groups; g++) {
            Random random = random_for(seed_of(STREAM_BIASES, number), g);
            biases[g] += sqrt(adjustment->bias_weight) * random_normal(&random);
        }
    }
    TRY(window_sum(&patch->window, local->values, vector));
    const Sums *sums = adjustment->data.sums;
    for (int64_t i = 0; sums && i < equations->owned; i++)
        vector[i] += sums_plane(sums, SUM_NOISE + number)[i];
    return DRAPE_OK;
}

NoiseSource draws_source(Draws *draws)
{
    return (NoiseSource){draw, draws};
}

void draws_free(Draws *draws)
{
    noise_free(&draws->noise);
}

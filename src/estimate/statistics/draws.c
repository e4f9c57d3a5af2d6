#include "estimate/statistics/draws.h"

#include "base/core/random.h"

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
    const CellVisitor visitor = {random_rhs_add_cell, &draws->random_rhs};
    random_rhs_free(&draws->random_rhs);
    draws->batch_end = first + BATCH;
    TRY(comm_agree(equations->subdomain->comm,
                   random_rhs_create(&draws->random_rhs, equations->subdomain, equations->layout.groups.count,
                                     min64(draws->count - first, BATCH),
                                     draws->seed + seed_of(STREAM_DATA, first))));
    TRY(observations_visit(&adjustment->data, WEIGH_FULLY, &visitor, "drawing noise"));
    if (draws->drawn == DRAW_DATA || !adjustment_has_pseudo(adjustment))
        return DRAPE_OK;
    draws->random_rhs.seed = seed_of(STREAM_PSEUDO, first);
    return observations_visit(&adjustment->pseudo, WEIGH_FULLY, &visitor, "drawing noise");
}

static Status draw(void *context, int64_t number, double *vector)
{
    Draws *draws = context;
    Adjustment *adjustment = draws->adjustment;
    Equations *equations = &adjustment->data.equations;
    const Subdomain *subdomain = equations->subdomain;
    LocalVector *local = &equations->workspace.single.in;
    double *biases = span_in(equations->layout.groups, vector);
    if (number >= draws->batch_end)
        TRY(fill_batch(draws, number - number % BATCH));
    for (int64_t j = 0; j < draws->random_rhs.sums.columns; j++) {
        double *place = j < local->count ? &local->values[j] : &biases[j - local->count];
        *place = matrix_column(draws->random_rhs.sums, j)[number % BATCH];
    }
    comm_sum_all(subdomain->comm, biases, equations->layout.groups.count);
    if (number + 1 == draws->count)
        random_rhs_free(&draws->random_rhs);
    if (draws->drawn == DRAW_EVERYTHING) {
        TRY(comm_agree(subdomain->comm,
                       penalty_add_random_rhs(&adjustment->penalty, subdomain,
                                              seed_of(STREAM_PENALTY, number), local->values)));
        for (int64_t g = 0; g < equations->layout.groups.count; g++) {
            Random random = random_for(seed_of(STREAM_BIASES, number), g);
            biases[g] += sqrt(adjustment->bias_weight) * random_normal(&random);
        }
    }
    TRY(halo_sum(&subdomain->ghosted, local->values, vector));
    const PartialNormals *partial = adjustment->data.partial;
    for (int64_t i = 0; partial && i < equations->layout.coefficients.count; i++)
        vector[i] += partial_normals_plane(partial, PLANE_RANDOM_RHS + number)[i];
    return DRAPE_OK;
}

Draws draws_of(Adjustment *adjustment, Drawn drawn, int64_t count)
{
    return (Draws){.adjustment = adjustment, .drawn = drawn, .count = count};
}

RhsSource draws_source(Draws *draws)
{
    return (RhsSource){draw, draws};
}

void draws_free(Draws *draws)
{
    random_rhs_free(&draws->random_rhs);
}

#include "estimate/statistics/draws.h"

#include "base/core/memory.h"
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
                   random_rhs_create(&draws->random_rhs, equations, min64(draws->count - first, BATCH),
                                     draws->seed + seed_of(STREAM_DATA, first))));
    TRY(observations_visit(&adjustment->data, WEIGH_FULLY, &visitor, "drawing noise"));
    if (draws->drawn == DRAW_DATA || !adjustment_has_pseudo(adjustment))
        return DRAPE_OK;
    draws->random_rhs.seed = seed_of(STREAM_PSEUDO, first);
    return observations_visit(&adjustment->pseudo, WEIGH_FULLY, &visitor, "drawing noise");
}

Status draws_add_penalty(Adjustment *adjustment, int term, int64_t number, double *vector)
{
    const Subdomain *subdomain = equations_spline(&adjustment->data.equations, term);
    const Span span = adjustment->data.equations.layout.terms[term];
    const Prior prior = adjustment_prior(adjustment);
    SCOPED_MEMORY double *local = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(local, box_volume(&subdomain->ghosted.box) + span.count)));
    double *owned = local + box_volume(&subdomain->ghosted.box);
    TRY(comm_agree(subdomain->comm,
                   penalty_add_random_rhs(&prior.penalties[term], subdomain,
                                          seed_of(STREAM_PENALTY, number + ((int64_t)term << 32)), local)));
    TRY(halo_sum(&subdomain->ghosted, local, owned));
    kernels_active()->combine(span_in(span, vector), owned, 0, &(double){1}, 1, span.count);
    return DRAPE_OK;
}

void draws_add_group_priors(const Adjustment *adjustment, int64_t number, double *vector)
{
    const Equations *equations = &adjustment->data.equations;
    const Prior prior = adjustment_prior(adjustment);
    for (int64_t u = 0; u < equations->layout.groups.count; u++) {
        const double size = sqrt(prior.group_weights[u % equations->groups.unknowns]);
        const Random random =
            random_for(seed_of(STREAM_BIASES, number), group_domain_offset(&equations->groups) + u);
        span_in(equations->layout.groups, vector)[u] += random.counter & 1 ? size : -size;
    }
}

static Status draw_data(Draws *draws, int64_t number, double *vector)
{
    Equations *equations = &draws->adjustment->data.equations;
    if (number >= draws->batch_end)
        TRY(fill_batch(draws, number - number % BATCH));
    const Matrix sums = draws->random_rhs.sums;
    SCOPED_MEMORY double *local = NULL;
    TRY(comm_agree(equations->subdomain->comm, ALLOCATE(local, sums.columns)));
    for (int64_t j = 0; j < sums.columns; j++)
        local[j] = matrix_column(sums, j)[number % BATCH];
    if (number + 1 == draws->count)
        random_rhs_free(&draws->random_rhs);
    return equations_sum_local(equations, local, vector);
}

static Status draw(void *context, int64_t number, double *vector)
{
    Draws *draws = context;
    Adjustment *adjustment = draws->adjustment;
    const Equations *equations = &adjustment->data.equations;
    const PartialNormals *partial = adjustment->data.partial;
    TRY(draw_data(draws, number, vector));
    for (int64_t i = 0; partial && i < equations->layout.size; i++)
        vector[i] += partial_normals_plane(partial, PLANE_RANDOM_RHS + number)[i];
    if (draws->drawn == DRAW_DATA)
        return DRAPE_OK;
    for (int k = 0; k < equations_spline_count(equations); k++)
        TRY(draws_add_penalty(adjustment, k, number, vector));
    draws_add_group_priors(adjustment, number, vector);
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

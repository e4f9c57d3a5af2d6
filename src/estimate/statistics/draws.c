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
                   random_rhs_create(&draws->random_rhs, equations->subdomain, adjustment_sum(adjustment),
                                     equations->layout.groups.count, min64(draws->count - first, BATCH),
                                     draws->seed + seed_of(STREAM_DATA, first))));
    TRY(observations_visit(&adjustment->data, WEIGH_FULLY, &visitor, "drawing noise"));
    if (draws->drawn == DRAW_DATA || !adjustment_has_pseudo(adjustment))
        return DRAPE_OK;
    draws->random_rhs.seed = seed_of(STREAM_PSEUDO, first);
    return observations_visit(&adjustment->pseudo, WEIGH_FULLY, &visitor, "drawing noise");
}

Status draws_add_penalty(Adjustment *adjustment, int term, int64_t number, double *vector)
{
    const SumDesign *sum = adjustment_sum(adjustment);
    const Subdomain *subdomain = sum->splines[term].subdomain;
    const Span span = sum->layout.terms[term];
    const SumPrior prior = adjustment_prior(adjustment);
    SCOPED_MEMORY double *local = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(local, box_volume(&subdomain->ghosted.box) + span.count)));
    double *owned = local + box_volume(&subdomain->ghosted.box);
    TRY(comm_agree(subdomain->comm,
                   penalty_add_random_rhs(&prior.penalties[term], subdomain,
                                          seed_of(STREAM_PENALTY, number * MAX_TERMS + term), local)));
    TRY(halo_sum(&subdomain->ghosted, local, owned));
    kernels_active()->combine(span_in(span, vector), owned, 0, &(double){1}, 1, span.count);
    return DRAPE_OK;
}

void draws_add_group_priors(const Adjustment *adjustment, int64_t number, double *vector)
{
    const SumDesign *sum = adjustment_sum(adjustment);
    const SumPrior prior = adjustment_prior(adjustment);
    for (int64_t u = 0; u < sum->layout.groups.count; u++) {
        const double size = sqrt(prior.group_weights[u % sum->per_group]);
        span_in(sum->layout.groups, vector)[u] +=
            random_for(seed_of(STREAM_BIASES, number), u).counter & 1 ? size : -size;
    }
}

static Status draw_for_sum(void *context, int64_t number, double *vector)
{
    Draws *draws = context;
    Adjustment *adjustment = draws->adjustment;
    SumEquations *sum = &adjustment->sum;
    if (number >= draws->batch_end)
        TRY(fill_batch(draws, number - number % BATCH));
    for (int64_t j = 0; j < sum->design.local_size; j++)
        sum->local_out[j] = matrix_column(draws->random_rhs.sums, j)[number % BATCH];
    TRY(sum_design_scatter_all(&sum->design, sum->local_out, vector));
    if (draws->drawn == DRAW_DATA)
        return DRAPE_OK;
    for (int k = 0; k < sum->design.terms->count; k++)
        TRY(draws_add_penalty(adjustment, k, number, vector));
    draws_add_group_priors(adjustment, number, vector);
    return DRAPE_OK;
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
    return (RhsSource){adjustment_sum(draws->adjustment) ? draw_for_sum : draw, draws};
}

void draws_free(Draws *draws)
{
    random_rhs_free(&draws->random_rhs);
}

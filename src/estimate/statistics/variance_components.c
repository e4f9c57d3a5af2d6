#include "estimate/statistics/variance_components.h"

#include "base/core/memory.h"

#include <string.h>

/* Under a robust loss a point fades from the count between these squares, in scales. That leaves this mean of
 * a normal one. */
static const double FADE_START = 6.25;
static const double FADE_END = 20;
static const double FADED_MEAN = 0.985446651453;

/* A group with less redundancy leans on the variance of all, which is worth that much. */
static const double SOUND_REDUNDANCY = 5;
static const double LEAST_RELATIVE_VARIANCE = 1e-8;

typedef struct Census {
    VarianceComponents *components;
    WTests tests;
    double *counted; /* the points of each group, as far as they have not faded */
} Census;

static double usual_square(const Weighting *weighting, int64_t group)
{
    return weighting->scale * weighting->scale /
           (weighting->group_factors ? weighting->group_factors[group] : 1);
}

static double fade(double square)
{
    return fmin(fmax((FADE_END - square) / (FADE_END - FADE_START), 0), 1);
}

static void add_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Census *census = context;
    const WTests *tests = &census->tests;
    const Weighting *weighting = &tests->adjustment->data.weighting;
    w_tests_run(&census->tests, cell, points);
    for (int64_t i = 0; i < points->count; i++) {
        if (tests->weights[i] == 0)
            continue;
        const int64_t group = points->group ? (int64_t)points->group[i] : 0;
        const double square = tests->squares[i];
        const double part =
            weighting->loss == LOSS_SQUARES ? 1 : fade(square / usual_square(weighting, group));
        VarianceComponent *component = &census->components->groups[group];
        *component = (VarianceComponent){component->points + 1, component->squares + part * square,
                                         component->edf + tests->leverages[i]};
        census->counted[group] += part;
    }
}

/* Faded points stand in as the others do. But most of a group cannot be blunders: then it is noisier than
 * thought. */
static void make_up_for_faded(VarianceComponent *component, double counted, double usual)
{
    const double recalled = fmax(component->points / 2 - counted, 0);
    if (component->points > 0) {
        component->squares = component->points *
                             (component->squares / FADED_MEAN + recalled * FADE_START * usual) /
                             (counted + recalled);
    }
}

static void census_free(Census *census)
{
    w_tests_free(&census->tests);
    free(census->counted);
}

/* Vector `number` of a sum's covariance, over the owned coefficients. Only the lead term has all of them. */
static void take_vector(const Equations *equations, const SumCovariance *covariance, int64_t number,
                        double *vector)
{
    for (int k = 0; k < equations_spline_count(equations); k++) {
        const TermSamples *samples = &covariance->terms[k];
        double *own = span_in(equations->layout.terms[k], vector);
        for (Cursor c = box_points(&equations_spline(equations, k)->ghosted.owned); c.valid;
             cursor_next(&c)) {
            const int64_t place = box_offset(&samples->box, c.at) * samples->count + number;
            own[c.ordinal] = number < samples->count ? samples->values[place] : 0;
        }
    }
}

/* The shares of trace(Q N), with Q in the form of term_samples.h. */
static Status find_term_edf(Observations *data, const SumCovariance *covariance, double *term_edf)
{
    Equations *equations = &data->equations;
    const int lead = terms_lead(equations->sum->design.terms);
    const bool is_folded = covariance->folded.entries != NULL;
    SCOPED_MEMORY double *vector = NULL;
    TRY(equations_new_vectors(equations, 2, &vector));
    double *product = vector + equations->layout.size;
    for (int64_t number = 0; number < covariance->joint + (is_folded ? 0 : covariance->local); number++) {
        take_vector(equations, covariance, number, vector);
        TRY(equations_multiply(equations, &data->partial->normal, vector, product));
        for (int k = 0; k < equations_spline_count(equations); k++) {
            const Span span = equations->layout.terms[k];
            term_edf[k] += kernels_active()->dot(span_of(span, vector), span_of(span, product), span.count);
        }
    }
    const Subdomain *subdomain = equations_spline(equations, lead);
    const Folded normal = folded_of(lead == 0 ? &data->partial->normal : &equations->sum->normals[lead]);
    if (is_folded)
        term_edf[lead] += folded_trace(&normal, subdomain->space, &subdomain->cells, &covariance->folded);
    return DRAPE_OK;
}

/* Parts have no points to sum leverages over, so the edf are the trace of Q N. */
static Status find_for_parts(VarianceComponents *components, Adjustment *adjustment,
                             const Cofactors *cofactors)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const Folded normal = folded_of(&adjustment->data.partial->normal);
    if (adjustment_sum(adjustment))
        TRY(find_term_edf(&adjustment->data, &cofactors->sum, components->term_edf));
    else
        components->term_edf[0] =
            folded_trace(&normal, subdomain->space, &subdomain->cells, &cofactors->covariance);
    comm_sum_all(subdomain->comm, components->term_edf, MAX_TERMS);
    components->all = (VarianceComponent){(double)adjustment->points, adjustment->misfit.weighted_squares, 0};
    for (int k = 0; k < MAX_TERMS; k++)
        components->all.edf += components->term_edf[k];
    return DRAPE_OK;
}

Status variance_components_find(VarianceComponents *components, Adjustment *adjustment,
                                const Cofactors *cofactors)
{
    PointStore *store = adjustment->data.store;
    const Comm *comm = store->subdomain->comm;
    const int64_t count = max64(store->groups.count, 1);
    variance_components_free(components);
    *components = (VarianceComponents){.count = store->groups.count};
    SCOPED(census_free) Census census = {.components = components};
    TRY(comm_agree(comm, ALLOCATE(components->groups, count)));
    if (adjustment->data.partial)
        return find_for_parts(components, adjustment, cofactors);
    TRY(comm_agree(comm, ALLOCATE(census.counted, count)));
    TRY(comm_agree(comm, w_tests_create(&census.tests, adjustment, cofactors)));
    TRY(point_store_visit(store, &(CellVisitor){add_cell, &census}, "computing leverages"));
    comm_sum_all(comm, (double *)components->groups,
                 count * (int64_t)(sizeof(VarianceComponent) / sizeof(double)));
    comm_sum_all(comm, census.counted, count);
    memcpy(components->term_edf, census.tests.term_edf, sizeof components->term_edf);
    comm_sum_all(comm, components->term_edf, MAX_TERMS);
    const Weighting *weighting = &adjustment->data.weighting;
    for (int64_t g = 0; g < count && weighting->loss != LOSS_SQUARES; g++)
        make_up_for_faded(&components->groups[g], census.counted[g], usual_square(weighting, g));
    for (const VarianceComponent *component = components->groups; component < components->groups + count;
         component++) {
        components->all = (VarianceComponent){components->all.points + component->points,
                                              components->all.squares + component->squares,
                                              components->all.edf + component->edf};
    }
    return DRAPE_OK;
}

double variance_component_estimate(const VarianceComponent *component)
{
    const double redundancy = component->points - component->edf;
    return redundancy > 1e-6 * component->points ? component->squares / redundancy : (double)NAN;
}

static double redundancy_of(const VarianceComponent *component)
{
    return fmax(component->points - component->edf, SOUND_REDUNDANCY);
}

static double factor_of(const VarianceComponents *components, const VarianceComponent *component)
{
    const double pooled = variance_component_estimate(&components->all);
    const double borrowed = redundancy_of(component) - fmax(component->points - component->edf, 0);
    return 1 / fmax((component->squares + borrowed * pooled) / redundancy_of(component),
                    LEAST_RELATIVE_VARIANCE * pooled);
}

double variance_components_change(const VarianceComponents *components, const Weighting *weighting)
{
    double change = 0;
    for (int64_t g = 0; g < components->count && variance_component_estimate(&components->all) > 0; g++) {
        const VarianceComponent *component = &components->groups[g];
        const double move = log(factor_of(components, component) /
                                (weighting->group_factors ? weighting->group_factors[g] : 1));
        change = fmax(change, fabs(move) / fmax(sqrt(2 / redundancy_of(component)), 0.01));
    }
    return change;
}

Status variance_components_reweight(const VarianceComponents *components, Weighting *weighting)
{
    if (weighting->group_factors == NULL)
        TRY(comm_agree(weighting->subdomain->comm, ALLOCATE(weighting->group_factors, components->count)));
    for (int64_t g = 0; g < components->count; g++)
        weighting->group_factors[g] = factor_of(components, &components->groups[g]);
    return DRAPE_OK;
}

void variance_components_free(VarianceComponents *components)
{
    memory_release(&components->groups);
}

#include "estimate/smoothing/smoothing_weights.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "domain/halo.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { EXPONENTS = DBL_MAX_EXP - DBL_MIN_EXP + 1 };

/* An equation counts as at most this many times as strong as the median one. */
static const double HEAVIEST = 1e4;

/* The data hold a shift by the slopes, which are not known at the start. */
static const double USUAL_SLOPE = 0.03;

const char *smoothing_weight_name(int j)
{
    if (j < PENALTY_COUNT)
        return PENALTY_NAMES[j];
    if (j >= WEIGHT_OF_NAMED)
        return "named term";
    return j == WEIGHT_OF_BIASES ? "bias" : "shift";
}

double *smoothing_weight(Adjustment *adjustment, int j)
{
    if (j < PENALTY_COUNT)
        return &adjustment->penalty.weights[j];
    if (j >= WEIGHT_OF_NAMED)
        return &adjustment->named_weights[j - WEIGHT_OF_NAMED];
    return j == WEIGHT_OF_BIASES ? &adjustment->bias_weight : &adjustment->shift_weight;
}

bool smoothing_weight_is_chosen(const Choices *choices, int j)
{
    if (j < PENALTY_COUNT)
        return choices->penalties[j];
    if (j >= WEIGHT_OF_NAMED)
        return choices->named[j - WEIGHT_OF_NAMED];
    return j == WEIGHT_OF_BIASES ? choices->bias : choices->shift;
}

int smoothing_weight_term(const Adjustment *adjustment, PenaltyKind kind)
{
    const SumDesign *sum = adjustment_sum(adjustment);
    return sum && kind <= PENALTY_TENSION ? terms_lead(sum->terms) : 0;
}

double smoothing_weight_round(double weight)
{
    char digits[NUMBER_CAPACITY];
    snprintf(digits, sizeof digits, "%.3e", weight);
    digits[1] = '.'; /* whatever the caller's locale */
    number_parse(digits, &weight);
    return weight;
}

/* The priors of the groups are printed as standard deviations. */
void smoothing_weight_set(Adjustment *adjustment, int j, double weight)
{
    const bool is_deviation = j == WEIGHT_OF_BIASES || j == WEIGHT_OF_SHIFTS;
    *smoothing_weight(adjustment, j) =
        is_deviation ? pow(smoothing_weight_round(1 / sqrt(weight)), -2) : smoothing_weight_round(weight);
}

/* The diagonal of N, sorted by binary exponent. */
typedef struct Histogram {
    double counts[EXPONENTS];
    double sums[EXPONENTS];
} Histogram;

static void count_diagonal(const Stencil *normal, Histogram *histogram)
{
    const GhostedBox *ghosted = &normal->subdomain->ghosted;
    for (Cursor row = box_rows(&ghosted->owned); row.valid; cursor_next(&row)) {
        const double *diagonal = normal->planes + box_offset(&ghosted->box, row.at);
        for (int64_t i = 0; i < box_extent(&ghosted->owned, 0); i++) {
            if (!(diagonal[i] >= DBL_MIN && diagonal[i] <= DBL_MAX))
                continue;
            const int bin = ilogb(diagonal[i]) + 1 - DBL_MIN_EXP;
            histogram->counts[bin]++;
            histogram->sums[bin] += diagonal[i];
        }
    }
    comm_sum_all(normal->subdomain->comm, (double *)histogram, 2 * (int64_t)EXPONENTS);
}

/* The share of the trace of N that remains when its heaviest entries are winsorised. */
static double winsorised_share(const Histogram *histogram)
{
    double below_median = 0;
    for (int bin = 0; bin < EXPONENTS; bin++)
        below_median += histogram->counts[bin] / 2;
    double limit = INFINITY;
    double kept = 0;
    double all = 0;
    for (int bin = 0; bin < EXPONENTS; bin++) {
        if (histogram->counts[bin] == 0)
            continue;
        below_median -= histogram->counts[bin];
        if (below_median < 0 && isinf(limit))
            limit = HEAVIEST * ldexp(1, bin + DBL_MIN_EXP);
        kept += fmin(histogram->sums[bin], limit * histogram->counts[bin]);
        all += histogram->sums[bin];
    }
    return all > 0 ? kept / all : 1;
}

static Penalty penalty_alone(int j, double weight)
{
    Penalty alone = {0};
    alone.weights[j] = weight;
    return alone;
}

static Status find_trace(const Adjustment *adjustment, int term, PenaltyKind kind, double *trace)
{
    const Subdomain *subdomain = equations_spline(&adjustment->data.equations, term);
    const Penalty alone = penalty_alone((int)kind, 1);
    return comm_agree(subdomain->comm, penalty_trace(&alone, subdomain->space, kind, trace));
}

/* The data of a named term are weighted by the square of its multiplier too. */
static Status find_named_units(const Adjustment *adjustment, double units[WEIGHT_COUNT])
{
    const SumDesign *sum = adjustment_sum(adjustment);
    for (int k = 1; sum && k < sum->terms->count; k++) {
        const int named = sum->terms->items[k].weight;
        double trace = 0;
        if (named < 0)
            continue;
        TRY(find_trace(adjustment, k, PENALTY_SPACE, &trace));
        const double strength =
            stencil_largest_diagonal(&adjustment->sum.normals[k]) * space_size(&sum->terms->items[k].space);
        units[WEIGHT_OF_NAMED + named] =
            trace > 0 ? fmax(units[WEIGHT_OF_NAMED + named], strength / trace) : 0;
    }
    return DRAPE_OK;
}

Status smoothing_weight_units(const Adjustment *adjustment, double units[WEIGHT_COUNT])
{
    const Equations *equations = &adjustment->data.equations;
    const Subdomain *subdomain = equations->subdomain;
    SCOPED_MEMORY Histogram *histogram = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(histogram, 1)));
    count_diagonal(&equations->matrix, histogram);
    const double weight_sum = winsorised_share(histogram) * adjustment->data.weight_sum;

    memset(units, 0, WEIGHT_COUNT * sizeof *units);
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        double trace = 0;
        TRY(find_trace(adjustment, smoothing_weight_term(adjustment, kind), kind, &trace));
        units[kind] = trace > 0 ? weight_sum / trace : 0;
    }
    const double groups = (double)adjustment->data.store->groups.count;
    if (groups > 0) {
        units[WEIGHT_OF_BIASES] = weight_sum / groups;
        units[WEIGHT_OF_SHIFTS] = USUAL_SLOPE * USUAL_SLOPE * weight_sum / groups;
    }
    return find_named_units(adjustment, units);
}

Status smoothing_weight_multiply(Adjustment *adjustment, int j, const double *x, double *product)
{
    Equations *equations = &adjustment->data.equations;
    const Layout *layout = &equations->layout;
    const double weight = *smoothing_weight(adjustment, j);
    memset(product, 0, (size_t)layout->size * sizeof *product);
    if (j >= PENALTY_COUNT) {
        assert(j == WEIGHT_OF_BIASES && equations->sum == NULL);
        for (int64_t g = 0; g < layout->groups.count; g++)
            span_in(layout->groups, product)[g] = weight * span_of(layout->groups, x)[g];
        return DRAPE_OK;
    }
    const int term = smoothing_weight_term(adjustment, (PenaltyKind)j);
    const Subdomain *subdomain = equations_spline(&adjustment->data.equations, term);
    const Penalty negated = penalty_alone(j, -weight);
    double *local = (term == 0 ? &equations->workspace : &adjustment->sum.workspaces[term])->single.in.values;
    TRY(halo_exchange(&subdomain->ghosted, span_of(layout->terms[term], x), local));
    return comm_agree(subdomain->comm, penalty_subtract_product(&negated, subdomain, local,
                                                                span_in(layout->terms[term], product)));
}

Status smoothing_weight_trace(const Adjustment *adjustment, int j, const Stencil *inverse, double *trace)
{
    const Comm *comm = inverse->subdomain->comm;
    const Penalty alone = penalty_alone(j, adjustment->penalty.weights[j]);
    SCOPED(stencil_free) Stencil matrix = {0};
    TRY(comm_agree(comm, stencil_create(&matrix, inverse->subdomain)));
    TRY(comm_agree(comm, penalty_add(&alone, &matrix)));
    *trace = stencil_trace(inverse, &matrix);
    return DRAPE_OK;
}

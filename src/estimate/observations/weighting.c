#include "estimate/observations/weighting.h"

#include "base/core/memory.h"

#include <string.h>

/* Both lose 5 % of the efficiency of least squares on normal noise. */
static const double HUBER_CORNER = 1.345;
static const double TUKEY_CUTOFF = 4.685;

/* sqrt(pi / 2): on normal noise L1 then holds the spline as firmly against a penalty as least
 * squares does. */
static const double L1_SLOPE = 1.2533141373155;

/* What is left to a blunder at the cutoff, so that no coefficient loses all its points. */
static const double TUKEY_REMNANT = 1e-7;

Status weighting_create(Weighting *weighting, const Subdomain *subdomain)
{
    *weighting = (Weighting){.subdomain = subdomain};
    return visit_column_create(&weighting->weights);
}

Status weighting_refer_to(Weighting *weighting, const LocalFit *fit)
{
    LocalVector *reference = &weighting->reference;
    const int64_t terms = fit->sum ? fit->sum->local_size : 0;
    const int64_t groups = fit->domain ? group_domain_local_size(fit->domain) : 0;
    if (reference->storage == NULL) {
        TRY(local_vector_create(reference, weighting->subdomain));
        TRY(ALLOCATE(weighting->reference_terms, terms));
        TRY(ALLOCATE(weighting->reference_groups, groups));
        const LocalFit copy = {reference->values, fit->sum, weighting->reference_terms, fit->domain,
                               weighting->reference_groups};
        TRY(residuals_create(&weighting->residuals, weighting->subdomain, &copy, NULL));
    }
    memcpy(reference->values, fit->coefficients, (size_t)reference->count * sizeof(double));
    memcpy(weighting->reference_terms, fit->terms, (size_t)terms * sizeof(double));
    memcpy(weighting->reference_groups, fit->groups, (size_t)groups * sizeof(double));
    return DRAPE_OK;
}

/* For the square of a residual in scales. */
static inline double loss_factor(const Weighting *weighting, double square)
{
    if (weighting->loss == LOSS_TUKEY) {
        const double part = square / (TUKEY_CUTOFF * TUKEY_CUTOFF);
        return part < 1 ? (1 - part) * (1 - part) + TUKEY_REMNANT * part
                        : TUKEY_REMNANT / (part < 1e12 ? part : 1e12);
    }
    const double corner = weighting->loss == LOSS_L1 ? weighting->corner : HUBER_CORNER;
    const double size = sqrt(square > corner * corner ? square : corner * corner);
    return (weighting->loss == LOSS_L1 ? L1_SLOPE : HUBER_CORNER) / size;
}

double loss_weight(Loss loss, double square)
{
    return loss_factor(&(Weighting){.loss = loss}, square);
}

double loss_slope(Loss loss, double square)
{
    if (loss == LOSS_HUBER)
        return square <= HUBER_CORNER * HUBER_CORNER;
    const double part = square / (TUKEY_CUTOFF * TUKEY_CUTOFF);
    return part < 1 ? (1 - part) * (1 - 5 * part) : 0;
}

const double *weighting_apply(const Weighting *weighting, const int64_t cell[MAX_AXES],
                              const CellPoints *points, Weighing weighing)
{
    const bool applies_loss = weighing == WEIGH_FULLY && weighting->loss != LOSS_SQUARES;
    if (!applies_loss && weighting->group_factors == NULL && weighting->row_factors == NULL &&
        weighting->judged.count == 0)
        return points->weight;
    double *weights = weighting->weights;
    for (int64_t i = 0; i < points->count; i++)
        weights[i] = weighting_nominal(weighting, points, i);
    if (applies_loss) {
        const double *residuals = weighting->residuals.values;
        const double inverse_scale = 1 / weighting->scale;
        residuals_find(&weighting->residuals, cell, points);
        for (int64_t i = 0; i < points->count; i++) {
            const double residual = residuals[i] * inverse_scale;
            weights[i] *= loss_factor(weighting, weights[i] * residual * residual);
        }
    }
    for (int64_t i = 0; weighting->judged.count > 0 && i < points->count; i++)
        weights[i] *= !verdict_rejects(weighting_verdict(weighting, (int64_t)points->row[i]));
    return weights;
}

Verdict weighting_verdict(const Weighting *weighting, int64_t row)
{
    const int64_t number = key_table_find(&weighting->judged, row);
    return number == NO_KEY ? VERDICT_NONE : (Verdict)weighting->verdicts[number];
}

static Status advance_verdict(Weighting *weighting, int64_t row)
{
    const Verdict verdict = weighting_verdict(weighting, row);
    int64_t number = 0;
    TRY(RESERVE(weighting->verdicts, weighting->verdict_capacity, weighting->judged.count + 1));
    TRY(key_table_add(&weighting->judged, row, &number));
    weighting->verdicts[number] = (unsigned char)(verdict + 1);
    return DRAPE_OK;
}

Status weighting_change_verdict(Weighting *weighting, int64_t row)
{
    if (weighting->shares_verdicts) {
        TRY(RESERVE(weighting->news, weighting->news_capacity, weighting->news_count + 1));
        weighting->news[weighting->news_count++] = row;
    }
    return advance_verdict(weighting, row);
}

Status weighting_share_verdicts(Weighting *weighting)
{
    const Comm *comm = weighting->subdomain->comm;
    if (!weighting->shares_verdicts)
        return DRAPE_OK;
    const int64_t own = weighting->news_count;
    const int64_t first = comm_count_before(comm, own);
    const int64_t all = comm_count(comm, own);
    SCOPED_MEMORY double *rows = NULL;
    TRY(comm_agree(comm, ALLOCATE(rows, all)));
    for (int64_t i = 0; i < own; i++)
        rows[first + i] = (double)weighting->news[i];
    comm_sum_all(comm, rows, all);
    weighting->news_count = 0;
    Status status = DRAPE_OK;
    for (int64_t i = 0; i < all && status == DRAPE_OK; i++)
        if (i < first || i >= first + own)
            status = advance_verdict(weighting, (int64_t)rows[i]);
    return comm_agree(comm, status);
}

void weighting_free(Weighting *weighting)
{
    free(weighting->news);
    free(weighting->group_factors);
    key_table_free(&weighting->judged);
    free(weighting->verdicts);
    local_vector_free(&weighting->reference);
    free(weighting->reference_terms);
    free(weighting->reference_groups);
    residuals_free(&weighting->residuals);
    free(weighting->weights);
    *weighting = (Weighting){0};
}

/* The weights that the estimators give the points, among them those of IRLS. Not collective.
 *
 * They are a rule, not a number stored with each point, so streamed points get them too: the input's weight,
 * times the factor of its group, times what the loss function makes of its residual from a reference fit;
 * and 0 for a rejected row. */
#pragma once

#include "base/core/key_table.h"
#include "normal/block/residuals.h"

typedef enum Loss { LOSS_SQUARES, LOSS_HUBER, LOSS_TUKEY, LOSS_L1 } Loss; /* then in the order of --robust */

/* Each change moves a row to the next, so snooping ends. */
typedef enum Verdict { VERDICT_NONE, VERDICT_REJECTED, VERDICT_PARDONED, VERDICT_FINAL } Verdict;

typedef struct Weighting {
    const Subdomain *subdomain;
    double *group_factors;     /* or NULL */
    const double *row_factors; /* or NULL; from a full covariance, whose points carry one weight */

    KeyTable judged; /* rows of this rank's cells */
    unsigned char *verdicts;
    int64_t verdict_capacity;
    bool shares_verdicts; /* points move between the ranks, so each has all */
    int64_t *news;        /* the rows whose verdict has changed here, and that the others have not heard of */
    int64_t news_count;
    int64_t news_capacity;

    Loss loss;
    double scale;  /* of the residuals times the roots of their weights */
    double corner; /* in scales; below it the L1 norm is rounded off to a parabola */
    LocalVector reference;
    double *reference_terms; /* the rest of that fit */
    double *reference_groups;
    Residuals residuals;

    double *weights;
} Weighting;

Status weighting_create(Weighting *weighting, const Subdomain *subdomain);

/* Makes a copy of this fit the reference. */
Status weighting_refer_to(Weighting *weighting, const LocalFit *fit);

typedef enum Weighing { WEIGH_FULLY, WEIGH_WITHOUT_LOSS } Weighing;

/* The weights of a cell's points, until the next call. */
const double *weighting_apply(const Weighting *weighting, const int64_t cell[MAX_AXES],
                              const CellPoints *points, Weighing weighing);

/* What Huber's or Tukey's loss makes of a weight, for the square of the residual in scales. */
double loss_weight(Loss loss, double square);

/* The derivative of the influence function of either, likewise. */
double loss_slope(Loss loss, double square);

/* As the input states it. */
static inline double weighting_stated(const Weighting *weighting, const CellPoints *points, int64_t i)
{
    return points->weight[i] * (weighting->row_factors ? weighting->row_factors[(int64_t)points->row[i]] : 1);
}

/* With only the group's factor. */
static inline double weighting_nominal(const Weighting *weighting, const CellPoints *points, int64_t i)
{
    return weighting_stated(weighting, points, i) *
           (weighting->group_factors ? weighting->group_factors[(int64_t)points->group[i]] : 1);
}

Verdict weighting_verdict(const Weighting *weighting, int64_t row);
Status weighting_change_verdict(Weighting *weighting, int64_t row);

/* Passes the changes on, if all ranks keep all verdicts. Collective. */
Status weighting_share_verdicts(Weighting *weighting);

static inline bool verdict_rejects(Verdict verdict)
{
    return verdict == VERDICT_REJECTED || verdict == VERDICT_FINAL;
}

void weighting_free(Weighting *weighting);

#include "estimate/shares.h"

#include "base/memory.h"

/* Under a robust loss a square counts up to this many scales squared, which keeps this mean of a normal one.
 */
static const double CLIPPED_AT = 6.25;
static const double CLIPPED_MEAN = 0.977559983452807;

/* A group with less redundancy leans on the variance of all, which is worth that much. */
static const double SOUND_REDUNDANCY = 5;
static const double LEAST_RELATIVE_VARIANCE = 1e-8;

typedef struct Census {
    Shares *shares;
    Inspection inspection;
} Census;

static void add_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Census *census = context;
    const Inspection *inspection = &census->inspection;
    const Weighting *weighting = &inspection->adjustment->data.weighting;
    inspection_run(&census->inspection, cell, points);
    for (int64_t i = 0; i < points->count; i++) {
        if (inspection->weights[i] == 0)
            continue;
        double square = inspection->squares[i];
        if (weighting->loss != LOSS_SQUARES) {
            const double usual = weighting->scale * weighting->scale * points->weight[i] /
                                 weighting_nominal(weighting, points, i);
            square = fmin(square, CLIPPED_AT * usual) / CLIPPED_MEAN;
        }
        Share *share = &census->shares->groups[points->group ? (int64_t)points->group[i] : 0];
        *share = (Share){share->points + 1, share->squares + square, share->edf + inspection->leverages[i]};
    }
}

static void census_free(Census *census)
{
    inspection_free(&census->inspection);
}

Status shares_find(Shares *shares, Adjustment *adjustment, const Cofactors *cofactors)
{
    Cloud *cloud = adjustment->data.cloud;
    const Team *team = cloud->patch->team;
    const int64_t count = max64(cloud->groups.count, 1);
    shares_free(shares);
    *shares = (Shares){.count = cloud->groups.count};
    SCOPED(census_free) Census census = {.shares = shares};
    TRY(team_agree(team, ALLOCATE(shares->groups, count)));
    TRY(team_agree(team, inspection_create(&census.inspection, adjustment, cofactors)));
    TRY(cloud_visit(cloud, &(CellVisitor){add_cell, &census}, "computing leverages"));
    team_sum_all(team, (double *)shares->groups, count * (int64_t)(sizeof(Share) / sizeof(double)));
    for (const Share *share = shares->groups; share < shares->groups + count; share++)
        shares->all = (Share){shares->all.points + share->points, shares->all.squares + share->squares,
                              shares->all.edf + share->edf};
    return DRAPE_OK;
}

double share_variance(const Share *share)
{
    const double redundancy = share->points - share->edf;
    return redundancy > 1e-6 * share->points ? share->squares / redundancy : (double)NAN;
}

static double redundancy_of(const Share *share)
{
    return fmax(share->points - share->edf, SOUND_REDUNDANCY);
}

static double factor_of(const Shares *shares, const Share *share)
{
    const double pooled = share_variance(&shares->all);
    const double borrowed = redundancy_of(share) - fmax(share->points - share->edf, 0);
    return 1 / fmax((share->squares + borrowed * pooled) / redundancy_of(share),
                    LEAST_RELATIVE_VARIANCE * pooled);
}

double shares_change(const Shares *shares, const Weighting *weighting)
{
    double change = 0;
    for (int64_t g = 0; g < shares->count && share_variance(&shares->all) > 0; g++) {
        const Share *share = &shares->groups[g];
        const double move =
            log(factor_of(shares, share) / (weighting->group_factors ? weighting->group_factors[g] : 1));
        change = fmax(change, fabs(move) / fmax(sqrt(2 / redundancy_of(share)), 0.01));
    }
    return change;
}

Status shares_reweigh(const Shares *shares, Weighting *weighting)
{
    if (weighting->group_factors == NULL)
        TRY(team_agree(weighting->patch->team, ALLOCATE(weighting->group_factors, shares->count)));
    for (int64_t g = 0; g < shares->count; g++)
        weighting->group_factors[g] = factor_of(shares, &shares->groups[g]);
    return DRAPE_OK;
}

void shares_free(Shares *shares)
{
    memory_release(&shares->groups);
}

#include "estimate/shares.h"

#include "base/memory.h"

/* Under a robust loss a point fades from the count between these squares, in scales. That leaves this mean of
 * a normal one. */
static const double FADE_START = 6.25;
static const double FADE_END = 20;
static const double FADED_MEAN = 0.985446651453;

/* A group with less redundancy leans on the variance of all, which is worth that much. */
static const double SOUND_REDUNDANCY = 5;
static const double LEAST_RELATIVE_VARIANCE = 1e-8;

typedef struct Census {
    Shares *shares;
    Inspection inspection;
    double *counted; /* the points of each group, as far as they have not faded */
} Census;

static double usual_square(const Weighting *weighting, int64_t group)
{
    return weighting->scale * weighting->scale /
           (weighting->group_factors ? weighting->group_factors[group] : 1);
}

static double presence(double square)
{
    return fmin(fmax((FADE_END - square) / (FADE_END - FADE_START), 0), 1);
}

static void add_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Census *census = context;
    const Inspection *inspection = &census->inspection;
    const Weighting *weighting = &inspection->adjustment->data.weighting;
    inspection_run(&census->inspection, cell, points);
    for (int64_t i = 0; i < points->count; i++) {
        if (inspection->weights[i] == 0)
            continue;
        const int64_t group = points->group ? (int64_t)points->group[i] : 0;
        const double square = inspection->squares[i];
        const double part =
            weighting->loss == LOSS_SQUARES ? 1 : presence(square / usual_square(weighting, group));
        Share *share = &census->shares->groups[group];
        *share =
            (Share){share->points + 1, share->squares + part * square, share->edf + inspection->leverages[i]};
        census->counted[group] += part;
    }
}

/* Faded points stand in as the others do. But most of a group cannot be blunders: then it is noisier than
 * thought. */
static void make_up_for_faded(Share *share, double counted, double usual)
{
    const double recalled = fmax(share->points / 2 - counted, 0);
    if (share->points > 0)
        share->squares = share->points * (share->squares / FADED_MEAN + recalled * FADE_START * usual) /
                         (counted + recalled);
}

static void census_free(Census *census)
{
    inspection_free(&census->inspection);
    free(census->counted);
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
    if (adjustment->data.sums) {
        const Folded normal = folded_of(&adjustment->data.sums->normal);
        const double edf =
            folded_trace(&normal, cloud->patch->space, &cloud->patch->cells, &cofactors->covariance);
        shares->all =
            (Share){(double)adjustment->points, adjustment->misfit.weighted_squares, team_sum(team, edf)};
        return DRAPE_OK;
    }
    TRY(team_agree(team, ALLOCATE(census.counted, count)));
    TRY(team_agree(team, inspection_create(&census.inspection, adjustment, cofactors)));
    TRY(cloud_visit(cloud, &(CellVisitor){add_cell, &census}, "computing leverages"));
    team_sum_all(team, (double *)shares->groups, count * (int64_t)(sizeof(Share) / sizeof(double)));
    team_sum_all(team, census.counted, count);
    const Weighting *weighting = &adjustment->data.weighting;
    for (int64_t g = 0; g < count && weighting->loss != LOSS_SQUARES; g++)
        make_up_for_faded(&shares->groups[g], census.counted[g], usual_square(weighting, g));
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

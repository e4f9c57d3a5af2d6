#include "estimate/statistics/unresolved.h"

#include <math.h>

enum {
    PARTS_PER_AXIS = 6,
    MOST_PARTS = PARTS_PER_AXIS * PARTS_PER_AXIS * PARTS_PER_AXIS * PARTS_PER_AXIS,
    LEAST_PAIRS = 1000
};

typedef struct PairSums {
    double count;
    double products;
    double squares;
} PairSums;

typedef struct Pairing {
    int axes;
    PairSums sums;
    int64_t cells;                  /* seen so far */
    int64_t last_cells[MOST_PARTS]; /* in which each part had a point */
    double last_residuals[MOST_PARTS];
} Pairing;

/* Pairs each point with the last one in the same part of its cell. */
static void pair_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *residuals)
{
    (void)cell;
    Pairing *pairing = context;
    pairing->cells++;
    for (int64_t i = 0; i < residuals->count; i++) {
        const double residual = sqrt(residuals->weight[i]) * residuals->value[i];
        int part = 0;
        for (int a = 0; a < pairing->axes; a++)
            part = part * PARTS_PER_AXIS +
                   (int)fmin(fmax(residuals->local[a][i] * PARTS_PER_AXIS, 0), PARTS_PER_AXIS - 1);
        if (pairing->last_cells[part] == pairing->cells) {
            const double other = pairing->last_residuals[part];
            pairing->sums.count++;
            pairing->sums.products += residual * other;
            pairing->sums.squares += (residual * residual + other * other) / 2;
        }
        pairing->last_cells[part] = pairing->cells;
        pairing->last_residuals[part] = residual;
    }
}

Status unresolved_share(Adjustment *adjustment, double *share)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    Pairing pairing = {.axes = subdomain->space->count};
    const CellVisitor visitor = {pair_cell, &pairing};
    SCOPED(residuals_free) Residuals residuals = {0};
    TRY(comm_agree(subdomain->comm,
                   residuals_create(&residuals, subdomain, adjustment->local.values,
                                    observations_biases(&adjustment->data, adjustment->unknowns), &visitor)));
    TRY(observations_visit(&adjustment->data, WEIGH_FULLY, &(CellVisitor){residuals_add_cell, &residuals},
                           "comparing neighbours"));
    PairSums *sums = &pairing.sums;
    comm_sum_all(subdomain->comm, (double *)sums, sizeof *sums / sizeof(double));
    *share = sums->count >= LEAST_PAIRS && sums->squares > 0 ? sums->products / sums->squares : 0;
    return DRAPE_OK;
}

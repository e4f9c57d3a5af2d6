#include "estimate/statistics/unresolved.h"

#include "base/core/memory.h"

#include <math.h>

enum {
    PARTS_PER_AXIS = 6,
    MOST_PARTS = PARTS_PER_AXIS * PARTS_PER_AXIS * PARTS_PER_AXIS * PARTS_PER_AXIS,
    STATIC_PARTS_PER_AXIS = 12,
    REVISIT_SLOTS = 262139,
    LEAST_PAIRS = 1000
};

typedef struct PairSums {
    double count;
    double products;
    double squares;
} PairSums;

static void add_pair(PairSums *sums, double one, double other)
{
    sums->count++;
    sums->products += one * other;
    sums->squares += (one * one + other * other) / 2;
}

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
        if (pairing->last_cells[part] == pairing->cells)
            add_pair(&pairing->sums, residual, pairing->last_residuals[part]);
        pairing->last_cells[part] = pairing->cells;
        pairing->last_residuals[part] = residual;
    }
}

/* The visitor adds to the sums. */
static Status correlate(Adjustment *adjustment, const CellVisitor *visitor, PairSums *sums, double *share)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const LocalFit fit = adjustment_local_fit(adjustment);
    SCOPED(residuals_free) Residuals residuals = {0};
    TRY(comm_agree(subdomain->comm, residuals_create(&residuals, subdomain, &fit, visitor)));
    TRY(observations_visit(&adjustment->data, WEIGH_FULLY, &(CellVisitor){residuals_add_cell, &residuals},
                           "comparing neighbours"));
    comm_sum_all(subdomain->comm, (double *)sums, sizeof *sums / sizeof(double));
    *share = sums->count >= LEAST_PAIRS && sums->squares > 0 ? sums->products / sums->squares : 0;
    return DRAPE_OK;
}

Status unresolved_share(Adjustment *adjustment, double *share)
{
    Pairing pairing = {.axes = adjustment_subdomain(adjustment)->space->count};
    return correlate(adjustment, &(CellVisitor){pair_cell, &pairing}, &pairing.sums, share);
}

/* The last residual in one part of a cell of the plane. */
typedef struct Visit {
    int64_t place; /* the number of that part, from 1 */
    int64_t time;
    double residual;
} Visit;

/* Places share the slots of a small table, and the first keeps its own. So only a sample is followed. */
typedef struct Revisits {
    Box places;
    PairSums sums;
    Visit *slots;
} Revisits;

static void pair_revisits(void *context, const int64_t cell[MAX_AXES], const CellPoints *residuals)
{
    Revisits *revisits = context;
    for (int64_t i = 0; i < residuals->count; i++) {
        int64_t index[MAX_AXES] = {0};
        for (int a = 0; a < 2; a++)
            index[a] =
                cell[a] * STATIC_PARTS_PER_AXIS + (int64_t)(residuals->local[a][i] * STATIC_PARTS_PER_AXIS);
        const Visit visit = {box_offset(&revisits->places, index) + 1, cell[2],
                             sqrt(residuals->weight[i]) * residuals->value[i]};
        Visit *last = &revisits->slots[modulo(visit.place, REVISIT_SLOTS)];
        if (last->place == visit.place && last->time != visit.time)
            add_pair(&revisits->sums, visit.residual, last->residual);
        if (last->place == 0 || last->place == visit.place)
            *last = visit;
    }
}

Status unresolved_static_share(Adjustment *adjustment, double *share)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const Axis *axes = subdomain->space->axes;
    SCOPED_MEMORY Visit *slots = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(slots, REVISIT_SLOTS)));
    Revisits revisits = {
        .places.high = {axes[0].spans * STATIC_PARTS_PER_AXIS, axes[1].spans * STATIC_PARTS_PER_AXIS, 1, 1},
        .slots = slots};
    return correlate(adjustment, &(CellVisitor){pair_revisits, &revisits}, &revisits.sums, share);
}

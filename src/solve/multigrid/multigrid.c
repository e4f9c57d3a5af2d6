#include "solve/multigrid/multigrid.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/core/random.h"
#include "normal/term/stencil_product.h"
#include "solve/petsc/krylov.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum { LANCZOS_STEPS = 8, LAST_W_LEVEL = 3, LEAST_W_POSITIONS = 900 };

/* The smoother damps this part of the spectrum, in units of the estimate of its largest eigenvalue. */
typedef struct Chebyshev {
    int degree;
    double lowest;
    double highest;
} Chebyshev;

static const Chebyshev SMOOTHINGS[] = {[FSAI_NEAREST] = {1, 0.15, 1.1}, [FSAI_BALL] = {4, 0.003, 1.1}};

/* The vectors of a level. The finest has only the first two, since the caller brings the others. */
typedef enum Slot { SLOT_RESIDUAL, SLOT_CORRECTION, SLOT_RIGHT_SIDE, SLOT_SOLUTION, SLOT_COUNT } Slot;

static double *vector_of(const Multigrid *multigrid, int k, Slot slot)
{
    const CycleLevel *level = &multigrid->levels[k];
    return cache_aligned(level->vectors) + slot * level->size * multigrid->width;
}

static Status allocate_vectors(Multigrid *multigrid, int width)
{
    for (int k = 0; k < multigrid->hierarchy.count; k++) {
        CycleLevel *level = &multigrid->levels[k];
        const int64_t slots = k == 0 ? SLOT_RIGHT_SIDE : SLOT_COUNT;
        memory_release(&level->vectors);
        TRY(ALLOCATE(level->vectors, slots * level->size * width + MAX_LANES));
    }
    multigrid->width = width;
    return DRAPE_OK;
}

/* ---- The cycle ---- */

static Status find_residual(Multigrid *multigrid, int k, int width, const double *b, const double *x)
{
    CycleLevel *level = &multigrid->levels[k];
    double *residual = vector_of(multigrid, k, SLOT_RESIDUAL);
    TRY(stencil_multiply(level->stencil, &level->workspace, width, x, residual));
    for (int64_t i = 0; i < level->size * width; i++)
        residual[i] = b[i] - residual[i];
    return DRAPE_OK;
}

static Status richardson_step(Multigrid *multigrid, int k, int width, double weight, const double *b,
                              double *x)
{
    CycleLevel *level = &multigrid->levels[k];
    double *correction = vector_of(multigrid, k, SLOT_CORRECTION);
    TRY(find_residual(multigrid, k, width, b, x));
    TRY(fsai_smoother_apply(&level->smoother, &level->workspace, width, weight,
                            vector_of(multigrid, k, SLOT_RESIDUAL), correction));
    kernels_active()->combine(x, correction, 0, &(double){1}, 1, level->size * width);
    return DRAPE_OK;
}

/* The lengths of the steps are the inverses of the roots of the Chebyshev polynomial. */
static Status smooth(Multigrid *multigrid, int k, int width, const double *b, double *x, bool starts_at_zero)
{
    CycleLevel *level = &multigrid->levels[k];
    const Chebyshev *polynomial = &SMOOTHINGS[level->smoother.shape];
    const double middle = (polynomial->highest + polynomial->lowest) / 2;
    const double radius = polynomial->highest - middle;
    for (int step = 0; step < polynomial->degree; step++) {
        const double root = middle + radius * cos(M_PI * (step + 0.5) / polynomial->degree);
        const double weight = 1 / (root * level->largest_eigenvalue);
        if (step == 0 && starts_at_zero)
            TRY(fsai_smoother_apply(&level->smoother, &level->workspace, width, weight, b, x));
        else
            TRY(richardson_step(multigrid, k, width, weight, b, x));
    }
    return DRAPE_OK;
}

/* Use a W-cycle on levels 1 to 3, where it is cheap. In data gaps only the fourth-order penalty remains, and
 * there a V-cycle converges more slowly with each added level. */
static bool uses_w_cycle(const Multigrid *multigrid, int k)
{
    const Transfer *transfer = &multigrid->hierarchy.levels[k].transfer;
    const Box *fine = &transfer->fine->partition->whole;
    const Box *coarse = &transfer->coarse->partition->whole;
    const int64_t positions = box_stride(coarse, subdomain_cut_axes(transfer->coarse->space));
    const bool is_cheap = 3 * box_volume(coarse) <= box_volume(fine) && positions >= LEAST_W_POSITIONS;
    return k >= 1 && k <= LAST_W_LEVEL && k + 2 < multigrid->hierarchy.count && is_cheap;
}

static Status cycle(Multigrid *multigrid, int k, int width, const double *b, double *x, bool starts_at_zero)
{
    if (k + 1 == multigrid->hierarchy.count)
        return direct_apply_block(&multigrid->coarsest, width, b, x);
    Transfer *transfer = &multigrid->hierarchy.levels[k].transfer;
    double *coarse_b = vector_of(multigrid, k + 1, SLOT_RIGHT_SIDE);
    double *coarse_x = vector_of(multigrid, k + 1, SLOT_SOLUTION);

    TRY(smooth(multigrid, k, width, b, x, starts_at_zero));
    TRY(find_residual(multigrid, k, width, b, x));
    TRY(transfer_restrict(transfer, width, vector_of(multigrid, k, SLOT_RESIDUAL), coarse_b));
    TRY(cycle(multigrid, k + 1, width, coarse_b, coarse_x, true));
    if (uses_w_cycle(multigrid, k))
        TRY(cycle(multigrid, k + 1, width, coarse_b, coarse_x, false));
    TRY(transfer_prolong(transfer, width, coarse_x, x));
    return smooth(multigrid, k, width, b, x, false);
}

Status multigrid_apply(Multigrid *multigrid, int width, const double *b, double *x)
{
    if (width > multigrid->width)
        TRY(comm_agree(multigrid->levels[0].stencil->subdomain->comm, allocate_vectors(multigrid, width)));
    return cycle(multigrid, 0, width, b, x, true);
}

/* ---- The set-up ---- */

static Status multiply_on_level(void *context, int width, const double *x, double *y)
{
    CycleLevel *level = context;
    return stencil_multiply(level->stencil, &level->workspace, width, x, y);
}

static Status precondition_on_level(void *context, int width, const double *r, double *z)
{
    CycleLevel *level = context;
    return fsai_smoother_apply(&level->smoother, &level->workspace, width, 1, r, z);
}

/* The start is scaled like the equations, so that weak ones count too. It is the same on any number of ranks.
 */
static Status estimate_eigenvalue(Multigrid *multigrid, int k)
{
    CycleLevel *level = &multigrid->levels[k];
    const Subdomain *subdomain = level->stencil->subdomain;
    const GhostedBox *ghosted = &subdomain->ghosted;
    const int64_t length = box_extent(&ghosted->owned, 0);
    double *start = vector_of(multigrid, k, SLOT_RESIDUAL);
    for (Cursor row = box_rows(&ghosted->owned); row.valid; cursor_next(&row)) {
        const double *diagonal = level->stencil->planes + box_offset(&ghosted->box, row.at);
        const int64_t number = box_offset(&subdomain->partition->whole, row.at);
        for (int64_t i = 0; i < length; i++) {
            Random random = random_for(0, number + i);
            start[row.ordinal * length + i] = (random_uniform(&random) - 0.5) * sqrt(fabs(diagonal[i]));
        }
    }
    const LinearOperator matrix = {subdomain->comm, level->size, multiply_on_level, precondition_on_level,
                                   level};
    TRY(krylov_largest_eigenvalue(&matrix, LANCZOS_STEPS, start, &level->largest_eigenvalue));
    /* The eigenvalues average 1, so a smaller estimate comes from a breakdown. */
    level->largest_eigenvalue = fmax(level->largest_eigenvalue, 1);
    return DRAPE_OK;
}

static Status factor_levels(Multigrid *multigrid)
{
    const int last = multigrid->hierarchy.count - 1;
    for (int k = 0; k < last; k++) {
        log_progress("preparing the solver", (double)k / last);
        fsai_smoother_factor(&multigrid->levels[k].smoother, multigrid->levels[k].stencil);
        TRY(estimate_eigenvalue(multigrid, k));
    }
    direct_free(&multigrid->coarsest);
    return direct_create(&multigrid->coarsest, multigrid->levels[last].stencil, NULL);
}

Status multigrid_create(Multigrid *multigrid, const Stencil *stencil, const Penalty *penalty)
{
    const Comm *comm = stencil->subdomain->comm;
    *multigrid = (Multigrid){0};
    TRY(hierarchy_create(&multigrid->hierarchy, stencil, penalty, 1));
    TRY(comm_agree(comm, ALLOCATE(multigrid->levels, multigrid->hierarchy.count)));
    for (int k = 0; k < multigrid->hierarchy.count; k++) {
        CycleLevel *level = &multigrid->levels[k];
        level->stencil = multigrid->hierarchy.levels[k].stencil;
        level->size = subdomain_owned_count(level->stencil->subdomain);
        TRY(comm_agree(comm, workspace_create(&level->workspace, level->stencil->subdomain)));
        if (k + 1 < multigrid->hierarchy.count)
            TRY(fsai_smoother_create(&level->smoother, level->stencil, FSAI_NEAREST));
    }
    TRY(comm_agree(comm, allocate_vectors(multigrid, 1)));
    return factor_levels(multigrid);
}

static Status reshape_finest(Multigrid *multigrid, FsaiShape shape)
{
    CycleLevel *level = &multigrid->levels[0];
    fsai_smoother_free(&level->smoother);
    return fsai_smoother_create(&level->smoother, level->stencil, shape);
}

Status multigrid_strengthen(Multigrid *multigrid)
{
    assert(multigrid->hierarchy.count > 1);
    TRY(reshape_finest(multigrid, FSAI_BALL));
    fsai_smoother_factor(&multigrid->levels[0].smoother, multigrid->levels[0].stencil);
    return estimate_eigenvalue(multigrid, 0);
}

Status multigrid_update(Multigrid *multigrid)
{
    if (multigrid_is_strengthened(multigrid))
        TRY(reshape_finest(multigrid, FSAI_NEAREST));
    TRY(hierarchy_update(&multigrid->hierarchy));
    return factor_levels(multigrid);
}

Status multigrid_restabilise(Multigrid *multigrid)
{
    return multigrid->hierarchy.count > 1 ? estimate_eigenvalue(multigrid, 0) : multigrid_update(multigrid);
}

void multigrid_free(Multigrid *multigrid)
{
    direct_free(&multigrid->coarsest);
    for (int k = 0; multigrid->levels && k < multigrid->hierarchy.count; k++) {
        workspace_free(&multigrid->levels[k].workspace);
        fsai_smoother_free(&multigrid->levels[k].smoother);
        free(multigrid->levels[k].vectors);
    }
    memory_release(&multigrid->levels);
    hierarchy_free(&multigrid->hierarchy);
}

#include "normal/term/penalty.h"

#include "base/core/memory.h"
#include "base/core/random.h"
#include "simd/kernels.h"
#include "spline/basis.h"
#include "spline/gram.h"

#include <string.h>

/* On any one axis, a derivative has the order 0, 1 or 2. */
enum { ORDERS = 3, MAX_SUMMANDS = 16 };

const char *const PENALTY_NAMES[PENALTY_COUNT] = {"space", "tension", "time", "rate"};

/* A weight times the square of one mixed derivative. */
typedef struct Summand {
    double weight;
    int orders[MAX_AXES];
} Summand;

typedef struct Summands {
    int count;
    Summand items[MAX_SUMMANDS];
} Summands;

/* For each axis, the Gram matrices over the ghosted box: [distance][order][index]. */
typedef struct Grams {
    double *of[MAX_AXES];
} Grams;

bool penalty_applies(PenaltyKind kind, int spatial_axes, bool timed)
{
    const bool needs_space = kind != PENALTY_TIME;
    const bool needs_time = kind == PENALTY_TIME || kind == PENALTY_RATE;
    return (spatial_axes > 0 || !needs_space) && (timed || !needs_time);
}

bool penalty_is_zero(const Penalty *penalty)
{
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        if (penalty->weights[kind] > 0)
            return false;
    return penalty->kappa == 0;
}

/* The summand differentiates once along each of the `count` axes listed. */
static void add_summand(Summands *summands, double weight, int count, const int *axes)
{
    if (weight == 0)
        return;
    assert(summands->count < MAX_SUMMANDS);
    Summand *summand = &summands->items[summands->count++];
    summand->weight = weight;
    for (int k = 0; k < count; k++)
        summand->orders[axes[k]]++;
}

static Summands list_summands(const Penalty *penalty, const Space *space)
{
    const double *weights = penalty->weights;
    const int time = space->count - 1;
    Summands summands = {0};
    for (int i = 0; i < space_spatial_axes(space); i++) {
        add_summand(&summands, weights[PENALTY_TENSION], 1, &i);
        for (int j = 0; j <= i; j++) {
            const double copies = i == j ? 1 : 2;
            add_summand(&summands, copies * weights[PENALTY_SPACE], 2, (int[]){i, j});
            if (space->timed)
                add_summand(&summands, copies * weights[PENALTY_RATE], 3, (int[]){i, j, time});
        }
    }
    if (space->timed)
        add_summand(&summands, weights[PENALTY_TIME], 2, (int[]){time, time});
    return summands;
}

void penalty_stencil_width(const Penalty *penalty, const Space *space, int stencil_width[MAX_AXES])
{
    const Summands summands = list_summands(penalty, space);
    for (int a = 0; a < MAX_AXES; a++) {
        stencil_width[a] = space->axes[a].degree;
        for (int s = 0; s < summands.count; s++)
            stencil_width[a] =
                (int)max64(stencil_width[a], gram_bandwidth(&space->axes[a], summands.items[s].orders[a]));
    }
}

static void grams_free(Grams *grams)
{
    for (int a = 0; a < MAX_AXES; a++)
        free(grams->of[a]);
}

static double *gram_row(const Grams *grams, const Box *box, int axis, int64_t distance, int order)
{
    return grams->of[axis] + (distance * ORDERS + order) * box_extent(box, axis);
}

/* The entries at the edge of the ghosted box also need the spans just outside it. */
static Status make_grams(Grams *grams, const Subdomain *subdomain, int a)
{
    const Axis *axis = &subdomain->space->axes[a];
    const Box *box = &subdomain->ghosted.box;
    const Box wide = subdomain_widen(subdomain->space, box, subdomain->stencil_width);
    const int64_t distances = subdomain->stencil_width[a] + 1;
    const int64_t plane_stride = box_extent(&wide, a);
    TRY(ALLOCATE(grams->of[a], distances * ORDERS * box_extent(box, a)));
    for (int order = 0; order < ORDERS && gram_bandwidth(axis, order) < distances; order++) {
        SCOPED(axis_map_free) AxisMap root = {0};
        SCOPED_MEMORY double *gram = NULL;
        TRY(gram_root(axis, order, wide.low[a], wide.high[a], &root));
        TRY(ALLOCATE(gram, distances * plane_stride));
        gram_add(&root, wide.low[a], plane_stride, gram);
        for (int64_t d = 0; d < distances; d++)
            memcpy(gram_row(grams, box, a, d, order), gram + d * plane_stride + box->low[a] - wide.low[a],
                   (size_t)box_extent(box, a) * sizeof *gram);
    }
    return DRAPE_OK;
}

/* Along a row, every summand is a multiple of one of the three Gram matrices of axis 0. */
static void add_to_plane(const Stencil *stencil, const Summands *summands, const Grams *grams,
                         const int64_t distance[MAX_AXES])
{
    const Box *box = &stencil->subdomain->ghosted.box;
    const int64_t length = box_extent(box, 0);
    for (Cursor row = box_rows(box); row.valid; cursor_next(&row)) {
        double multiples[ORDERS] = {0};
        for (int s = 0; s < summands->count; s++) {
            const Summand *summand = &summands->items[s];
            double multiple = summand->weight;
            for (int a = 1; a < stencil->subdomain->space->count; a++)
                multiple *= gram_row(grams, box, a, distance[a], summand->orders[a])[row.at[a] - box->low[a]];
            multiples[summand->orders[0]] += multiple;
        }
        kernels_active()->combine(stencil_plane(stencil, distance) + row.ordinal * length,
                                  gram_row(grams, box, 0, distance[0], 0), length, multiples, ORDERS, length);
    }
}

Status penalty_add(const Penalty *penalty, const Stencil *stencil)
{
    const Subdomain *subdomain = stencil->subdomain;
    const Summands summands = list_summands(penalty, subdomain->space);
    if (penalty->kappa > 0) {
        const int64_t count = box_volume(&subdomain->ghosted.box);
        for (int64_t i = 0; i < count; i++)
            stencil->planes[i] += penalty->kappa;
    }
    if (summands.count == 0)
        return DRAPE_OK;
    SCOPED(grams_free) Grams grams = {0};
    for (int a = 0; a < subdomain->space->count; a++)
        TRY(make_grams(&grams, subdomain, a));
    for (Cursor d = box_points(&stencil->distances); d.valid; cursor_next(&d))
        add_to_plane(stencil, &summands, &grams, d.at);
    stencil_trim(stencil);
    return DRAPE_OK;
}

Status penalty_add_at_time(const Penalty *penalty, const Stencil *stencil, double time)
{
    const Subdomain *subdomain = stencil->subdomain;
    const Box *box = &subdomain->ghosted.box;
    const int t = subdomain->space->count - 1;
    const Axis *axis = &subdomain->space->axes[t];
    const Penalty spatial = {.weights = {[PENALTY_SPACE] = penalty->weights[PENALTY_SPACE],
                                         [PENALTY_TENSION] = penalty->weights[PENALTY_TENSION]}};
    const Summands summands = list_summands(&spatial, subdomain->space);
    assert(!axis->periodic);
    if (summands.count == 0 || box_volume(box) == 0)
        return DRAPE_OK;
    SCOPED(grams_free) Grams grams = {0};
    for (int a = 0; a <= t; a++)
        TRY(make_grams(&grams, subdomain, a));

    /* The product of the B-splines at that time takes the place of its integral. */
    double values[MAX_ORDER];
    const int64_t span = axis_span(axis, time);
    basis_values(axis, span, time, 0, values);
    for (int64_t d = 0; d <= subdomain->stencil_width[t]; d++) {
        double *row = memset(gram_row(&grams, box, t, d, 0), 0, (size_t)axis->size * sizeof *row);
        for (int64_t j = 0; j + d <= axis->degree; j++)
            row[span + j] = values[j] * values[j + d];
    }
    for (Cursor d = box_points(&stencil->distances); d.valid; cursor_next(&d))
        add_to_plane(stencil, &summands, &grams, d.at);
    stencil_trim(stencil);
    return DRAPE_OK;
}

/* Multiplies a local array along one axis by the Gram matrix R' R, in place. */
static Status apply_gram(const Subdomain *subdomain, int a, int order, double *values)
{
    const Box *box = &subdomain->ghosted.box;
    SCOPED(axis_map_free) AxisMap root = {0};
    SCOPED_MEMORY double *derivatives = NULL;
    TRY(gram_root(&subdomain->space->axes[a], order, box->low[a], box->high[a], &root));
    Box rows = *box;
    rows.low[a] = root.row_low;
    rows.high[a] = root.row_high;
    TRY(ALLOCATE(derivatives, box_volume(&rows)));
    axis_map_add(&root, a, box, values, &rows, derivatives);
    memset(values, 0, (size_t)box_volume(box) * sizeof *values);
    axis_map_add_transposed(&root, a, &rows, derivatives, box, values);
    return DRAPE_OK;
}

static void subtract_owned(const GhostedBox *ghosted, double weight, const double *local, double *owned)
{
    for (Cursor c = box_points(&ghosted->owned); c.valid; cursor_next(&c))
        owned[c.ordinal] -= weight * local[box_offset(&ghosted->box, c.at)];
}

Status penalty_subtract_product(const Penalty *penalty, const Subdomain *subdomain, const double *local,
                                double *owned)
{
    const Summands summands = list_summands(penalty, subdomain->space);
    const Box *box = &subdomain->ghosted.box;
    SCOPED_MEMORY double *product = NULL;
    TRY(ALLOCATE(product, box_volume(box)));
    subtract_owned(&subdomain->ghosted, penalty->kappa, local, owned);
    for (int s = 0; s < summands.count; s++) {
        box_copy(box, box, local, box, product);
        for (int a = 0; a < subdomain->space->count; a++)
            TRY(apply_gram(subdomain, a, summands.items[s].orders[a], product));
        subtract_owned(&subdomain->ghosted, summands.items[s].weight, product, owned);
    }
    return DRAPE_OK;
}

/* Adds `size` times Rademacher variables, that is, random signs, on a box of rows of the penalty's
 * Cholesky factor. Each sign depends only on the seed and the global index of its row. */
static void add_random_signs(const Subdomain *subdomain, const Box *rows, uint64_t seed, double size,
                             double *local)
{
    Box all = subdomain->partition->whole;
    for (int a = 0; a < MAX_AXES; a++)
        all.high[a] += subdomain->stencil_width[a];
    for (Cursor row = box_rows(rows); row.valid; cursor_next(&row)) {
        double *first = local + box_offset(&subdomain->ghosted.box, row.at);
        const int64_t number = box_offset(&all, row.at);
        for (int64_t i = 0; i < box_extent(rows, 0); i++)
            first[i] += random_for(seed, number + i).counter & 1 ? size : -size;
    }
}

/* Replaces `*values` by a new local array: its product along one axis with U', where U' U is the Gram
 * matrix. */
static Status apply_cholesky_factor(const Subdomain *subdomain, const Box *rows, int a, int order,
                                    double **values)
{
    const Box *box = &subdomain->ghosted.box;
    SCOPED(axis_map_free) AxisMap factor = {0};
    SCOPED_MEMORY double *from = *values;
    *values = NULL;
    TRY(gram_triangle(&subdomain->space->axes[a], order, rows->low[a], rows->high[a], &factor));
    TRY(ALLOCATE(*values, box_volume(box)));
    axis_map_add_transposed(&factor, a, box, from, box, *values);
    return DRAPE_OK;
}

Status penalty_add_random_rhs(const Penalty *penalty, const Subdomain *subdomain, uint64_t seed,
                              double *local)
{
    const Summands summands = list_summands(penalty, subdomain->space);
    const GhostedBox *ghosted = &subdomain->ghosted;
    const int64_t count = box_volume(&ghosted->box);
    if (penalty->kappa > 0)
        add_random_signs(subdomain, &ghosted->owned, random_mix(seed), sqrt(penalty->kappa), local);
    /* A periodic axis is unrolled, and the rank at its end also takes the rows past that end. */
    Box rows = ghosted->owned;
    for (int a = 0; a < MAX_AXES; a++)
        if (rows.high[a] == subdomain->space->axes[a].size)
            rows.high[a] = ghosted->box.high[a];
    for (int s = 0; s < summands.count && count > 0; s++) {
        SCOPED_MEMORY double *values = NULL;
        TRY(ALLOCATE(values, count));
        add_random_signs(subdomain, &rows, random_mix(seed) + 1 + (uint64_t)s, sqrt(summands.items[s].weight),
                         values);
        for (int a = 0; a < subdomain->space->count; a++)
            TRY(apply_cholesky_factor(subdomain, &rows, a, summands.items[s].orders[a], &values));
        for (int64_t i = 0; i < count; i++)
            local[i] += values[i];
    }
    return DRAPE_OK;
}

/* The trace of a Kronecker product is the product of the traces, and that of R' R is the sum of the
 * squares of R. */
Status penalty_trace(const Penalty *penalty, const Space *space, PenaltyKind kind, double *trace)
{
    Penalty alone = {0};
    alone.weights[kind] = penalty->weights[kind];
    const Summands summands = list_summands(&alone, space);
    *trace = 0;
    for (int s = 0; s < summands.count; s++) {
        double product = summands.items[s].weight;
        for (int a = 0; a < space->count; a++) {
            const Axis *axis = &space->axes[a];
            const int order = summands.items[s].orders[a];
            SCOPED(axis_map_free) AxisMap root = {0};
            TRY(gram_root(axis, order, 0, axis->size + (axis->periodic ? gram_bandwidth(axis, order) : 0),
                          &root));
            double squares = 0;
            for (int64_t i = 0; i < root.row_high * root.width; i++)
                squares += root.weights[i] * root.weights[i];
            product *= squares;
        }
        *trace += product;
    }
    return DRAPE_OK;
}

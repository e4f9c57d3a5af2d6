#include "normal/term/folded.h"

#include "base/core/memory.h"
#include "simd/kernels.h"

/* An ordered pair of indices on one axis. Its offsets add up over the axes, and its signs multiply. */
typedef struct Pair {
    int64_t one; /* the offsets of its ends in Pairs.rows */
    int64_t other;
    int64_t entry; /* the offset of its entry in the planes */
    double sign;
} Pair;

typedef struct PairLists {
    Pair *of[MAX_AXES];
    Box counts;
} PairLists;

Folded folded_of(const Stencil *stencil)
{
    return (Folded){stencil->subdomain->ghosted.box, stencil->distances, stencil->plane_stride,
                    stencil->planes, stencil->is_twisted};
}

IndexSpace index_space_of(const Subdomain *subdomain)
{
    IndexSpace indices = {.box = subdomain->partition->whole};
    for (int a = 0; a < MAX_AXES; a++) {
        indices.wraps[a] = subdomain->space->axes[a].periodic;
        indices.stencil_width[a] = subdomain->stencil_width[a];
    }
    return indices;
}

static int64_t wrap_into(const Box *box, int axis, int64_t index)
{
    if (index < box->high[axis])
        return index;
    return box->low[axis] + (index - box->low[axis]) % max64(box_extent(box, axis), 1);
}

int64_t index_space_number(const IndexSpace *indices, const int64_t index[MAX_AXES])
{
    int64_t wrapped[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++)
        wrapped[a] = wrap_into(&indices->box, a, index[a]);
    return box_offset(&indices->box, wrapped);
}

Status pairs_create(Pairs *pairs, const IndexSpace *indices, const Box *anchors)
{
    *pairs = (Pairs){.anchors = *anchors, .touched = *anchors};
    for (int a = 0; a < MAX_AXES && box_volume(anchors) > 0; a++) {
        const int64_t end = anchors->high[a] + indices->stencil_width[a];
        pairs->touched.high[a] = indices->wraps[a] ? end : min64(end, indices->box.high[a]);
        pairs->limit[a] = pairs->touched.high[a];
    }
    TRY(ALLOCATE(pairs->rows, box_volume(&pairs->touched)));
    for (Cursor c = box_points(&pairs->touched); c.valid; cursor_next(&c))
        pairs->rows[c.ordinal] = index_space_number(indices, c.at);
    return DRAPE_OK;
}

void pairs_free(Pairs *pairs)
{
    memory_release(&pairs->rows);
}

static void pair_lists_free(PairLists *lists)
{
    for (int a = 0; a < MAX_AXES; a++)
        free(lists->of[a]);
}

static Status list_axis(const Folded *folded, const Pairs *pairs, int a, PairLists *lists)
{
    const Box *touched = &pairs->touched;
    const int64_t stride = box_stride(touched, a);
    TRY(ALLOCATE(lists->of[a], 2 * folded->distances.high[a] * box_extent(&pairs->anchors, a)));
    Pair *pair = lists->of[a];
    const bool is_signed = folded->is_twisted && a < 2;
    const int64_t least_distance = is_signed ? 1 : 0;
    for (int64_t d = least_distance; d < folded->distances.high[a]; d++) {
        const int64_t plane = d * box_stride(&folded->distances, a) * folded->plane_stride;
        const int64_t end = min64(pairs->anchors.high[a], pairs->limit[a] - d);
        for (int64_t i = pairs->anchors.low[a]; i < end; i++) {
            const int64_t near = (i - touched->low[a]) * stride;
            const int64_t entry = plane + (i - folded->box.low[a]) * box_stride(&folded->box, a);
            *pair++ = (Pair){near + d * stride, near, entry, 1};
            if (d > 0)
                *pair++ = (Pair){near, near + d * stride, entry, is_signed ? -1 : 1};
        }
    }
    lists->counts.high[a] = pair - lists->of[a];
    return DRAPE_OK;
}

/* Is called for each pair in the lower triangle, whose rows are i >= j. */
typedef void PairAction(double *entry, double sign, int64_t i, int64_t j, const void *context);

/* Runs through the tensor product of the pairs of the axes. It is inlined, so that the action is inlined
 * too. */
static inline __attribute__((always_inline)) Status for_each_pair(const Folded *folded, const Pairs *pairs,
                                                                  PairAction *action, const void *context)
{
    SCOPED(pair_lists_free) PairLists lists = {0};
    for (int a = 0; a < MAX_AXES; a++)
        TRY(list_axis(folded, pairs, a, &lists));
    for (Cursor c = box_rows(&lists.counts); c.valid; cursor_next(&c)) {
        Pair base = {.sign = 1};
        for (int a = 1; a < MAX_AXES; a++) {
            const Pair *pair = &lists.of[a][c.at[a]];
            base = (Pair){base.one + pair->one, base.other + pair->other, base.entry + pair->entry,
                          base.sign * pair->sign};
        }
        for (const Pair *pair = lists.of[0]; pair < lists.of[0] + lists.counts.high[0]; pair++) {
            const int64_t i = pairs->rows[base.one + pair->one];
            const int64_t j = pairs->rows[base.other + pair->other];
            if (i >= j)
                action(folded->planes + base.entry + pair->entry, base.sign * pair->sign, i, j, context);
        }
    }
    return DRAPE_OK;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): it is a PairAction */
static void unfold_pair(double *entry, double sign, int64_t i, int64_t j, const void *columns)
{
    ((double *const *)columns)[j][i] += sign * *entry;
}

Status folded_add_to_dense(const Folded *folded, const Pairs *pairs, double *const *columns)
{
    return for_each_pair(folded, pairs, unfold_pair, columns);
}

/* A pair below the diagonal also stands for its mirror image. */
static inline double fold_weight(double sign, int64_t i, int64_t j)
{
    return i == j ? sign : 2 * sign;
}

static void fold_pair(double *entry, double sign, int64_t i, int64_t j, const void *columns)
{
    *entry += fold_weight(sign, i, j) * ((double *const *)columns)[j][i];
}

Status folded_add_dense(const Folded *folded, const Pairs *pairs, double *const *columns)
{
    return for_each_pair(folded, pairs, fold_pair, columns);
}

typedef struct Factors {
    const Kernels *kernels;
    Matrix columns;
    double scale;
} Factors;

static void fold_product(double *entry, double sign, int64_t i, int64_t j, const void *context)
{
    const Factors *factors = context;
    const Matrix columns = factors->columns;
    *entry += fold_weight(sign, i, j) * factors->scale *
              factors->kernels->dot(matrix_column(columns, i), matrix_column(columns, j), columns.rows);
}

Status folded_add_products(const Folded *folded, const Pairs *pairs, Matrix columns, double scale)
{
    return for_each_pair(folded, pairs, fold_product, &(Factors){kernels_active(), columns, scale});
}

static void fold_crossed(double *entry, double sign, int64_t i, int64_t j, const void *context)
{
    const Factors *factors = context;
    const int64_t half = factors->columns.rows / 2;
    const double *one = matrix_column(factors->columns, i);
    const double *other = matrix_column(factors->columns, j);
    *entry +=
        fold_weight(sign, i, j) * factors->scale *
        (factors->kernels->dot(one, other + half, half) + factors->kernels->dot(one + half, other, half));
}

Status folded_add_crossed(const Folded *folded, const Pairs *pairs, Matrix columns, double scale)
{
    return for_each_pair(folded, pairs, fold_crossed, &(Factors){kernels_active(), columns, scale});
}

typedef struct Coupling {
    const Kernels *kernels;
    const int64_t *inside;
    Matrix from;
    Matrix to;
} Coupling;

/* NOLINTNEXTLINE(readability-non-const-parameter): it is a PairAction */
static void couple_pair(double *entry, double sign, int64_t i, int64_t j, const void *context)
{
    const Coupling *coupling = context;
    const int64_t *inside = coupling->inside;
    if ((inside[i] < 0) == (inside[j] < 0))
        return;
    const int64_t inner = max64(inside[i], inside[j]);
    const int64_t outer = inside[i] < 0 ? i : j;
    const double weight = -sign * *entry;
    coupling->kernels->combine(matrix_column(coupling->to, inner), matrix_column(coupling->from, outer), 0,
                               &weight, 1, coupling->to.rows);
}

Status folded_subtract_coupling(const Folded *folded, const Pairs *pairs, const int64_t *inside, Matrix from,
                                Matrix to)
{
    return for_each_pair(folded, pairs, couple_pair, &(Coupling){kernels_active(), inside, from, to});
}

void folded_add_to_covariance(const Folded *folded, const double *keep, const Space *space, const Box *cells,
                              const Covariance *covariance)
{
    const Box entries = tiling_entries(&covariance->tiling, space, cells);
    const int64_t order = space->axes[0].degree + 1;
    for (Cursor row = box_rows(&entries); row.valid; cursor_next(&row)) {
        int64_t anchor[MAX_AXES] = {folded->box.low[0]};
        int64_t distance[MAX_AXES] = {0};
        for (int a = 1; a < MAX_AXES; a++) {
            const int64_t offset = row.at[a] - entries.low[a];
            anchor[a] = wrap_into(&folded->box, a, cells->low[a] + offset / (space->axes[a].degree + 1));
            distance[a] = offset % (space->axes[a].degree + 1);
        }
        const int64_t from = box_offset(&folded->distances, distance) * folded->plane_stride +
                             box_offset(&folded->box, anchor);
        double *to = covariance->entries + box_offset(&covariance->box, row.at);
        for (int64_t j = 0; j < box_extent(&entries, 0) / order; j++) {
            const int64_t i = wrap_into(&folded->box, 0, cells->low[0] + j) - folded->box.low[0];
            for (int64_t d = 0; d < order; d++) {
                const int64_t entry = from + d * folded->plane_stride + i;
                const double kept = keep ? keep[entry] : 1;
                to[j * order + d] = kept * to[j * order + d] + folded->planes[entry];
            }
        }
    }
}

double folded_trace(const Folded *normal, const Space *space, const Box *cells, const Covariance *covariance)
{
    Box anchors = *cells;
    Box distances = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < space->count && box_volume(cells) > 0; a++) {
        const Axis *axis = &space->axes[a];
        /* The last cell also accounts for the B-splines that start after it. */
        if (cells->high[a] == axis->spans)
            anchors.high[a] = axis->size;
        distances.high[a] = axis->degree + 1;
    }
    double trace = 0;
    for (Cursor anchor = box_points(&anchors); anchor.valid; cursor_next(&anchor)) {
        int64_t start[MAX_AXES];
        for (int a = 0; a < MAX_AXES; a++) {
            const int64_t span = min64(anchor.at[a], space->axes[a].spans - 1);
            start[a] =
                tiling_start(&covariance->tiling, space, a, span) + (anchor.at[a] - span) * distances.high[a];
        }
        const double *entries = covariance->entries + box_offset(&covariance->box, start);
        const double *planes = normal->planes + box_offset(&normal->box, anchor.at);
        for (Cursor d = box_points(&distances); d.valid; cursor_next(&d))
            trace += entries[box_shift(&covariance->box, d.at)] *
                     planes[box_offset(&normal->distances, d.at) * normal->plane_stride];
    }
    return trace;
}

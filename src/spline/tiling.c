#include "spline/tiling.h"

#include "base/core/memory.h"
#include "spline/basis.h"

Tiling tiling_whole(const Space *space)
{
    Tiling tiling;
    for (int a = 0; a < MAX_AXES; a++)
        tiling.spans[a] = space->axes[a].spans;
    return tiling;
}

Box tiling_tiles(const Tiling *tiling, const Box *cells)
{
    Box tiles = {0};
    for (int a = 0; a < MAX_AXES && box_volume(cells) > 0; a++) {
        tiles.low[a] = cells->low[a] / tiling->spans[a];
        tiles.high[a] = divide_up(cells->high[a], tiling->spans[a]);
    }
    return tiles;
}

Box tiling_cells(const Tiling *tiling, const int64_t tile[MAX_AXES], const Box *cells)
{
    Box whole;
    for (int a = 0; a < MAX_AXES; a++) {
        whole.low[a] = tile[a] * tiling->spans[a];
        whole.high[a] = whole.low[a] + tiling->spans[a];
    }
    return box_intersection(&whole, cells);
}

Box tiling_entries(const Tiling *tiling, const Space *space, const Box *cells)
{
    Box entries = {0};
    for (int a = 0; a < MAX_AXES && box_volume(cells) > 0; a++) {
        const int64_t order = space->axes[a].degree + 1;
        entries.low[a] = tiling_start(tiling, space, a, cells->low[a]);
        entries.high[a] = tiling_start(tiling, space, a, cells->high[a] - 1) + order * order;
    }
    return entries;
}

void pair_values(const Axis *axis, int64_t span, double x, int derivative, double *pairs)
{
    const int order = axis->degree + 1;
    double basis[MAX_ORDER];
    basis_values(axis, span, x, derivative, basis);
    for (int j = 0; j < order; j++)
        for (int d = 0; d < order; d++)
            pairs[j * order + d] = j + d < order ? basis[j] * basis[j + d] : 0;
}

Status covariance_create(Covariance *covariance, const Tiling *tiling, const Space *space, const Box *cells)
{
    *covariance = (Covariance){.tiling = *tiling, .box = tiling_entries(tiling, space, cells)};
    return ALLOCATE(covariance->entries, box_volume(&covariance->box));
}

Box covariance_own_box(const Covariance *covariance, const Space *space, const Box *cells)
{
    Box own = covariance->box;
    for (int a = 0; a < space->count && box_volume(cells) > 0; a++)
        if (cells->high[a] < space->axes[a].spans)
            own.high[a] = tiling_start(&covariance->tiling, space, a, cells->high[a]);
    return own;
}

/* The weights of the entries on each axis, for one cell. */
typedef struct PairWeights {
    int64_t cell[MAX_AXES];
    double of[MAX_AXES][MAX_PAIRS];
} PairWeights;

static void weigh_pairs(const Space *space, const double *point, const int *derivative, PairWeights *weights)
{
    for (int a = 0; a < MAX_AXES; a++) {
        const Axis *axis = &space->axes[a];
        const bool is_used = a < space->count;
        const double x = is_used ? point[a] : axis->low;
        weights->cell[a] = axis_span(axis, x);
        pair_values(axis, weights->cell[a], x, is_used ? derivative[a] : 0, weights->of[a]);
    }
}

static double contract(const Covariance *covariance, const Space *space, const PairWeights *weights)
{
    Box alive;
    for (int a = 0; a < MAX_AXES; a++) {
        const int64_t degree = space->axes[a].degree;
        alive.low[a] = tiling_start(&covariance->tiling, space, a, weights->cell[a]);
        alive.high[a] = alive.low[a] + degree * (degree + 1) + 1;
    }
    return box_contract(&covariance->box, covariance->entries, &alive,
                        (const double *[]){weights->of[0], weights->of[1], weights->of[2], weights->of[3]});
}

double covariance_at(const Covariance *covariance, const Space *space, const double *point,
                     const int *derivative)
{
    PairWeights weights;
    weigh_pairs(space, point, derivative, &weights);
    return contract(covariance, space, &weights);
}

/* The part of b_i' b_k that stays the same when i and k are swapped, or with a `sign` of -1 the rest. */
static void cross_pairs(const Axis *axis, int64_t span, double x, double sign, double *pairs)
{
    const int order = axis->degree + 1;
    double values[MAX_ORDER];
    double slopes[MAX_ORDER];
    basis_values(axis, span, x, 0, values);
    basis_values(axis, span, x, 1, slopes);
    for (int j = 0; j < order; j++) {
        for (int d = 0; d < order; d++)
            pairs[j * order + d] =
                j + d < order ? (slopes[j + d] * values[j] + sign * slopes[j] * values[j + d]) / 2 : 0;
    }
}

double covariance_of_gradient(const Covariance *covariance, const Covariance *twist, const Space *space,
                              const double *point)
{
    PairWeights weights;
    weigh_pairs(space, point, (int[MAX_AXES]){0}, &weights);
    double total = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        for (int a = 0; a < 2; a++)
            cross_pairs(&space->axes[a], weights.cell[a], point[a], sign, weights.of[a]);
        total += sign * contract(sign > 0 ? covariance : twist, space, &weights);
    }
    return total;
}

void covariance_scale(const Covariance *covariance, double factor)
{
    const int64_t count = covariance->entries ? box_volume(&covariance->box) : 0;
    for (int64_t i = 0; i < count; i++)
        covariance->entries[i] *= factor;
}

void covariance_free(Covariance *covariance)
{
    memory_release(&covariance->entries);
}

#include "spline/tiling.h"

#include "base/memory.h"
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

double covariance_at(const Covariance *covariance, const Space *space, const double *point,
                     const int *derivative)
{
    double pairs[MAX_AXES][MAX_PAIRS];
    Box alive;
    for (int a = 0; a < MAX_AXES; a++) {
        const Axis *axis = &space->axes[a];
        const bool is_used = a < space->count;
        const double x = is_used ? point[a] : axis->low;
        const int64_t span = axis_span(axis, x);
        alive.low[a] = tiling_start(&covariance->tiling, space, a, span);
        alive.high[a] = alive.low[a] + (int64_t)axis->degree * (axis->degree + 1) + 1;
        pair_values(axis, span, x, is_used ? derivative[a] : 0, pairs[a]);
    }
    return box_contract(&covariance->box, covariance->entries, &alive,
                        (const double *[]){pairs[0], pairs[1], pairs[2], pairs[3]});
}

void covariance_free(Covariance *covariance)
{
    memory_release(&covariance->entries);
}

#include "solve/inverse/tile_size.h"

#include <math.h>

enum { WIDEST_TILE = 64 };

static const double FLOPS_PER_ENTRY = 4.5e4;

static int64_t tile_width(const Space *space, int a, int64_t spans, int64_t margin)
{
    return spans + space->axes[a].degree + 2 * margin;
}

/* By the work of a banded factorisation. */
static bool is_affordable(const Space *space, const int stencil_width[MAX_AXES], const Tiling *tiling,
                          const int64_t *margin)
{
    double variables = 1;
    double entries = 1;
    double layers = 1;
    for (int a = 0; a < space->count; a++) {
        const double width =
            (double)min64(tile_width(space, a, tiling->spans[a], margin[a]), space->axes[a].size);
        variables *= width;
        entries *= (double)tiling->spans[a] * (stencil_width[a] + 1);
        layers = fmax(layers, width / (stencil_width[a] + 0.1));
    }
    return variables * pow(variables / layers, 2) <= FLOPS_PER_ENTRY * entries;
}

/* For the same work, wide tiles are worth more than wide margins. */
static int64_t margin_of(int64_t spans)
{
    return max64(spans / 8, 1);
}

Tiling tiles_choose(const Space *space, const int stencil_width[MAX_AXES], int64_t margin[MAX_AXES])
{
    Tiling tiling = tiling_whole(space);
    for (int64_t spans = WIDEST_TILE; spans >= 2; spans -= divide_up(spans, 8)) {
        for (int a = 0; a < MAX_AXES; a++) {
            const Axis *axis = &space->axes[a];
            /* A whole time line is worth more than its cost. A periodic tile must not meet itself. */
            const int64_t width = tile_width(space, a, spans, margin_of(spans));
            const int64_t longest = a == space_spatial_axes(space) ? width + width / 2 : width;
            const bool is_whole = axis->size < longest + stencil_width[a];
            tiling.spans[a] = is_whole ? axis->spans : spans;
            margin[a] = is_whole ? 0 : margin_of(spans);
        }
        if (is_affordable(space, stencil_width, &tiling, margin))
            break;
    }
    return tiling;
}

#include "input/source/grid_tiles.h"

#include "base/core/memory.h"

#include <math.h>

enum { REACH = 2 }; /* of the extrapolation, in cells */

GridAxis grid_axis_of(const double *nodes, int64_t count, double turn)
{
    GridAxis axis = {.nodes = nodes, .count = count, .turn = turn};
    const double step = fabs(nodes[count - 1] - nodes[0]) / (double)(count - 1);
    const double cells = turn / step;
    if (turn > 0 && fabs(cells - round(cells)) < 0.05 && round(cells) <= (double)count)
        axis.period = llround(cells);
    return axis;
}

double grid_axis_node(const GridAxis *axis, int64_t index)
{
    const double *nodes = axis->nodes;
    const int64_t last = axis->count - 1;
    if (index >= 0 && index <= last)
        return nodes[index];
    if (axis->period > 0) {
        const int64_t inner = modulo(index, axis->period);
        const int64_t turns = (index - inner) / axis->period;
        return nodes[inner] + (double)turns * copysign(axis->turn, nodes[1] - nodes[0]);
    }
    if (index < 0)
        return nodes[0] + (double)index * (nodes[1] - nodes[0]);
    return nodes[last] + (double)(index - last) * (nodes[last] - nodes[last - 1]);
}

/* Indices of a tile that are consecutive in the file too. */
typedef struct Run {
    int64_t stored; /* the first of them in the file, or -1 if they lie past an edge */
    int64_t length;
} Run;

static Run run_from(const GridAxis *axis, int64_t index, int64_t end)
{
    const int64_t stored = axis->period > 0 ? modulo(index, axis->period) : index;
    const int64_t count = axis->period > 0 ? axis->period : axis->count;
    if (stored < 0)
        return (Run){-1, min64(-stored, end - index)};
    if (stored >= count)
        return (Run){-1, end - index};
    return (Run){stored, min64(count - stored, end - index)};
}

static Status read_runs(const GridTiles *tiles, const Run runs[2], double *corner)
{
    if (runs[0].stored < 0 || runs[1].stored < 0)
        return DRAPE_OK;
    const Box window = {{runs[0].stored, runs[1].stored},
                        {runs[0].stored + runs[0].length, runs[1].stored + runs[1].length, 1, 1}};
    SCOPED_MEMORY double *values = NULL;
    TRY(ALLOCATE(values, box_volume(&window)));
    TRY(grid_windows_read(tiles->windows, &window, values));
    for (int64_t j = 0; j < runs[1].length; j++) {
        for (int64_t i = 0; i < runs[0].length; i++) {
            const double value = values[j * runs[0].length + i];
            corner[j * TILE_SIDE + i] = isfinite(value) ? value : (double)NAN;
        }
    }
    return DRAPE_OK;
}

static Status read_tile(const GridTiles *tiles, GridTile *tile)
{
    const int64_t low[] = {tile->first[0] - TILE_HALO, tile->first[1] - TILE_HALO};
    for (int i = 0; i < COUNT_OF(tile->values); i++)
        tile->values[i] = NAN;
    Run runs[2];
    for (int64_t j = 0; j < TILE_SIDE; j += runs[1].length) {
        runs[1] = run_from(&tiles->axes[1], low[1] + j, low[1] + TILE_SIDE);
        for (int64_t i = 0; i < TILE_SIDE; i += runs[0].length) {
            runs[0] = run_from(&tiles->axes[0], low[0] + i, low[0] + TILE_SIDE);
            TRY(read_runs(tiles, runs, &tile->values[j * TILE_SIDE + i]));
        }
    }
    return DRAPE_OK;
}

/* A row or column of a tile. */
typedef struct Line {
    double nodes[TILE_SIDE];
    double values[TILE_SIDE];
} Line;

static double line_value(const Line *line, int i)
{
    return i >= 0 && i < TILE_SIDE ? line->values[i] : (double)NAN;
}

/* From the value at `near`, with the slope to its neighbour on the far side if it has one. */
static double extrapolate(const Line *line, int i, int near)
{
    const int far = near < i ? near - 1 : near + 1;
    const double rise = line_value(line, near) - line_value(line, far);
    if (isnan(rise))
        return line_value(line, near);
    const double slope = rise / (line->nodes[near] - line->nodes[far]);
    return line->values[near] + slope * (line->nodes[i] - line->nodes[near]);
}

/* From the nearer side of a gap, or from both. */
static double fill_value(const Line *line, int i)
{
    for (int distance = 1; distance <= REACH; distance++) {
        const double before = extrapolate(line, i, i - distance);
        const double after = extrapolate(line, i, i + distance);
        if (!isnan(before))
            return isnan(after) ? before : (before + after) / 2;
        if (!isnan(after))
            return after;
    }
    return NAN;
}

static void fill_along(const GridTiles *tiles, GridTile *tile, int axis)
{
    const int64_t along = axis == 0 ? 1 : TILE_SIDE;
    const int64_t across = axis == 0 ? TILE_SIDE : 1;
    Line line;
    for (int i = 0; i < TILE_SIDE; i++)
        line.nodes[i] = grid_axis_node(&tiles->axes[axis], tile->first[axis] - TILE_HALO + i);
    for (int k = 0; k < TILE_SIDE; k++) {
        double *values = tile->values + k * across;
        for (int i = 0; i < TILE_SIDE; i++)
            line.values[i] = values[i * along];
        for (int i = 0; i < TILE_SIDE; i++)
            if (isnan(line.values[i]))
                values[i * along] = fill_value(&line, i);
    }
}

static const double *core_value(const GridTile *tile, int64_t i, int64_t j)
{
    return &tile->values[(j + TILE_HALO) * TILE_SIDE + i + TILE_HALO];
}

static Status load_tile(const GridTiles *tiles, GridTile *tile, const int64_t first[2])
{
    tile->is_loaded = false;
    tile->first[0] = first[0];
    tile->first[1] = first[1];
    TRY(read_tile(tiles, tile));
    for (int j = 0; j < TILE_CORE; j++)
        for (int i = 0; i < TILE_CORE; i++)
            tile->is_valid[j][i] = !isnan(*core_value(tile, i, j));
    fill_along(tiles, tile, 0);
    fill_along(tiles, tile, 1);
    tile->is_loaded = true;
    return DRAPE_OK;
}

Status grid_tiles_find(GridTiles *tiles, const int64_t cell[2], const double **value)
{
    const int64_t i = cell[0] % TILE_CORE;
    const int64_t j = cell[1] % TILE_CORE;
    const int64_t first[] = {cell[0] - i, cell[1] - j};
    GridTile **slot = &tiles->cache[cell[1] / TILE_CORE % CACHE_SIDE][cell[0] / TILE_CORE % CACHE_SIDE];
    if (*slot == NULL)
        TRY(ALLOCATE(*slot, 1));
    GridTile *tile = *slot;
    if (!tile->is_loaded || tile->first[0] != first[0] || tile->first[1] != first[1])
        TRY(load_tile(tiles, tile, first));
    *value = tile->is_valid[j][i] ? core_value(tile, i, j) : NULL;
    return DRAPE_OK;
}

void grid_tiles_free(GridTiles *tiles)
{
    for (int j = 0; j < CACHE_SIDE; j++)
        for (int i = 0; i < CACHE_SIDE; i++)
            memory_release(&tiles->cache[j][i]);
}

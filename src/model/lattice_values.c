/* A model's values on a box of grid nodes; declared in lattice.h. */
#include "model/lattice.h"

#include "base/core/memory.h"
#include "spline/axis_map.h"
#include "spline/basis.h"

#include <string.h>

typedef struct Maps {
    AxisMap of[MAX_AXES];
    bool applied[MAX_AXES];
} Maps;

static void maps_free(Maps *maps)
{
    for (int a = 0; a < MAX_AXES; a++)
        axis_map_free(&maps->of[a]);
}

static Status make_map(const Lattice *lattice, const Box *piece, const ModelFile *model, Layer layer, int a,
                       int derivative, AxisMap *map)
{
    const Space *space = &model->header.space;
    const Axis *axis = &space->axes[a];
    const Interval region = model_interval(&model->header, a);
    const int order = axis->degree + 1;
    TRY(axis_map_create(map, piece->low[a], piece->high[a], layer == LAYER_VALUE ? order : order * order));
    for (int64_t node = piece->low[a]; node < piece->high[a]; node++) {
        const double x = interval_admit(&region, lattice->nodes[a][node]);
        if (isnan(x))
            continue;
        const int64_t span = axis_span(axis, x);
        double weights[MAX_PAIRS];
        (layer == LAYER_VALUE ? basis_values : pair_values)(axis, span, x, derivative, weights);
        axis_map_set_row(map, node,
                         layer == LAYER_VALUE ? span : tiling_start(&model->tiling, space, a, span), weights,
                         map->width);
    }
    return DRAPE_OK;
}

/* The axis that enlarges the array least. Axis 0 is worked without vectors, so it goes early if it can. */
static int next_axis(const Maps *maps, int axes)
{
    int best = 0;
    double least_growth = INFINITY;
    for (int a = 0; a < axes; a++) {
        const AxisMap *map = &maps->of[a];
        const double growth =
            (double)(map->row_high - map->row_low) / (double)max64(map->column_high - map->column_low, 1);
        const double weighted = a == 0 ? fmin(growth, 1) : growth;
        if (!maps->applied[a] && weighted < least_growth) {
            best = a;
            least_growth = weighted;
        }
    }
    return best;
}

static Status apply_map(const AxisMap *map, int a, Box *box, LatticeValues *result)
{
    Box mapped = *box;
    mapped.low[a] = map->row_low;
    mapped.high[a] = map->row_high;
    TRY(RESERVE(result->spare, result->spare_capacity, box_volume(&mapped)));
    memset(result->spare, 0, (size_t)box_volume(&mapped) * sizeof(double));
    axis_map_add(map, a, box, result->values, &mapped, result->spare);
    *result = (LatticeValues){result->spare, result->spare_capacity, result->values, result->capacity};
    *box = mapped;
    return DRAPE_OK;
}

static void blank_outside(const Lattice *lattice, const Box *piece, const ModelHeader *header, int a,
                          double *values)
{
    const Interval region = model_interval(header, a);
    for (int64_t node = piece->low[a]; node < piece->high[a]; node++) {
        if (!isnan(interval_admit(&region, lattice->nodes[a][node])))
            continue;
        Box slice = *piece;
        slice.low[a] = node;
        slice.high[a] = node + 1;
        for (Cursor c = box_points(&slice); c.valid; cursor_next(&c))
            values[box_offset(piece, c.at)] = NAN;
    }
}

Status lattice_evaluate(const Lattice *lattice, const Box *piece, const ModelFile *model, Layer layer,
                        const int derivative[MAX_AXES], LatticeValues *result)
{
    const int axes = model->header.space.count;
    if (box_volume(piece) == 0)
        return DRAPE_OK;
    SCOPED(maps_free) Maps maps = {0};
    Box box = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < axes; a++) {
        TRY(make_map(lattice, piece, model, layer, a, derivative[a], &maps.of[a]));
        box.low[a] = maps.of[a].column_low;
        box.high[a] = maps.of[a].column_high;
    }
    TRY(RESERVE(result->values, result->capacity, box_volume(&box)));
    TRY(model_file_read(model, layer == LAYER_VALUE ? model->coefficients : model->covariance, &box,
                        result->values));
    for (int step = 0; step < axes; step++) {
        const int a = next_axis(&maps, axes);
        TRY(apply_map(&maps.of[a], a, &box, result));
        maps.applied[a] = true;
    }
    for (int64_t i = 0; layer == LAYER_SIGMA && i < box_volume(piece); i++)
        result->values[i] = sigma_of_variance(result->values[i]);
    for (int a = 0; a < axes; a++)
        blank_outside(lattice, piece, &model->header, a, result->values);
    return DRAPE_OK;
}

void lattice_values_free(LatticeValues *result)
{
    free(result->values);
    free(result->spare);
    *result = (LatticeValues){0};
}

#include "input/source/point_builder.h"

#include "input/source/grid_surface.h"

#include <math.h>

Status point_builder_check_noise(double noise)
{
    if (!isnormal(1 / (noise * noise)))
        return REFUSE("its square is out of range; use other units");
    return DRAPE_OK;
}

void point_builder_create(PointBuilder *builder, const Source *source)
{
    const InputSettings *settings = &source->request.settings;
    const int axes = source->frame.count;
    *builder = (PointBuilder){.shape = {.axes = axes, .width = axes + 1, .common_weight = 1},
                              .reads_weights = settings->reader.weight != NULL,
                              .extras_are_sigmas = settings->reader.coordinate_sigmas.count > 0,
                              .noise = settings->noise};
    if (source->has_sigma_or_weight)
        builder->shape.weight_slot = builder->shape.width++;
    builder->shape.extra_slot = builder->shape.width;
    builder->shape.extras = source->extras;
    builder->shape.width += source->extras;
    if (source_is_grouped(source))
        builder->shape.group_slot = builder->shape.width++;
    for (int a = 0; a < MAX_AXES; a++)
        builder->region[a] = (Interval){-INFINITY, INFINITY, 0};
    if (builder->noise > 0)
        builder->shape.common_weight = 1 / (builder->noise * builder->noise);
    assert(isnormal(builder->shape.common_weight));
}

static Status weigh(const PointBuilder *builder, double sigma_or_weight, double *weight)
{
    *weight = builder->reads_weights
                  ? sigma_or_weight
                  : 1 / (sigma_or_weight * sigma_or_weight + builder->noise * builder->noise);
    if (sigma_or_weight < 0)
        return REFUSE("the %s %g is negative; mend it, or give --nodata %.15g if it marks a missing one",
                      builder->reads_weights ? "weight" : "sigma", sigma_or_weight, sigma_or_weight);
    if (isinf(*weight))
        return REFUSE("a sigma of %g would give the point infinite weight; add a floor with --noise",
                      sigma_or_weight);
    return DRAPE_OK;
}

static Status check_sigmas(const PointShape *shape, const double *point)
{
    for (const double *sigma = point + shape->extra_slot; sigma < point + shape->extra_slot + shape->extras;
         sigma++) {
        if (*sigma < 0) {
            return REFUSE("a coordinate has the negative sigma %g; mend it, or give --nodata %.15g if it "
                          "marks a missing one",
                          *sigma, *sigma);
        }
    }
    return DRAPE_OK;
}

/* The general way, for a row that is not plainly inside the region. */
static RowFate admit_row(const PointBuilder *builder, double *point)
{
    for (int k = 0; k < builder->shape.width; k++)
        if (!isfinite(point[k]))
            return ROW_MISSING;
    for (int a = 0; a < builder->shape.axes; a++) {
        point[a] = interval_admit(&builder->region[a], point[a]);
        if (isnan(point[a]))
            return ROW_OUTSIDE;
    }
    return ROW_USED;
}

static RowFate take_off_reference(GridSurface *reference, double *point, int axes)
{
    point[axes] -= grid_surface_value(reference, point);
    return isnan(point[axes]) ? ROW_OUTSIDE : ROW_USED;
}

/* Counts the dropped rows by their fates, and writes all fates unless `fates` is NULL. */
static Status convert_rows(const PointBuilder *builder, Source *source, double *points, int64_t *dropped,
                           RowFate *fates)
{
    const PointShape shape = builder->shape;
    const int64_t rows = source->batch.rows;
    const double *columns[2 * MAX_AXES + 3];
    for (int k = 0; k < shape.width && rows > 0; k++)
        columns[k] = k > 0 && k == shape.group_slot ? source->grouping.keys : batch_column(&source->batch, k);
    const RowFate *earlier = source->has_fates ? source->fates : NULL;
    GridSurface *reference = source->reference;
    double *point = points;
    for (int64_t row = 0; row < rows; row++) {
        bool plain = true;
        int k = 0;
        for (; k < shape.axes && k < shape.width; k++) {
            point[k] = columns[k][row];
            plain &= (point[k] > builder->region[k].low) & (point[k] < builder->region[k].high);
        }
        for (; k < shape.width; k++) {
            point[k] = columns[k][row];
            plain &= isfinite(point[k]) != 0;
        }
        RowFate fate = plain ? ROW_USED : admit_row(builder, point);
        if (earlier && (fate == ROW_USED || earlier[row] == ROW_OUTSIDE))
            fate = earlier[row];
        if (fate == ROW_USED && reference)
            fate = take_off_reference(reference, point, shape.axes);
        if (fate == ROW_USED && builder->extras_are_sigmas && check_sigmas(&shape, point) != DRAPE_OK)
            return source_blame_row(source, row, DRAPE_BAD_INPUT);
        if (fate == ROW_USED && shape.weight_slot > 0) {
            double *weight = &point[shape.weight_slot];
            if (weigh(builder, *weight, weight) != DRAPE_OK)
                return source_blame_row(source, row, DRAPE_BAD_INPUT);
            fate = *weight > 0 ? ROW_USED : ROW_FILTERED;
        }
        if (fate == ROW_USED)
            point += shape.width;
        else
            dropped[fate]++;
        if (fates)
            fates[row] = fate;
    }
    return reference ? reference->status : DRAPE_OK;
}

Status point_builder_convert(const PointBuilder *builder, Source *source, double *points, int64_t *count,
                             RowFate *fates, RowCounts *row_counts)
{
    int64_t dropped[ROW_FILTERED + 1] = {0};
    TRY(convert_rows(builder, source, points, dropped, fates));
    *count = source->batch.rows - dropped[ROW_MISSING] - dropped[ROW_OUTSIDE] - dropped[ROW_FILTERED];
    row_counts->rows += source->batch.rows + source->rows_passed_over;
    row_counts->points += *count;
    row_counts->missing += dropped[ROW_MISSING];
    row_counts->outside += dropped[ROW_OUTSIDE] + source->rows_passed_over;
    row_counts->filtered += dropped[ROW_FILTERED];
    return DRAPE_OK;
}

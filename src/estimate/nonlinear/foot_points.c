#include "estimate/nonlinear/foot_points.h"

#include "base/core/memory.h"
#include "spline/basis.h"

#include <string.h>

/* On normal noise in the plane and in space: the mean slope of the modified residuals, and the median of the
 * distance for one direction over that of a single residual. */
static const double MEAN_SLOPES[][2] = {
    [LOSS_SQUARES] = {1, 1}, [LOSS_HUBER] = {0.8214, 0.9043}, [LOSS_TUKEY] = {0.7578, 0.8302}};
static const double MEDIAN_RATIOS[2] = {1, 1.2343};

/* The first and the last point keep the ends, or the curve could grow past them. */
static CurveFoot find_foot(const ParametricCurve *curve, const double *point, double start)
{
    const bool is_end = !curve->axis->periodic && (start <= 0 || start >= 1 - 1e-14);
    return is_end ? parametric_curve_foot_at(curve, point, start)
                  : parametric_curve_nearest(curve, point, start);
}

/* For one of the directions across the curve. */
static double square_across(const Orthogonal *orthogonal, const CurveFoot *foot)
{
    return foot->square / (orthogonal->reference.components - 1);
}

/* The modified residual over the true one. */
static double influence_of(const Orthogonal *orthogonal, const CurveFoot *foot, double weight)
{
    if (orthogonal->loss == LOSS_SQUARES)
        return 1;
    const double square = weight * square_across(orthogonal, foot) / (orthogonal->scale * orthogonal->scale);
    return loss_weight(orthogonal->loss, square) /
           MEAN_SLOPES[orthogonal->loss][orthogonal->reference.components - 2];
}

Status foot_points_move_points(void *context, const PointShape *shape, const double *points, int64_t count,
                               double *moved, int64_t width)
{
    const Orthogonal *orthogonal = context;
    const Axis *axis = orthogonal->reference.axis;
    CurveFoot foot = {0};
    for (int64_t i = 0; i < count; i++) {
        const double *point = points + i * shape->width;
        const int component = (int)point[COMPONENT_AXIS];
        double *record = moved + i * width;
        memcpy(record, point, (size_t)(shape->weight_slot + 1) * sizeof *point);
        if (axis == NULL)
            continue;
        /* The components of a point follow one another. */
        if (i == 0 || component == 0 || point[0] != point[-shape->width]) {
            const double *breaks = axis->breaks + (int64_t)point[0];
            foot = find_foot(&orthogonal->reference, point + shape->extra_slot,
                             breaks[0] + fmod(point[0], 1) * (breaks[1] - breaks[0]));
        }
        record[0] = axis_cell_coordinate(axis, foot.parameter);
        record[shape->axes] -=
            (1 - influence_of(orthogonal, &foot, point[shape->weight_slot])) * foot.offset[component];
    }
    return DRAPE_OK;
}

/* ---- Passes over the points ---- */

typedef struct Tour Tour;

/* A point, with its foot on the reference. */
typedef struct Footing {
    const double *point;
    double start; /* its first parameter */
    double weight;
    CurveFoot foot;
} Footing;

/* Is shown each point once. */
typedef void Stop(Tour *tour, const Footing *footing);

struct Tour {
    const Orthogonal *orthogonal;
    Stop *stop;
    Band *band;
    RobustScale *histogram;
    double gain;
};

static void view_points(void *context, const PointShape *shape, const double *points, int64_t count)
{
    Tour *tour = context;
    for (const double *record = points; record < points + count * shape->width; record += shape->width) {
        if (record[COMPONENT_AXIS] >= 1)
            continue;
        const double *point = record + shape->extra_slot;
        const Footing footing = {point, record[0], record[shape->weight_slot],
                                 find_foot(&tour->orthogonal->reference, point, record[0])};
        tour->stop(tour, &footing);
    }
}

/* Adds the point's share of -T. */
static void add_sliding(Tour *tour, const Footing *footing)
{
    const ParametricCurve *curve = &tour->orthogonal->reference;
    const CurveFoot *foot = &footing->foot;
    const double weight = footing->weight;
    const double influence = influence_of(tour->orthogonal, foot, weight);
    const double freedom = foot->slides ? influence / foot->convexity : 0;
    const int components = curve->components;
    const int count = (curve->axis->degree + 1) * components;
    double values[MAX_ORDER];
    double slopes[MAX_ORDER];
    double pulls[MAX_ORDER * CURVE_DIMENSIONS];
    int64_t places[MAX_ORDER * CURVE_DIMENSIONS];
    basis_values(curve->axis, foot->span, foot->parameter, 0, values);
    basis_values(curve->axis, foot->span, foot->parameter, 1, slopes);
    for (int i = 0; i < count; i++) {
        pulls[i] = values[i / components] * foot->tangent[i % components] -
                   slopes[i / components] * foot->offset[i % components];
        places[i] = parametric_curve_band_place(curve, foot->span + i / components, i % components);
    }
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++)
            band_add(tour->band, places[i], places[j], -weight * freedom * pulls[i] * pulls[j]);
    for (int i = 0; i < count && influence != 1; i++) {
        for (int j = i % components; j < count; j += components)
            band_add(tour->band, places[i], places[j],
                     weight * (influence - 1) * values[i / components] * values[j / components]);
    }
}

Status foot_points_sum_sliding(const Orthogonal *orthogonal, PointStore *store, Band *sliding)
{
    TRY(point_store_preview(store, view_points, &(Tour){orthogonal, add_sliding, .band = sliding}));
    comm_sum_all(store->subdomain->comm, sliding->entries, band_entries(sliding));
    return DRAPE_OK;
}

/* Under a robust loss this is of a parabola above it, so the loss gains at least as much. */
static void add_gain(Tour *tour, const Footing *footing)
{
    const CurveFoot next = find_foot(&tour->orthogonal->trial, footing->point, footing->start);
    const double influence = influence_of(tour->orthogonal, &footing->foot, footing->weight);
    tour->gain += footing->weight * influence * (footing->foot.square - next.square);
}

Status foot_points_sum_gain(const Orthogonal *orthogonal, PointStore *store, double *gain)
{
    Tour tour = {.orthogonal = orthogonal, .stop = add_gain};
    TRY(point_store_preview(store, view_points, &tour));
    *gain = comm_sum(store->subdomain->comm, tour.gain);
    return DRAPE_OK;
}

static void add_distance(Tour *tour, const Footing *footing)
{
    const double distance = sqrt(square_across(tour->orthogonal, &footing->foot));
    robust_scale_add_cell(tour->histogram, NULL,
                          &(CellPoints){.count = 1, .value = &distance, .weight = &footing->weight});
}

Status foot_points_find_scale(const Orthogonal *orthogonal, PointStore *store, double variance, double *scale)
{
    const Comm *comm = store->subdomain->comm;
    SCOPED_MEMORY RobustScale *histogram = NULL;
    TRY(comm_agree(comm, ALLOCATE(histogram, 1)));
    histogram->unit = fmax(variance, 1e-200);
    TRY(point_store_preview(store, view_points, &(Tour){orthogonal, add_distance, .histogram = histogram}));
    *scale =
        robust_scale_finish(histogram, comm).median / MEDIAN_RATIOS[orthogonal->reference.components - 2];
    return DRAPE_OK;
}

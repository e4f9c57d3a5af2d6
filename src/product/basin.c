#include "product/basin.h"

#include "base/core/memory.h"
#include "spline/basis.h"

#include <string.h>

/* A slope is no polynomial, and has a kink where the surface is level. */
enum { NODES_FOR_SLOPES = 6 };
static const double EARTH_METRES = 6.4e6;
static const double GROUND_TOLERANCE = 1e-9;

typedef struct Weighing {
    Basin *basin;
    double time;
    Box plane;
    double *weights;
} Weighing;

/* The ground's area varies about as the cosine of the latitude does, whose series gives the degree. */
static int nodes_for_ground(const Ground *ground, const Axis *axis)
{
    double widest = 0;
    for (int64_t s = 0; s < axis->spans; s++)
        widest = fmax(widest, axis->breaks[s + 1] - axis->breaks[s]);
    const double radians = widest * (ground->areas ? ground->unit_metres / EARTH_METRES : M_PI / 180);
    int nodes = 0;
    for (double term = 1; ground_is_curved(ground) && term > GROUND_TOLERANCE && nodes < MAX_NODES;
         term *= radians / 2 / nodes)
        nodes++;
    return nodes;
}

Status basin_create(Basin *basin, const Model *model, const Measure *measure, const Interval bounds[MAX_AXES])
{
    *basin = (Basin){.model = model, .measure = measure};
    memcpy(basin->bounds, bounds, sizeof basin->bounds);
    const ModelHeader *header = &basin->model->header;
    const int spatial = space_spatial_axes(&header->space);
    basin->layer = basin->model->box;
    if (header->space.timed)
        basin->layer.high[spatial] = min64(basin->layer.high[spatial], basin->layer.low[spatial] + 1);
    basin->ground = ground_of(&header->frame);
    if (spatial >= 2)
        TRY(ground_tabulate(&basin->ground, &header->frame,
                            (Interval[]){model_interval(header, 0), model_interval(header, 1)}));
    for (int a = 0; a < min64(spatial, 2); a++) {
        const Axis *axis = &header->space.axes[a];
        const int more = (int)max64(nodes_for_ground(&basin->ground, axis),
                                    basin->measure->kind == MEASURE_SLOPE ? NODES_FOR_SLOPES : 0);
        basin->counts[a] = (int)min64(axis->degree + 1 + more, MAX_NODES);
    }
    return ALLOCATE(basin->weights, box_volume(&basin->layer));
}

Status basin_create_in_sum(Basin *basin, const Model *term, const Model *sum, const Measure *measure,
                           const Interval bounds[MAX_AXES])
{
    assert(measure->kind == MEASURE_SLOPE);
    TRY(basin_create(basin, term, measure, bounds));
    basin->sum = sum;
    return DRAPE_OK;
}

/* Adds the rule's sum of the B-splines of its cell, or of their derivatives. */
static void add_rule(const Weighing *weighing, const CellRule *rule, const int *orders)
{
    const Axis *axes = weighing->basin->model->header.space.axes;
    double *corner =
        weighing->weights + box_offset(&weighing->plane, (int64_t[MAX_AXES]){rule->cell[0], rule->cell[1]});
    double across[MAX_NODES][MAX_ORDER];
    for (int m = 0; m < rule->counts[0]; m++)
        basis_values(&axes[0], rule->cell[0], rule->nodes[0][m], orders[0], across[m]);
    for (int n = 0; n < rule->counts[1]; n++) {
        double up[MAX_ORDER];
        basis_values(&axes[1], rule->cell[1], rule->nodes[1][n], orders[1], up);
        for (int i = 0; i <= axes[0].degree; i++) {
            double sum = 0;
            for (int m = 0; m < rule->counts[0]; m++)
                sum += rule->weights[n][m] * across[m][i];
            for (int j = 0; j <= axes[1].degree; j++)
                corner[j * box_extent(&weighing->plane, 0) + i] += sum * up[j];
        }
    }
}

static void add_slopes(const Weighing *weighing, CellRule *by_x)
{
    Basin *basin = weighing->basin;
    const Model *whole = basin->sum ? basin->sum : basin->model;
    /* The knots of a sum are nested, so a fine cell lies in one cell of each term. */
    for (int a = 0; a < 2 && basin->sum; a++)
        by_x->cell[a] = axis_span(&basin->model->header.space.axes[a], by_x->nodes[a][0]);
    CellRule by_y = *by_x;
    for (int n = 0; n < by_x->counts[1]; n++) {
        for (int m = 0; m < by_x->counts[0]; m++) {
            const Tilt tilt = measure_tilt(basin->measure, whole,
                                           (double[]){by_x->nodes[0][m], by_x->nodes[1][n], weighing->time});
            const double weight = by_x->weights[n][m];
            basin->total += weight == 0 ? 0 : weight * tilt.value;
            by_x->weights[n][m] = weight == 0 ? 0 : weight * tilt.by[0];
            by_y.weights[n][m] = weight == 0 ? 0 : weight * tilt.by[1];
        }
    }
    add_rule(weighing, by_x, (int[]){1, 0});
    add_rule(weighing, &by_y, (int[]){0, 1});
}

static void weigh_cell(void *context, CellRule *rule)
{
    const Weighing *weighing = context;
    Basin *basin = weighing->basin;
    for (int n = 0; n < rule->counts[1]; n++) {
        for (int m = 0; m < rule->counts[0]; m++) {
            basin->flat_area += rule->weights[n][m];
            rule->weights[n][m] *= ground_area(&basin->ground, rule->nodes[0][m], rule->nodes[1][n]);
            basin->area += rule->weights[n][m];
        }
    }
    if (basin->measure->kind == MEASURE_SLOPE)
        add_slopes(weighing, rule);
    else
        add_rule(weighing, rule, basin->measure->orders);
}

/* Adds the integrals of the B-splines of one axis between two bounds, and returns the length. */
static double integrate_between(const Basin *basin, int a, double low, double high, double *integrals)
{
    const Axis *axis = &basin->model->header.space.axes[a];
    const Box cells = model_cells(basin->model);
    const Quadrature rule = gauss_legendre(axis->degree / 2 + 1);
    double length = 0;
    for (int64_t span = cells.low[a]; span < cells.high[a]; span++) {
        const double start = fmax(axis->breaks[span], low);
        const double width = fmin(axis->breaks[span + 1], high) - start;
        length += fmax(width, 0);
        for (int k = 0; k < rule.count && width > 0; k++) {
            double values[MAX_ORDER];
            basis_values(axis, span, start + width * rule.nodes[k], basin->measure->orders[a], values);
            for (int j = 0; j <= axis->degree; j++)
                integrals[span - cells.low[a] + j] += width * rule.weights[k] * values[j];
        }
    }
    return length;
}

static double integrate_axis(const Basin *basin, int a, double *integrals)
{
    const Interval region = model_interval(&basin->model->header, a);
    const Interval *bounds = &basin->bounds[a];
    if (region.period == 0)
        return integrate_between(basin, a, bounds->low, bounds->high, integrals);
    const double low = bounds->low - region.period * floor((bounds->low - region.low) / region.period);
    const double high = low + fmin(bounds->high - bounds->low, region.period);
    return integrate_between(basin, a, low, high, integrals) +
           integrate_between(basin, a, low - region.period, high - region.period, integrals);
}

/* From the first plane of the weights. */
static Status spread_over_levels(Basin *basin, int64_t plane)
{
    const int64_t levels = box_extent(&basin->layer, 2);
    SCOPED_MEMORY double *integrals = NULL;
    TRY(ALLOCATE(integrals, levels));
    basin->area *= integrate_axis(basin, 2, integrals);
    basin->flat_area *= model_cells(basin->model).low[2] == 0;
    for (int64_t k = levels - 1; k >= 0; k--)
        for (int64_t i = 0; i < plane; i++)
            basin->weights[k * plane + i] = integrals[k] * basin->weights[i];
    return DRAPE_OK;
}

static const Space *finest_space(const Model *sum)
{
    return &sum->header.terms.items[terms_lead(&sum->header.terms)].space;
}

/* Those within the rank's cells of the first spline, where it has the coefficients of every term. */
static Box finest_cells(const Model *sum)
{
    const Space *first = &sum->header.terms.items[0].space;
    Box cells = model_term_cells(sum, 0);
    if (box_volume(&cells) == 0)
        return cells;
    for (int a = 0; a < 2; a++) {
        const Axis *fine = &finest_space(sum)->axes[a];
        const double *breaks = first->axes[a].breaks;
        const bool is_last = cells.high[a] == first->axes[a].spans;
        cells.low[a] = axis_search(fine, breaks[cells.low[a]]);
        cells.high[a] = is_last ? fine->spans : axis_search(fine, breaks[cells.high[a]]);
    }
    return cells;
}

Status basin_weigh(Basin *basin, const Shape *shape, double time)
{
    const Space *space = basin->sum ? finest_space(basin->sum) : &basin->model->header.space;
    const Box cells = basin->sum ? finest_cells(basin->sum) : model_cells(basin->model);
    const Box *layer = &basin->layer;
    memset(basin->weights, 0, (size_t)box_volume(layer) * sizeof *basin->weights);
    basin->area = 0;
    basin->flat_area = 0;
    basin->total = 0;
    if (box_volume(&cells) == 0)
        return DRAPE_OK;
    if (space_spatial_axes(space) == 1) {
        basin->area = integrate_axis(basin, 0, basin->weights);
        basin->flat_area = basin->area;
        return DRAPE_OK;
    }
    Weighing weighing = {basin,
                         time,
                         {{layer->low[0], layer->low[1]}, {layer->high[0], layer->high[1], 1, 1}},
                         basin->weights};
    TRY(polygon_quadrature_visit(shape, space, &cells, basin->counts, &(RuleVisitor){weigh_cell, &weighing}));
    return space_spatial_axes(space) == 3 ? spread_over_levels(basin, box_volume(&weighing.plane)) : DRAPE_OK;
}

void basin_free(Basin *basin)
{
    ground_free(&basin->ground);
    memory_release(&basin->weights);
}

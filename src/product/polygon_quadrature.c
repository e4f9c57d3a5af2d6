#include "product/polygon_quadrature.h"

#include "base/core/memory.h"

#include <string.h>

/* Of a cell, below which what is left of it is rounding. */
static const double NOTHING = 1e-12;

/* The part of an edge in one cell, in that cell's coordinates. Above the cells only u counts. */
typedef struct Stroke {
    int64_t column;
    int64_t row;
    double u[2];
    double v[2];
} Stroke;

typedef struct PolygonQuadrature {
    const Axis *axes;
    const Box *cells;
    Quadrature rules[2];
    Quadrature along;                         /* a stroke */
    double lagrange[2][MAX_NODES][MAX_NODES]; /* the Legendre series of the polynomial of each node */
    Stroke *strokes;
    int64_t count;
    int64_t capacity;
} PolygonQuadrature;

/* Integrals of Legendre polynomials: over a cell, by degree in y and then x; and across it, under its
 * strokes. */
typedef struct Moments {
    double cell[MAX_NODES][MAX_NODES];
    double across[MAX_NODES];
} Moments;

static void polygon_quadrature_free(PolygonQuadrature *quadrature)
{
    free(quadrature->strokes);
}

static void expand_polynomials(PolygonQuadrature *quadrature, int axis)
{
    const Quadrature *rule = &quadrature->rules[axis];
    for (int m = 0; m < rule->count; m++) {
        double *series = quadrature->lagrange[axis][m];
        legendre_values(rule->count - 1, 2 * rule->nodes[m] - 1, series);
        for (int degree = 0; degree < rule->count; degree++)
            series[degree] *= (2 * degree + 1) * rule->weights[m];
    }
}

static Status add_stroke(PolygonQuadrature *quadrature, int64_t column, int64_t row, Edge part)
{
    const Axis *x = &quadrature->axes[0];
    const Axis *y = &quadrature->axes[1];
    const double height = row < quadrature->cells->high[1] ? y->inverse_width[row] : 0;
    if (part.x0 == part.x1)
        return DRAPE_OK;
    TRY(RESERVE(quadrature->strokes, quadrature->capacity, quadrature->count + 1));
    quadrature->strokes[quadrature->count++] =
        (Stroke){column,
                 row,
                 {(part.x0 - x->breaks[column]) * x->inverse_width[column],
                  (part.x1 - x->breaks[column]) * x->inverse_width[column]},
                 {(part.y0 - y->breaks[row]) * height, (part.y1 - y->breaks[row]) * height}};
    return DRAPE_OK;
}

/* The part of an edge with x between two bounds, which it must meet. */
static Edge clip_x(Edge edge, double low, double high)
{
    const double slope = edge.x0 == edge.x1 ? 0 : (edge.y1 - edge.y0) / (edge.x1 - edge.x0);
    const double x0 = fmin(fmax(edge.x0, low), high);
    const double x1 = fmin(fmax(edge.x1, low), high);
    return (Edge){x0, edge.y0 + (x0 - edge.x0) * slope, x1, edge.y1 + (x1 - edge.x1) * slope};
}

static Edge mirrored(Edge edge)
{
    return (Edge){edge.y0, edge.x0, edge.y1, edge.x1};
}

/* The span among the cells that holds a coordinate, or the first past them. */
static int64_t span_at(const PolygonQuadrature *quadrature, int a, double position)
{
    const Axis *axis = &quadrature->axes[a];
    if (position >= axis->breaks[quadrature->cells->high[a]])
        return quadrature->cells->high[a];
    return position < axis->breaks[quadrature->cells->low[a]] ? quadrature->cells->low[a]
                                                              : axis_span(axis, position);
}

static Status cut_into_rows(PolygonQuadrature *quadrature, int64_t column, Edge part)
{
    const double *breaks = quadrature->axes[1].breaks;
    const double top = fmax(part.y0, part.y1);
    if (top < breaks[quadrature->cells->low[1]])
        return DRAPE_OK;
    for (int64_t row = span_at(quadrature, 1, fmin(part.y0, part.y1)); row <= span_at(quadrature, 1, top);
         row++) {
        const double ceiling = row < quadrature->cells->high[1] ? breaks[row + 1] : (double)INFINITY;
        TRY(add_stroke(quadrature, column, row, mirrored(clip_x(mirrored(part), breaks[row], ceiling))));
    }
    return DRAPE_OK;
}

static Status cut_edge(PolygonQuadrature *quadrature, Edge edge)
{
    const double *breaks = quadrature->axes[0].breaks;
    const int64_t last =
        min64(span_at(quadrature, 0, fmax(edge.x0, edge.x1)), quadrature->cells->high[0] - 1);
    for (int64_t column = span_at(quadrature, 0, fmin(edge.x0, edge.x1)); column <= last; column++) {
        const Edge part = clip_x(edge, breaks[column], breaks[column + 1]);
        if (part.x0 != part.x1)
            TRY(cut_into_rows(quadrature, column, part));
    }
    return DRAPE_OK;
}

/* By column, and from the top down. */
static int compare_strokes(const void *one, const void *other)
{
    const Stroke *a = one;
    const Stroke *b = other;
    const int64_t difference = a->column != b->column ? a->column - b->column : b->row - a->row;
    return (difference > 0) - (difference < 0);
}

/* Adds what lies between the stroke and the cell's floor. */
static void add_moments(const PolygonQuadrature *quadrature, const Stroke *stroke, Moments *moments)
{
    const int columns = quadrature->rules[0].count;
    const int rows = quadrature->rules[1].count;
    for (int k = 0; k < quadrature->along.count; k++) {
        const double s = quadrature->along.nodes[k];
        const double weight = quadrature->along.weights[k] * (stroke->u[0] - stroke->u[1]);
        const double v = stroke->v[0] + s * (stroke->v[1] - stroke->v[0]);
        double in_x[MAX_NODES];
        double in_y[MAX_NODES + 1];
        legendre_values(columns - 1, 2 * (stroke->u[0] + s * (stroke->u[1] - stroke->u[0])) - 1, in_x);
        legendre_values(rows, 2 * v - 1, in_y);
        for (int a = 0; a < columns; a++)
            moments->across[a] += weight * in_x[a];
        for (int b = 0; b < rows; b++) {
            const double primitive = b == 0 ? v : (in_y[b + 1] - in_y[b - 1]) / (4 * b + 2);
            for (int a = 0; a < columns; a++)
                moments->cell[b][a] += weight * primitive * in_x[a];
        }
    }
}

static void show_cell(const PolygonQuadrature *quadrature, int64_t column, int64_t row,
                      const Moments *moments, const RuleVisitor *visitor)
{
    CellRule rule;
    double area = 1;
    rule.cell[0] = column;
    rule.cell[1] = row;
    for (int a = 0; a < 2; a++) {
        const double *breaks = quadrature->axes[a].breaks + rule.cell[a];
        area *= breaks[1] - breaks[0];
        rule.counts[a] = quadrature->rules[a].count;
        for (int m = 0; m < rule.counts[a]; m++)
            rule.nodes[a][m] = breaks[0] + (breaks[1] - breaks[0]) * quadrature->rules[a].nodes[m];
    }
    if (area == 0 || fabs(moments->cell[0][0]) < NOTHING)
        return;
    for (int n = 0; n < rule.counts[1]; n++) {
        double series[MAX_NODES] = {0};
        for (int b = 0; b < rule.counts[1]; b++)
            for (int a = 0; a < rule.counts[0]; a++)
                series[a] += area * quadrature->lagrange[1][n][b] * moments->cell[b][a];
        for (int m = 0; m < rule.counts[0]; m++) {
            rule.weights[n][m] = 0;
            for (int a = 0; a < rule.counts[0]; a++)
                rule.weights[n][m] += quadrature->lagrange[0][m][a] * series[a];
        }
    }
    visitor->visit(visitor->context, &rule);
}

/* Takes the strokes of one column, and returns the next. */
static const Stroke *sweep_column(const PolygonQuadrature *quadrature, const Stroke *stroke,
                                  const RuleVisitor *visitor)
{
    const Stroke *end = quadrature->strokes + quadrature->count;
    const int64_t column = stroke->column;
    Moments moments;
    memset(moments.across, 0, sizeof moments.across);
    for (int64_t row = stroke->row; row >= quadrature->cells->low[1]; row--) {
        memset(moments.cell, 0, (size_t)quadrature->rules[1].count * sizeof moments.cell[0]);
        memcpy(moments.cell[0], moments.across, sizeof moments.across);
        for (; stroke < end && stroke->column == column && stroke->row == row; stroke++)
            add_moments(quadrature, stroke, &moments);
        if (row < quadrature->cells->high[1])
            show_cell(quadrature, column, row, &moments, visitor);
        if ((stroke == end || stroke->column != column) && fabs(moments.across[0]) < NOTHING)
            break;
    }
    return stroke;
}

Status polygon_quadrature_visit(const Shape *shape, const Space *space, const Box *cells, const int counts[2],
                                const RuleVisitor *visitor)
{
    SCOPED(polygon_quadrature_free)
    PolygonQuadrature quadrature = {
        .axes = space->axes, .cells = cells, .along = gauss_legendre((counts[0] + counts[1] + 1) / 2)};
    for (int a = 0; a < 2; a++) {
        quadrature.rules[a] = gauss_legendre(counts[a]);
        expand_polynomials(&quadrature, a);
    }
    for (int64_t i = 0; i < shape->count && box_volume(cells) > 0; i++)
        TRY(cut_edge(&quadrature, shape->edges[i]));
    if (quadrature.count == 0)
        return DRAPE_OK;
    qsort(quadrature.strokes, (size_t)quadrature.count, sizeof(Stroke), compare_strokes);
    for (const Stroke *stroke = quadrature.strokes; stroke < quadrature.strokes + quadrature.count;)
        stroke = sweep_column(&quadrature, stroke, visitor);
    return DRAPE_OK;
}

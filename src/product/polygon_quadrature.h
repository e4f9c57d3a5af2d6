/* Quadrature over a shape, cell by cell. Not collective.
 *
 * Every cell has the same Gauss nodes. Their weights are the integrals, over the part of the cell in the
 * shape, of the polynomials that interpolate there, which Green's theorem takes from the edges. So the rule
 * is exact for polynomials of a degree below the number of nodes on each axis, whatever the shape. */
#pragma once

#include "geo/shape.h"
#include "spline/quadrature.h"
#include "spline/space.h"

typedef struct CellRule {
    int64_t cell[2];
    int counts[2];
    double nodes[2][MAX_NODES];
    double weights[MAX_NODES][MAX_NODES]; /* by y, then x */
} CellRule;

typedef struct RuleVisitor {
    void (*visit)(void *context, CellRule *rule);
    void *context;
} RuleVisitor;

/* Shows those of some cells on the first two axes that the shape touches. */
Status polygon_quadrature_visit(const Shape *shape, const Space *space, const Box *cells, const int counts[2],
                                const RuleVisitor *visitor);

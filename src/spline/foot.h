/* The foot point of an observation (x, z) on the graph of a spline f: the shift d that minimises
 *
 *     sum_a (d_a / s_a)^2 + (z - f(x + d))^2,
 *
 * where s_a is the noise of coordinate a over that of the value. Newton's method descends from d = 0, so this
 * is the nearest local minimum. The end pieces continue past the region. */
#pragma once

#include "spline/space.h"

/* A spline over a box of cells, which on a periodic axis may run past the ends. */
typedef struct Graph {
    const Space *space;
    Box cells;
    Box box; /* of the coefficients */
    double *coefficients;
    double precision; /* a step of fewer cells than this is the last */
    bool has_kinks[MAX_AXES];
    double *pieces[MAX_AXES]; /* for each span: 1 over its width, then its B-splines in powers of u - 1/2 */
} Graph;

typedef struct Foot {
    double place[MAX_AXES]; /* in cell coordinates, which an end cell carries on past the region */
    double shift[MAX_AXES]; /* d, in the axes' units */
    double slope[MAX_AXES]; /* at a kink or the limit, that of the plane on which the point has this foot */
} Foot;

/* With zero coefficients. */
Status graph_create(Graph *graph, const Space *space, const Box *cells);
void graph_free(Graph *graph);

/* `place` is x in cell coordinates, and no d_a / s_a exceeds the `limit` in size. Both return false if they
 * would need more cells than the graph has. */
bool foot_find(const Graph *graph, const double *place, double value, const double *spread, double limit,
               Foot *foot);
bool foot_at_shift(const Graph *graph, const double *place, const double *shift, Foot *foot);

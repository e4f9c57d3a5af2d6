/* The Oslo algorithm: a fine coefficient is the blossom of the coarse spline at that B-spline's
 * inner knots. */
#include "spline/insertion.h"

#include "spline/basis.h"

Status insertion_map(AxisMap *map, const Axis *fine, const Axis *coarse, int64_t low, int64_t high)
{
    const int degree = fine->degree;
    TRY(axis_map_create(map, low, high, degree + 1));
    for (int64_t row = low; row < high; row++) {
        /* On a periodic axis, work with the copy of this B-spline that starts inside the region. */
        const int64_t index = fine->periodic ? modulo(row - degree, fine->spans) + degree : row;
        const int64_t turns = (row - index) / fine->spans;
        const int64_t span = axis_search(coarse, axis_knot(fine, index));
        double knots[MAX_ORDER];
        double weights[MAX_ORDER];
        for (int k = 0; k < degree; k++)
            knots[k] = axis_knot(fine, index + 1 + k);
        basis_blossoms(coarse, span, knots, weights);
        axis_map_set_row(map, row, span + turns * coarse->spans, weights, degree + 1);
    }
    return DRAPE_OK;
}

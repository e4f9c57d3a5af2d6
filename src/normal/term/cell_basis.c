#include "normal/term/cell_basis.h"

#include "base/core/memory.h"
#include "normal/term/contraction.h"
#include "spline/basis.h"

static double *bezier_of(const CellBasis *basis, int axis, int64_t span)
{
    const int64_t order = basis->degrees.of[axis] + 1;
    return basis->bezier[axis] + (span - basis->subdomain->cells.low[axis]) * order * order;
}

Status cell_basis_create(CellBasis *basis, const Subdomain *subdomain)
{
    *basis = (CellBasis){.subdomain = subdomain, .degrees = space_degrees(subdomain->space)};
    Box alive = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < subdomain->space->count; a++) {
        const Axis *axis = &subdomain->space->axes[a];
        alive.high[a] = axis->degree + 1;
        TRY(ALLOCATE(basis->bezier[a], box_extent(&subdomain->cells, a) * alive.high[a] * alive.high[a]));
        for (int64_t span = subdomain->cells.low[a]; span < subdomain->cells.high[a]; span++)
            if (axis->inverse_width[span] > 0)
                basis_bezier(axis, span, 0, bezier_of(basis, a, span));
    }
    basis->count = box_volume(&alive);
    TRY(ALLOCATE(basis->shifts, basis->count));
    for (Cursor c = box_points(&alive); c.valid; cursor_next(&c))
        basis->shifts[c.ordinal] = box_shift(&subdomain->ghosted.box, c.at);
    return matrix_create(&basis->design, DESIGN_ROWS, basis->count);
}

/* Describes a cell's spline to the kernels. `first` points to its first coefficient in an array over
 * `box`. */
static inline CellSpline spline_in(const CellBasis *basis, const int64_t cell[MAX_AXES], const Box *box,
                                   const double *first)
{
    CellSpline spline = {.coefficients = first};
    for (int a = 0; a < basis->degrees.axes; a++) {
        spline.bezier[a] = bezier_of(basis, a, cell[a]);
        spline.stride[a] = box_stride(box, a);
    }
    return spline;
}

void cell_basis_values(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                       const double *coefficients, double *values)
{
    const Box *box = &basis->subdomain->ghosted.box;
    const CellSpline spline = spline_in(basis, cell, box, coefficients + box_offset(box, cell));
    kernels_active()->evaluate(&basis->degrees, &spline, points, values);
}

void cell_basis_variances(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                          const Covariance *covariance, double *variances)
{
    int64_t start[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++)
        start[a] = tiling_start(&covariance->tiling, basis->subdomain->space, a, cell[a]);
    const CellSpline spline =
        spline_in(basis, cell, &covariance->box, covariance->entries + box_offset(&covariance->box, start));
    kernels_active()->variance(&basis->degrees, &spline, points, variances);
}

Matrix cell_basis_design(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                         int64_t first)
{
    const CellSpline spline = spline_in(basis, cell, &basis->subdomain->ghosted.box, NULL);
    kernels_active()->design(&basis->degrees, &spline, points, first, basis->design.data);
    return matrix_block(basis->design, 0, 0, min64(points->count - first, DESIGN_ROWS), basis->count);
}

void cell_basis_free(CellBasis *basis)
{
    for (int a = 0; a < MAX_AXES; a++)
        memory_release(&basis->bezier[a]);
    memory_release(&basis->shifts);
    matrix_free(&basis->design);
}

Status visit_column_create(double **column)
{
    return ALLOCATE(*column, MAX_VISIT_POINTS + MAX_LANES);
}

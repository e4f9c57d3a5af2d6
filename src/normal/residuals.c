#include "normal/residuals.h"

#include "base/memory.h"
#include "normal/contraction.h"
#include "spline/basis.h"

static double *bezier_of(const Residuals *residuals, int axis, int64_t span)
{
    const int64_t order = residuals->degrees.of[axis] + 1;
    return residuals->bezier[axis] + (span - residuals->patch->cells.low[axis]) * order * order;
}

Status residuals_create(Residuals *residuals, const Patch *patch, const double *coefficients,
                        const CellVisitor *next)
{
    *residuals = (Residuals){
        .patch = patch, .degrees = space_degrees(patch->space), .coefficients = coefficients, .next = next};
    for (int a = 0; a < patch->space->count; a++) {
        const Axis *axis = &patch->space->axes[a];
        TRY(ALLOCATE(residuals->bezier[a],
                     box_extent(&patch->cells, a) * (axis->degree + 1) * (axis->degree + 1)));
        for (int64_t span = patch->cells.low[a]; span < patch->cells.high[a]; span++)
            if (axis->inverse_width[span] > 0)
                basis_bezier(axis, span, 0, bezier_of(residuals, a, span));
    }
    return ALLOCATE(residuals->values, MAX_VISIT_POINTS + MAX_LANES);
}

void residuals_add_cell(void *residuals, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Residuals *self = residuals;
    const Box *box = &self->patch->window.box;
    CellSpline spline = {.coefficients = self->coefficients + box_offset(box, cell)};
    for (int a = 0; a < self->degrees.axes; a++) {
        spline.bezier[a] = bezier_of(self, a, cell[a]);
        spline.stride[a] = box_stride(box, a);
    }
    kernels_active()->evaluate(&self->degrees, &spline, points, self->values);
    double weighted_squares = 0;
    double squares = 0;
    for (int64_t i = 0; i < points->count; i++) {
        const double residual = points->value[i] - self->values[i];
        self->values[i] = residual;
        weighted_squares += points->weight[i] * residual * residual;
        squares += residual * residual;
    }
    self->weighted_squares += weighted_squares;
    self->squares += squares;
    CellPoints left_over = *points;
    left_over.value = self->values;
    if (self->next)
        self->next->visit(self->next->context, cell, &left_over);
}

void residuals_free(Residuals *residuals)
{
    for (int a = 0; a < MAX_AXES; a++)
        memory_release(&residuals->bezier[a]);
    memory_release(&residuals->values);
}

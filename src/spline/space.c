#include "spline/space.h"

#include "spline/basis.h"

Status space_complete(Space *space)
{
    for (int a = space->count; a < MAX_AXES; a++)
        TRY(axis_create_even(&space->axes[a], 0, 1, 1, 0, false));
    return DRAPE_OK;
}

Status space_add_components(Space *space, int components)
{
    space->is_curve = true;
    return axis_create_even(&space->axes[space->count++], 0, components, components, 0, false);
}

Status space_copy(Space *copy, const Space *space)
{
    *copy = (Space){.count = space->count, .timed = space->timed};
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        TRY(axis_create(&copy->axes[a], axis->breaks, axis->spans + 1, axis->degree, axis->periodic));
    }
    return space_complete(copy);
}

void space_free(Space *space)
{
    for (int a = 0; a < MAX_AXES; a++)
        axis_free(&space->axes[a]);
}

double space_size(const Space *space)
{
    double count = 1;
    for (int a = 0; a < space->count; a++)
        count *= (double)space->axes[a].size;
    return count;
}

Box space_coefficients(const Space *space)
{
    Box box = {0};
    for (int a = 0; a < MAX_AXES; a++)
        box.high[a] = space->axes[a].size;
    return box;
}

Box space_cells(const Space *space)
{
    Box box = {0};
    for (int a = 0; a < MAX_AXES; a++)
        box.high[a] = space->axes[a].spans;
    return box;
}

double space_evaluate(const Space *space, const Box *box, const double *coefficients, const double *point,
                      const int *derivative)
{
    double basis[MAX_AXES][MAX_ORDER] = {{1}, {1}, {1}, {1}};
    Box alive = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        alive.low[a] = axis_span(axis, point[a]);
        alive.high[a] = alive.low[a] + axis->degree + 1;
        basis_values(axis, alive.low[a], point[a], derivative[a], basis[a]);
    }
    return box_contract(box, coefficients, &alive,
                        (const double *[]){basis[0], basis[1], basis[2], basis[3]});
}

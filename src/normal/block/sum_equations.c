#include "normal/block/sum_equations.h"

#include "base/core/memory.h"
#include "normal/term/stencil_product.h"

#include <string.h>

static const Comm *comm_of(const SumEquations *sum)
{
    return sum->design.splines[0].subdomain->comm;
}

/* The first spline always gives the columns, since only it has time. Otherwise the coarser one does. */
static Status add_coupling(SumEquations *sum, const SplineBlock *earlier, const SplineBlock *later)
{
    const bool later_has_rows =
        earlier == sum->design.splines || space_size(&later->term->space) > space_size(&earlier->term->space);
    Coupling *coupling = &sum->couplings[sum->coupling_count++];
    return later_has_rows ? coupling_create(coupling, later, earlier)
                          : coupling_create(coupling, earlier, later);
}

static Status allocate(SumEquations *sum)
{
    const SumDesign *design = &sum->design;
    for (int k = 1; k < design->terms->count; k++) {
        TRY(stencil_create(&sum->normals[k], design->splines[k].subdomain));
        TRY(workspace_create(&sum->workspaces[k], design->splines[k].subdomain));
        for (int earlier = 0; earlier < k; earlier++)
            TRY(add_coupling(sum, &design->splines[earlier], &design->splines[k]));
    }
    TRY(group_rows_create(&sum->groups, design));
    TRY(ALLOCATE(sum->local_right_side, design->local_size));
    TRY(ALLOCATE(sum->local_in, BLOCK_WIDTH * design->local_size));
    TRY(ALLOCATE(sum->local_out, BLOCK_WIDTH * design->local_size));
    return ALLOCATE(sum->product, BLOCK_WIDTH * design->layout.size);
}

Status sum_equations_create(SumEquations *sum, const Terms *terms, const Subdomain *subdomain,
                            const GroupSettings *groups)
{
    *sum = (SumEquations){0};
    TRY(sum_design_create(&sum->design, terms, subdomain, groups));
    return comm_agree(subdomain->comm, allocate(sum));
}

/* ---- Assembly ---- */

void sum_equations_clear(SumEquations *sum)
{
    for (int k = 1; k < sum->design.terms->count; k++)
        stencil_clear(&sum->normals[k]);
    for (int c = 0; c < sum->coupling_count; c++)
        coupling_clear(&sum->couplings[c]);
    group_rows_clear(&sum->groups);
    memset(sum->local_right_side, 0, (size_t)sum->design.local_size * sizeof(double));
}

/* A folded entry is the product of one pair of B-splines on each axis. */
static void add_to_stencil(const Stencil *stencil, const SplineBlock *spline, const SplineRow *row,
                           double weight)
{
    const double *x = row->factors[0];
    const double *y = row->factors[1];
    const int64_t plane_rows = stencil->distances.high[0];
    double *corner = stencil->planes + row->first - spline->start;
    weight *= row->factors[2][0] * row->factors[2][0];
    for (int64_t j = 0; j < spline->orders[1]; j++) {
        for (int64_t dy = 0; j + dy < spline->orders[1]; dy++) {
            const double across = weight * y[j] * y[j + dy];
            for (int64_t dx = 0; dx < spline->orders[0]; dx++) {
                double *entries =
                    corner + (dy * plane_rows + dx) * stencil->plane_stride + j * spline->strides[1];
                for (int64_t i = 0; i + dx < spline->orders[0]; i++)
                    entries[i] += across * x[i] * x[i + dx];
            }
        }
    }
}

static void add_point(SumEquations *sum, const DesignRow *row, double weight, double value)
{
    const SumDesign *design = &sum->design;
    const double weighted_value = weight * value;
    for (int k = 1; k < design->terms->count; k++) {
        add_to_stencil(&sum->normals[k], &design->splines[k], &row->splines[k], weight);
        sum_design_spread(&design->splines[k], &row->splines[k], &weighted_value, 1, sum->local_right_side);
    }
    for (Coupling *coupling = sum->couplings; coupling < sum->couplings + sum->coupling_count; coupling++)
        coupling_add(coupling, &row->splines[coupling->rows - design->splines],
                     &row->splines[coupling->columns - design->splines], weight);
    for (int u = 0; u < design->per_group; u++)
        sum->local_right_side[row->group_first + u] += weighted_value * row->group_entries[u];
    group_rows_add(&sum->groups, row, weight);
}

void sum_equations_add_cell(SumEquations *sum, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    DesignRow row;
    for (int64_t i = 0; i < points->count; i++) {
        sum_design_row(&sum->design, cell, points, i, &row);
        add_point(sum, &row, points->weight[i], points->value[i]);
    }
}

Status sum_equations_finish(SumEquations *sum, double *right_side)
{
    const Layout *layout = &sum->design.layout;
    group_rows_flush(&sum->groups);
    Status status = sum->groups.status;
    for (int c = 0; c < sum->coupling_count && status == DRAPE_OK; c++)
        status = sum->couplings[c].status;
    TRY(comm_agree(comm_of(sum), status));

    for (int k = 1; k < sum->design.terms->count; k++)
        TRY(stencil_sum_ranks(&sum->normals[k]));
    comm_sum_all(comm_of(sum), sum->groups.diagonal, layout->groups.count * sum->design.per_group);
    TRY(sum_design_scatter_all(&sum->design, sum->local_right_side, sum->product));
    const int64_t first = layout->coefficients.count;
    memcpy(right_side + first, sum->product + first, (size_t)(layout->size - first) * sizeof *right_side);
    return DRAPE_OK;
}

/* ---- Products ---- */

Status sum_equations_begin_product(SumEquations *sum, int width, const double *x)
{
    TRY(sum_design_gather(&sum->design, width, x, sum->local_in));
    memset(sum->local_out, 0, (size_t)(width * sum->design.local_size) * sizeof(double));
    for (int c = 0; c < sum->coupling_count; c++)
        coupling_multiply(&sum->couplings[c], width, sum->local_in, sum->local_out);
    return DRAPE_OK;
}

Status sum_equations_end_product(SumEquations *sum, const Stencil *first, const Stencil *others, int width,
                                 const double *x, double *y)
{
    SumDesign *design = &sum->design;
    TRY(sum_design_scatter(design, width, sum->local_out, y));
    TRY(stencil_multiply(first, &design->workspace, width, x, sum->product));
    for (int k = 1; k < design->terms->count; k++) {
        const int64_t start = width * design->layout.terms[k].start;
        TRY(stencil_multiply(&others[k], &sum->workspaces[k], width, x + start, sum->product + start));
    }
    kernels_active()->combine(y, sum->product, 0, &(double){1}, 1, width * design->layout.groups.start);
    return DRAPE_OK;
}

Status sum_equations_multiply(SumEquations *sum, const Stencil *first, const Stencil *others, const double *x,
                              double *y)
{
    const Span groups = sum->design.layout.groups;
    const int count = sum->design.per_group;
    double *sums = memset(span_in(groups, y), 0, (size_t)groups.count * sizeof *y);
    TRY(sum_equations_begin_product(sum, 1, x));
    group_rows_spread(&sum->groups, 1, span_of(groups, x), sum->local_out);
    group_rows_sum(&sum->groups, 1, sum->local_in, sums);
    comm_sum_all(comm_of(sum), sums, groups.count);
    for (int64_t u = 0; u < groups.count; u++)
        for (int64_t v = 0; v < count; v++)
            sums[u] += sum->groups.diagonal[u * count + v] * span_of(groups, x)[u - u % count + v];
    return sum_equations_end_product(sum, first, others, 1, x, y);
}

void sum_equations_free(SumEquations *sum)
{
    for (int c = 0; c < sum->coupling_count; c++)
        coupling_free(&sum->couplings[c]);
    for (int k = 0; k < MAX_TERMS; k++) {
        stencil_free(&sum->normals[k]);
        workspace_free(&sum->workspaces[k]);
    }
    group_rows_free(&sum->groups);
    free(sum->local_right_side);
    free(sum->local_in);
    free(sum->local_out);
    free(sum->product);
    sum_design_free(&sum->design);
    *sum = (SumEquations){0};
}

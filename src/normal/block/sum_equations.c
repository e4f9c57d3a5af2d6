#include "normal/block/sum_equations.h"

#include "base/core/memory.h"
#include "domain/halo.h"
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

    TRY(ALLOCATE(sum->local_right_side, design->local_size));
    TRY(ALLOCATE(sum->local_in, BLOCK_WIDTH * design->local_size));
    return ALLOCATE(sum->local_out, BLOCK_WIDTH * design->local_size);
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

void sum_equations_add_row(SumEquations *sum, const DesignRow *row, double weight, double value)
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
}

Status sum_equations_finish(SumEquations *sum, double *right_side)
{
    const SumDesign *design = &sum->design;
    Status status = DRAPE_OK;
    for (int c = 0; c < sum->coupling_count && status == DRAPE_OK; c++)
        status = sum->couplings[c].status;
    TRY(comm_agree(comm_of(sum), status));
    for (int k = 1; k < design->terms->count; k++) {
        const SplineBlock *spline = &design->splines[k];
        TRY(stencil_sum_ranks(&sum->normals[k]));
        TRY(halo_sum(&spline->subdomain->ghosted, sum->local_right_side + spline->start,
                     span_in(design->layout.terms[k], right_side)));
    }
    return DRAPE_OK;
}

void sum_equations_free(SumEquations *sum)
{
    for (int c = 0; c < sum->coupling_count; c++)
        coupling_free(&sum->couplings[c]);
    for (int k = 0; k < MAX_TERMS; k++) {
        stencil_free(&sum->normals[k]);
        workspace_free(&sum->workspaces[k]);
    }

    free(sum->local_right_side);
    free(sum->local_in);
    free(sum->local_out);

    sum_design_free(&sum->design);
    *sum = (SumEquations){0};
}

#include "normal/block/sum_design.h"

#include "base/core/memory.h"
#include "domain/halo.h"
#include "normal/term/penalty.h"
#include "spline/basis.h"

#include <math.h>
#include <string.h>

static Status create_subdomain(SplineBlock *spline, const Subdomain *first)
{
    const Comm *comm = first->comm;
    const Space *space = &spline->term->space;
    const Penalty widest = {.weights = {[PENALTY_SPACE] = 1, [PENALTY_TENSION] = 1}};
    int stencil_width[MAX_AXES];
    Box needed;
    penalty_stencil_width(space_size(space) > 1 ? &widest : &(Penalty){0}, space, stencil_width);
    TRY(comm_agree(comm, term_partition(spline->term, first->space, first->partition, comm->rank,
                                        &spline->partition, &needed)));
    spline->subdomain = &spline->own;
    return subdomain_create_covering(&spline->own, comm, space, &spline->partition, stencil_width, &needed);
}

Status sum_design_create(SumDesign *design, const Terms *terms, const Subdomain *subdomain,
                         const GroupSettings *groups)
{
    *design = (SumDesign){.terms = terms, .groups = *groups};
    Layout *layout = &design->layout;

    for (int k = 0; k < terms->count; k++) {
        SplineBlock *spline = &design->splines[k];
        *spline =
            (SplineBlock){.term = &terms->items[k], .subdomain = subdomain, .start = design->local_size};
        if (k > 0)
            TRY(create_subdomain(spline, subdomain));
        const Box *box = &spline->subdomain->ghosted.box;
        spline->strides[0] = max64(box_extent(box, 2), 1);
        spline->strides[1] = spline->strides[0] * box_extent(box, 0);
        for (int a = 0; a < 3; a++)
            spline->orders[a] = spline->term->space.axes[a].degree + 1;
        design->local_size += box_volume(box);
        layout->terms[k] = (Span){layout->size, subdomain_owned_count(spline->subdomain)};
        layout->size += layout->terms[k].count;
    }
    layout->coefficients = layout->terms[0];
    layout->groups = (Span){layout->size, 0};
    TRY(comm_agree(subdomain->comm, workspace_create(&design->workspace, subdomain)));
    return comm_agree(subdomain->comm,
                      ALLOCATE(design->reference, groups->has_shift ? design->local_size : 0));
}

/* ---- Rows ---- */

/* Rounding must not take a point into the next cell, which another rank may have. */
static double coordinate_of(const Axis *axis, int64_t span, double local)
{
    const double position = axis->breaks[span] + local * (axis->breaks[span + 1] - axis->breaks[span]);
    return position < axis->breaks[span + 1] ? position : nextafter(axis->breaks[span + 1], -INFINITY);
}

static void find_factors(const SplineBlock *spline, const double *point, SplineRow *row)
{
    const Space *space = &spline->term->space;
    row->corner[2] = 0;
    row->factors[2][0] = 1;
    for (int a = 0; a < space->count; a++) {
        const int64_t span = axis_span(&space->axes[a], point[a]);
        basis_values(&space->axes[a], span, point[a], 0, row->factors[a]);
        row->corner[a] = span - spline->subdomain->ghosted.box.low[a];
    }
}

static double contract(const SplineBlock *spline, const SplineRow *row, const double *x, const double *y,
                       const double *local)
{
    double sum = 0;
    for (int j = 0; j < spline->orders[1]; j++) {
        for (int i = 0; i < spline->orders[0]; i++) {
            const double *run = local + row->first + j * spline->strides[1] + i * spline->strides[0];
            double along = 0;
            for (int t = 0; t < spline->orders[2]; t++)
                along += row->factors[2][t] * run[t];
            sum += x[i] * y[j] * along;
        }
    }
    return sum;
}

static void find_slopes(const SumDesign *design, const DesignRow *row, double *slopes)
{
    const int lead = terms_lead(design->terms);
    const SplineBlock *spline = &design->splines[lead];
    const SplineRow *own = &row->splines[lead];
    double derivatives[2][MAX_ORDER];
    for (int a = 0; a < 2; a++)
        basis_values(&spline->term->space.axes[a], own->corner[a] + spline->subdomain->ghosted.box.low[a],
                     row->point[a], 1, derivatives[a]);
    slopes[0] = contract(spline, own, derivatives[0], own->factors[1], design->reference);
    slopes[1] = contract(spline, own, own->factors[0], derivatives[1], design->reference);
}

void sum_design_row(const SumDesign *design, const int64_t cell[MAX_AXES], const CellPoints *points,
                    int64_t i, DesignRow *row)
{
    const Space *first = &design->terms->items[0].space;
    for (int a = 0; a < first->count; a++)
        row->point[a] = coordinate_of(&first->axes[a], cell[a], points->local[a][i]);
    for (int k = 0; k < design->terms->count; k++) {
        const SplineBlock *spline = &design->splines[k];
        const Term *term = spline->term;
        SplineRow *own = &row->splines[k];
        if (term->multiplier == MULTIPLIER_SINE)
            *own = own[-1];
        else
            find_factors(spline, row->point, own);
        own->first = spline->start + own->corner[1] * spline->strides[1] +
                     own->corner[0] * spline->strides[0] + own->corner[2];
        row->multipliers[k] = term->multiplier == MULTIPLIER_COVARIATE
                                  ? points->extras[term->covariate * points->extra_stride + i] - term->mean
                                  : term_multiplier(term, row->point[first->count - 1], 0);
        if (k > 0)
            own->factors[2][0] = row->multipliers[k];
    }
    row->group = points->group ? (int64_t)points->group[i] : 0;
    row->group_entries[0] = 1;
    if (design->groups.has_shift)
        find_slopes(design, row, row->group_entries + design->groups.has_bias);
}

double sum_design_rest(const SumDesign *design, const DesignRow *row, const double *local)
{
    double sum = 0;
    for (int k = 1; k < design->terms->count; k++) {
        const SplineRow *own = &row->splines[k];
        sum += contract(&design->splines[k], own, own->factors[0], own->factors[1], local);
    }

    return sum;
}

void sum_design_spread(const SplineBlock *spline, const SplineRow *row, const double *weights, int64_t width,
                       double *local)
{
    for (int j = 0; j < spline->orders[1]; j++) {
        for (int i = 0; i < spline->orders[0]; i++) {
            double *restrict run =
                local + (row->first + j * spline->strides[1] + i * spline->strides[0]) * width;
            for (int64_t t = 0; t < spline->orders[2]; t++) {
                const double entry = row->factors[0][i] * row->factors[1][j] * row->factors[2][t];
                for (int64_t k = 0; k < width; k++)
                    run[t * width + k] += entry * weights[k];
            }
        }
    }
}

/* ---- Local vectors ---- */

/* Turns `rows` runs of `columns` entries, each of `width` numbers, into `columns` runs of `rows`. */
static void transpose(int64_t rows, int64_t columns, int width, const double *restrict from,
                      double *restrict to)
{
    for (int64_t i = 0; i < rows; i++) {
        for (int64_t j = 0; j < columns; j++)
            for (int64_t k = 0; k < width; k++)
                to[(j * rows + i) * width + k] = from[(i * columns + j) * width + k];
    }
}

Status sum_design_gather(SumDesign *design, int width, const double *x, double *local)
{
    const SplineBlock *first = &design->splines[0];
    const GhostedBox *ghosted = &first->subdomain->ghosted;
    const LocalPair *pair = NULL;
    TRY(workspace_for(&design->workspace, width, &pair));
    TRY(halo_exchange_block(ghosted, width, x, pair->in.values));
    transpose(first->strides[0], box_stride(&ghosted->box, 2), width, pair->in.values,
              local + width * first->start);
    for (int k = 1; k < design->terms->count; k++) {
        const SplineBlock *spline = &design->splines[k];
        TRY(halo_exchange_block(&spline->subdomain->ghosted, width, x + width * design->layout.terms[k].start,
                                local + width * spline->start));
    }
    return DRAPE_OK;
}

Status sum_design_scatter(SumDesign *design, int width, const double *local, double *y)
{
    const SplineBlock *first = &design->splines[0];
    const GhostedBox *ghosted = &first->subdomain->ghosted;
    const LocalPair *pair = NULL;
    TRY(workspace_for(&design->workspace, width, &pair));
    transpose(box_stride(&ghosted->box, 2), first->strides[0], width, local + width * first->start,
              pair->out.values);
    TRY(halo_sum_block(ghosted, width, pair->out.values, y));
    for (int k = 1; k < design->terms->count; k++) {
        const SplineBlock *spline = &design->splines[k];
        TRY(halo_sum_block(&spline->subdomain->ghosted, width, local + width * spline->start,
                           y + width * design->layout.terms[k].start));
    }
    return DRAPE_OK;
}

void sum_design_free(SumDesign *design)
{
    for (int k = 0; k < MAX_TERMS; k++) {
        subdomain_free(&design->splines[k].own);
        partition_free(&design->splines[k].partition);
    }
    workspace_free(&design->workspace);
    memory_release(&design->reference);
}

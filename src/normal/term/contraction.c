#include "normal/term/contraction.h"

#include "base/core/memory.h"
#include "spline/basis.h"

#include <string.h>

Degrees space_degrees(const Space *space)
{
    Degrees degrees = {.axes = space->count};
    for (int a = 0; a < space->count; a++)
        degrees.of[a] = space->axes[a].degree;
    return degrees;
}

/* T[i][d], for a span counted from the rank's first. */
static double *table_entry(const ContractionAxis *axis, int64_t span, int i, int d)
{
    return axis->table + ((span * (axis->degree + 1) + i) * axis->distances + d) * axis->moment_count;
}

static int distances_from(const ContractionAxis *axis, int i)
{
    return (int)min64(axis->distances, axis->degree + 1 - i);
}

static void fill_table(const ContractionAxis *axis, Contracted what, const double *bezier, int64_t span)
{
    const int64_t order = axis->degree + 1;
    double unity[MAX_ORDER]; /* the constant 1, as a polynomial of degree p */
    for (int m = 0; m < order; m++)
        unity[m] = binomial(axis->degree, m);
    for (int i = 0; i < order; i++) {
        const double *spline = bezier + i * order;
        for (int d = 0; d < distances_from(axis, i); d++) {
            double *entry = table_entry(axis, span, i, d);
            if (axis->moment_count == order) {
                memcpy(entry, spline, (size_t)order * sizeof *entry);
            } else if (what == CONTRACT_PRODUCTS) {
                bezier_multiply(spline, bezier + (i + d) * order, axis->degree, entry);
            } else {
                /* On the last axis the moments of w z have the degree 2p, so the degree is elevated. */
                bezier_multiply(spline, unity, axis->degree, entry);
            }
        }
    }
}

static Status make_table(Contraction *contraction, int a, Contracted what)
{
    ContractionAxis *axis = &contraction->axes[a];
    const Axis *knots = &contraction->subdomain->space->axes[a];
    const Box *cells = &contraction->subdomain->cells;
    TRY(ALLOCATE(axis->table,
                 box_extent(cells, a) * (axis->degree + 1) * axis->distances * axis->moment_count));
    for (int64_t span = cells->low[a]; span < cells->high[a]; span++) {
        double bezier[MAX_ORDER * MAX_ORDER];
        if (knots->inverse_width[span] == 0)
            continue;
        basis_bezier(knots, span, 0, bezier);
        fill_table(axis, what, bezier, span - cells->low[a]);
    }
    return DRAPE_OK;
}

/* The number of combinations of distances on the axes before `a`. */
static int64_t planes_before(const Contraction *contraction, int a)
{
    int64_t planes = 1;
    for (int b = 0; b < a; b++)
        planes *= contraction->axes[b].planes;
    return planes;
}

Status contraction_create(Contraction *contraction, const Subdomain *subdomain, Contracted what,
                          double *output, int64_t plane_stride)
{
    *contraction = (Contraction){.subdomain = subdomain, .plane_stride = plane_stride};
    contraction->output = output;
    const Degrees degrees = space_degrees(subdomain->space);
    const bool products = what == CONTRACT_PRODUCTS;
    int64_t later = 1;
    for (int a = degrees.axes - 1; a >= 0; a--) {
        const int p = degrees.of[a];
        const bool is_last = a == degrees.axes - 1;
        contraction->axes[a] = (ContractionAxis){.degree = p,
                                                 .distances = products ? p + 1 : 1,
                                                 .planes = products ? subdomain->stencil_width[a] + 1 : 1,
                                                 .moment_count = products || is_last ? 2 * p + 1 : p + 1,
                                                 .later_count = later};
        later *= is_last ? moment_layout(&degrees).columns : contraction->axes[a].moment_count;
        TRY(make_table(contraction, a, what));
    }
    for (int a = 1; a < degrees.axes; a++) {
        ContractionAxis *axis = &contraction->axes[a];
        axis->pending_size =
            axis[-1].later_count * planes_before(contraction, a) * box_stride(&subdomain->ghosted.box, a);
        TRY(ALLOCATE(axis->pending, axis->pending_size));
    }
    return ALLOCATE(contraction->row, box_extent(&subdomain->ghosted.box, 0) * contraction->axes[0].planes *
                                          contraction->axes[0].later_count);
}

/* Where the sums go once they are contracted along axis `a`, and the stride of their planes there. */
static double *destination(const Contraction *contraction, int a, int64_t *plane_stride)
{
    if (a + 1 == contraction->subdomain->space->count) {
        *plane_stride = contraction->plane_stride;
        return contraction->output;
    }
    *plane_stride = box_stride(&contraction->subdomain->ghosted.box, a + 1);
    return contraction->axes[a + 1].pending;
}

/* The last axis's moments are padded, and the padding need not be carried along. */
static bool is_padding(const Contraction *contraction, int a, int64_t later)
{
    const int last = contraction->subdomain->space->count - 1;
    return a < last &&
           later % contraction->axes[last - 1].later_count >= contraction->axes[last].moment_count;
}

/* Adds the row to its destination, transposed so that its coefficients lie side by side. */
static void flush_row(Contraction *contraction)
{
    const ContractionAxis *axis = &contraction->axes[0];
    const int64_t entry_size = axis->planes * axis->later_count;
    int64_t plane_stride = 0;
    double *output = destination(contraction, 0, &plane_stride);
    for (int64_t begin = contraction->row_low; begin < contraction->row_high; begin += MAX_LANES) {
        const int64_t end = min64(begin + MAX_LANES, contraction->row_high);
        for (int d = 0; d < axis->distances; d++) {
            for (int64_t later = 0; later < axis->later_count; later++) {
                for (int64_t i = begin; i < end; i++)
                    output[(later * axis->planes + d) * plane_stride + i] +=
                        contraction->row[i * entry_size + d * axis->later_count + later];
            }
        }
    }
    memset(contraction->row + contraction->row_low * entry_size, 0,
           (size_t)((contraction->row_high - contraction->row_low) * entry_size) * sizeof(double));
}

static void flush_axis(Contraction *contraction, int a)
{
    const Kernels *kernels = kernels_active();
    const ContractionAxis *axis = &contraction->axes[a];
    const Box *box = &contraction->subdomain->ghosted.box;
    const int64_t span = contraction->cell[a] - contraction->subdomain->cells.low[a];
    const int64_t length = box_stride(box, a);
    const int64_t earlier = planes_before(contraction, a);
    int64_t plane_stride = 0;
    double *output =
        destination(contraction, a, &plane_stride) + (contraction->cell[a] - box->low[a]) * length;
    for (int64_t later = 0; later < axis->later_count; later++) {
        if (is_padding(contraction, a, later))
            continue;
        for (int64_t plane = 0; plane < earlier; plane++) {
            const double *moments = axis->pending + (later * earlier + plane) * length;
            for (int i = 0; i <= axis->degree; i++) {
                for (int d = 0; d < distances_from(axis, i); d++) {
                    kernels->combine(output + ((later * axis->planes + d) * earlier + plane) * plane_stride +
                                         i * length,
                                     moments, axis->later_count * earlier * length,
                                     table_entry(axis, span, i, d), axis->moment_count, length);
                }
            }
        }
    }
    memset(axis->pending, 0, (size_t)axis->pending_size * sizeof(double));
}

static void flush_through(Contraction *contraction, int last_axis)
{
    flush_row(contraction);
    for (int a = 1; a <= last_axis; a++)
        flush_axis(contraction, a);
    contraction->is_pending = false;
}

void contraction_add(Contraction *contraction, const int64_t cell[MAX_AXES], const double *moments)
{
    int slowest_changed = contraction->subdomain->space->count - 1;
    while (slowest_changed > 0 && cell[slowest_changed] == contraction->cell[slowest_changed])
        slowest_changed--;
    if (contraction->is_pending && slowest_changed > 0)
        flush_through(contraction, slowest_changed);

    const Kernels *kernels = kernels_active();
    const ContractionAxis *axis = &contraction->axes[0];
    const int64_t span = cell[0] - contraction->subdomain->cells.low[0];
    const int64_t first = cell[0] - contraction->subdomain->ghosted.box.low[0];
    for (int i = 0; i <= axis->degree; i++) {
        for (int d = 0; d < distances_from(axis, i); d++) {
            kernels->combine(contraction->row + ((first + i) * axis->planes + d) * axis->later_count, moments,
                             axis->later_count, table_entry(axis, span, i, d), axis->moment_count,
                             axis->later_count);
        }
    }
    const int64_t end = first + axis->degree + 1;
    if (contraction->is_pending) {
        contraction->row_low = min64(contraction->row_low, first);
        contraction->row_high = max64(contraction->row_high, end);
    } else {
        contraction->row_low = first;
        contraction->row_high = end;
    }
    memcpy(contraction->cell, cell, sizeof contraction->cell);
    contraction->is_pending = true;
}

void contraction_finish(Contraction *contraction)
{
    if (contraction->is_pending)
        flush_through(contraction, contraction->subdomain->space->count - 1);
}

void contraction_free(Contraction *contraction)
{
    for (int a = 0; a < MAX_AXES; a++) {
        free(contraction->axes[a].table);
        free(contraction->axes[a].pending);
    }
    free(contraction->row);
    *contraction = (Contraction){0};
}

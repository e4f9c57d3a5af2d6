#include "normal/block/coupling.h"

#include "base/core/memory.h"

#include <math.h>
#include <string.h>

static const Box *box_of(const SplineBlock *spline)
{
    return &spline->subdomain->ghosted.box;
}

static Status find_windows(Coupling *coupling, int a)
{
    const Axis *own = &coupling->rows->term->space.axes[a];
    const Axis *other = &coupling->columns->term->space.axes[a];
    const Box *rows = box_of(coupling->rows);
    const Box *columns = box_of(coupling->columns);
    TRY(ALLOCATE(coupling->firsts[a], box_extent(rows, a)));
    int64_t *firsts = coupling->firsts[a];
    for (int64_t i = rows->low[a]; i < rows->high[a]; i++) {
        const double low = own->breaks[max64(i - own->degree, 0)];
        const double high = fmax(nextafter(own->breaks[min64(i + 1, own->spans)], -INFINITY), low);
        const int64_t first = max64(axis_search(other, low), columns->low[a]);
        const int64_t end = min64(axis_search(other, high) + other->degree + 1, columns->high[a]);
        firsts[i - rows->low[a]] = first - columns->low[a];
        coupling->widths[a] = max64(coupling->widths[a], end - first);
    }
    for (int64_t i = 0; i < box_extent(rows, a); i++)
        firsts[i] = min64(firsts[i], box_extent(columns, a) - coupling->widths[a]);
    return DRAPE_OK;
}

Status coupling_create(Coupling *coupling, const SplineBlock *rows, const SplineBlock *columns)
{
    *coupling = (Coupling){.rows = rows, .columns = columns};
    for (int a = 0; a < 2; a++)
        TRY(find_windows(coupling, a));
    coupling->run = coupling->widths[0] * columns->strides[0];
    return ALLOCATE(coupling->windows, box_volume(box_of(rows)));
}

void coupling_clear(Coupling *coupling)
{
    const int64_t count = box_volume(box_of(coupling->rows));
    for (int64_t i = 0; i < count; i++)
        if (coupling->windows[i])
            memset(coupling->windows[i], 0, (size_t)(coupling->run * coupling->widths[1]) * sizeof(double));
}

/* `entries` are the other spline's, in the order of a window. */
static inline __attribute__((always_inline)) void add_entries(const Coupling *coupling, const int *orders,
                                                              const double *restrict entries, double scale,
                                                              double *restrict corner)
{
    const int64_t line = coupling->columns->strides[0];
    const int64_t run = coupling->run;
    for (int64_t j = 0; j < orders[1]; j++) {
        for (int64_t i = 0; i < orders[0]; i++) {
            const double *entry = entries + (j * orders[0] + i) * orders[2];
            double *sum = corner + j * run + i * line;
            for (int64_t t = 0; t < orders[2]; t++)
                sum[t] += scale * entry[t]; /* NOLINT(clang-analyzer-core.*): the caller set them */
        }
    }
}

/* Cubic splines get unrolled loops. */
static void add_to_window(const Coupling *coupling, const double *entries, double scale, double *corner)
{
    static const int timed_cubic[] = {4, 4, 4};
    static const int cubic[] = {4, 4, 1};
    const int *orders = coupling->columns->orders;
    if (memcmp(orders, timed_cubic, sizeof timed_cubic) == 0)
        add_entries(coupling, timed_cubic, entries, scale, corner);
    else if (memcmp(orders, cubic, sizeof cubic) == 0)
        add_entries(coupling, cubic, entries, scale, corner);
    else
        add_entries(coupling, orders, entries, scale, corner);
}

void coupling_add(Coupling *coupling, const SplineRow *row, const SplineRow *column, double weight)
{
    const int *orders = coupling->columns->orders;
    double entries[MAX_ORDER * MAX_ORDER * MAX_ORDER];
    double *entry = entries;
    for (int j = 0; j < orders[1]; j++) {
        for (int i = 0; i < orders[0]; i++)
            for (int t = 0; t < orders[2]; t++)
                *entry++ = column->factors[0][i] * column->factors[1][j] * column->factors[2][t];
    }

    for (int j = 0; j < coupling->rows->orders[1] && coupling->status == DRAPE_OK; j++) {
        const int64_t y = row->corner[1] + j;
        for (int i = 0; i < coupling->rows->orders[0]; i++) {
            const int64_t x = row->corner[0] + i;
            double **window = &coupling->windows[y * coupling->rows->strides[1] + x];
            if (*window == NULL)
                coupling->status = ALLOCATE(*window, coupling->run * coupling->widths[1]);
            if (*window == NULL)
                return;
            const int64_t offset =
                (column->corner[1] - coupling->firsts[1][y]) * coupling->run +
                (column->corner[0] - coupling->firsts[0][x]) * coupling->columns->strides[0] +
                column->corner[2];
            add_to_window(coupling, entries,
                          weight * row->factors[0][i] * row->factors[1][j] * row->factors[2][0],
                          *window + offset);
        }
    }
}

void coupling_multiply(const Coupling *coupling, int width, const double *x, double *y)
{
    const Kernels *kernels = kernels_active();
    const SplineBlock *columns = coupling->columns;
    const int64_t length = max64(box_extent(box_of(coupling->rows), 0), 1);
    const int64_t count = box_volume(box_of(coupling->rows));
    for (int64_t i = 0; i < count; i++) {
        const double *window = coupling->windows[i];
        if (window == NULL)
            continue;
        const int64_t row = (coupling->rows->start + i) * width;
        const int64_t corner = columns->start + coupling->firsts[1][i / length] * columns->strides[1] +
                               coupling->firsts[0][i % length] * columns->strides[0];
        for (int64_t j = 0; j < coupling->widths[1]; j++) {
            const int64_t run = (corner + j * columns->strides[1]) * width;
            kernels->multiply_run(window + j * coupling->run, coupling->run, width, x + row, x + run, y + row,
                                  y + run);
        }
    }
}

void coupling_free(Coupling *coupling)
{
    const int64_t count = coupling->windows ? box_volume(box_of(coupling->rows)) : 0;
    for (int64_t i = 0; i < count; i++)
        free(coupling->windows[i]);
    free(coupling->windows);
    free(coupling->firsts[0]);
    free(coupling->firsts[1]);
    *coupling = (Coupling){0};
}

#include "normal/block/coupling.h"

#include "base/core/memory.h"

#include <math.h>
#include <string.h>

static const Box *box_of(const SplineBlock *spline)
{
    return &spline->subdomain->ghosted.box;
}

Span coupling_overlap(const Axis *own, const Axis *other, int64_t i)
{
    const double low = own->breaks[max64(i - own->degree, 0)];
    const double high = fmax(nextafter(own->breaks[min64(i + 1, own->spans)], -INFINITY), low);
    const int64_t first = axis_search(other, low);
    return (Span){first, axis_search(other, high) + other->degree + 1 - first};
}

static Status find_windows(Coupling *coupling, int a)
{
    const Axis *own = &coupling->rows->term->space.axes[a];
    const Axis *other = &coupling->columns->term->space.axes[a];
    const Box *rows = box_of(coupling->rows);
    const Box *columns = box_of(coupling->columns);
    TRY(ALLOCATE(coupling->overlaps[a], box_extent(rows, a)));
    for (int64_t i = rows->low[a]; i < rows->high[a]; i++) {
        const Span overlap = coupling_overlap(own, other, i);
        const int64_t first = max64(overlap.start, columns->low[a]);
        const int64_t end = min64(overlap.start + overlap.count, columns->high[a]);
        coupling->overlaps[a][i - rows->low[a]] = (Span){first - columns->low[a], max64(end - first, 0)};
    }
    return DRAPE_OK;
}

/* The entries of a window at one y. */
static int64_t run_of(const Coupling *coupling, int64_t x)
{
    return coupling->overlaps[0][x].count * coupling->columns->strides[0];
}

Status coupling_create(Coupling *coupling, const SplineBlock *rows, const SplineBlock *columns)
{
    *coupling = (Coupling){.rows = rows, .columns = columns};
    for (int a = 0; a < 2; a++)
        TRY(find_windows(coupling, a));

    return ALLOCATE(coupling->windows, box_volume(box_of(rows)));
}

void coupling_clear(Coupling *coupling)
{
    const Box *rows = box_of(coupling->rows);
    for (Cursor row = box_points(rows); row.valid; cursor_next(&row)) {
        const int64_t run = run_of(coupling, row.at[0] - rows->low[0]);
        const int64_t entries = run * coupling->overlaps[1][row.at[1] - rows->low[1]].count;
        if (coupling->windows[row.ordinal])
            memset(coupling->windows[row.ordinal], 0, (size_t)entries * sizeof(double));
    }
}

double *coupling_line(Coupling *coupling, const int64_t row[2], const int64_t column[2])
{
    const Span across = coupling->overlaps[1][row[1]];
    const int64_t run = run_of(coupling, row[0]);
    double **window = &coupling->windows[row[1] * coupling->rows->strides[1] + row[0]];
    if (*window == NULL && coupling->status == DRAPE_OK)
        coupling->status = ALLOCATE(*window, run * across.count);
    if (*window == NULL)
        return NULL;
    const int64_t along = column[0] - coupling->overlaps[0][row[0]].start;
    return *window + (column[1] - across.start) * run + along * coupling->columns->strides[0];
}

/* `entries` are the other spline's, in the order of a window. */
static inline __attribute__((always_inline)) void add_entries(const Coupling *coupling, int64_t run,
                                                              const int *orders,
                                                              const double *restrict entries, double scale,
                                                              double *restrict corner)
{
    const int64_t line = coupling->columns->strides[0];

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
static void add_to_window(const Coupling *coupling, int64_t run, const double *entries, double scale,
                          double *corner)
{
    static const int timed_cubic[] = {4, 4, 4};
    static const int cubic[] = {4, 4, 1};
    const int *orders = coupling->columns->orders;
    if (memcmp(orders, timed_cubic, sizeof timed_cubic) == 0)
        add_entries(coupling, run, timed_cubic, entries, scale, corner);
    else if (memcmp(orders, cubic, sizeof cubic) == 0)
        add_entries(coupling, run, cubic, entries, scale, corner);
    else
        add_entries(coupling, run, orders, entries, scale, corner);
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

    for (int j = 0; j < coupling->rows->orders[1]; j++) {
        for (int i = 0; i < coupling->rows->orders[0]; i++) {
            const int64_t place[2] = {row->corner[0] + i, row->corner[1] + j};
            const double scale = weight * row->factors[0][i] * row->factors[1][j] * row->factors[2][0];
            double *line = coupling_line(coupling, place, column->corner);
            if (line)
                add_to_window(coupling, run_of(coupling, place[0]), entries, scale, line + column->corner[2]);
        }
    }
}

/* How many rows from x on, in one line of `windows`, have a window at the same columns. */
static int count_alike(const Coupling *coupling, double *const *windows, int64_t x, int64_t length)
{
    const Span *overlaps = coupling->overlaps[0] + x;
    int count = 0;
    while (count < min64(COUPLED_ROWS, length - x) && windows[x + count] &&
           overlaps[count].start == overlaps->start && overlaps[count].count == overlaps->count)
        count++;
    return count;
}

static void multiply_rows(const Coupling *coupling, const int64_t place[2], int rows, int width,
                          const double *x, double *y)
{
    const SplineBlock *columns = coupling->columns;
    const int64_t first = place[1] * coupling->rows->strides[1] + place[0];
    const int64_t own = (coupling->rows->start + first) * width;
    const Span across = coupling->overlaps[1][place[1]];
    const int64_t length = run_of(coupling, place[0]);
    const int64_t corner = columns->start + coupling->overlaps[0][place[0]].start * columns->strides[0];
    for (int64_t j = 0; j < across.count; j++) {
        const int64_t run = (corner + (across.start + j) * columns->strides[1]) * width;
        const double *entries[COUPLED_ROWS];
        for (int row = 0; row < rows; row++)
            entries[row] = coupling->windows[first + row] + j * length;
        kernels_active()->multiply_runs(entries, rows, length, width, x + own, x + run, y + own, y + run);
    }
}

void coupling_multiply(const Coupling *coupling, int width, const double *x, double *y)
{
    const Box *box = box_of(coupling->rows);
    const int64_t length = box_extent(box, 0);
    for (int64_t line = 0; line < box_extent(box, 1); line++) {
        for (int64_t along = 0; along < length;) {
            const int rows = count_alike(coupling, coupling->windows + line * length, along, length);
            if (rows > 0)
                multiply_rows(coupling, (int64_t[]){along, line}, rows, width, x, y);
            along += max64(rows, 1);
        }
    }
}

void coupling_free(Coupling *coupling)
{
    const int64_t count = coupling->windows ? box_volume(box_of(coupling->rows)) : 0;
    for (int64_t i = 0; i < count; i++)
        free(coupling->windows[i]);
    free(coupling->windows);
    free(coupling->overlaps[0]);
    free(coupling->overlaps[1]);
    *coupling = (Coupling){0};
}

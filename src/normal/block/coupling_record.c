#include "normal/block/coupling_record.h"

#include "base/core/memory.h"
#include "domain/halo.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct Planes {
    const CouplingRecord *stored;
    const GhostedBox *rows;
    Box window; /* on time, x and y */
    double *storage;
    double **list; /* each over the rows' ghosted box, or once they are summed over the owned one */
} Planes;

static void planes_free(Planes *planes)
{
    free(planes->storage);
    free(planes->list);
}

static const Axis *axis_of(const SplineBlock *spline, int a)
{
    return &spline->term->space.axes[a];
}

static Status planes_create(Planes *planes, const CouplingRecord *stored)
{
    const Coupling *coupling = stored->coupling;
    *planes = (Planes){.stored = stored,
                       .rows = &coupling->rows->subdomain->ghosted,
                       .window.high = {stored->times.count, 0, 0, 1}};
    for (int a = 0; a < 2; a++) {
        const Axis *own = axis_of(coupling->rows, a);
        for (int64_t i = 0; i < own->size; i++)
            planes->window.high[a + 1] = max64(planes->window.high[a + 1],
                                               coupling_overlap(own, axis_of(coupling->columns, a), i).count);
    }
    const int64_t count = box_volume(&planes->window);
    const int64_t stride = box_volume(&planes->rows->box);
    TRY(ALLOCATE(planes->storage, count * stride));
    TRY(ALLOCATE(planes->list, count));
    for (int64_t k = 0; k < count; k++)
        planes->list[k] = planes->storage + k * stride;
    return DRAPE_OK;
}

/* One rank must take each entry that is read. It is that with the first cell on which both B-splines are
 * alive. */
static bool takes_entry(const CouplingRecord *stored, int a, int64_t row, int64_t column)
{
    const Axis *own = axis_of(stored->coupling->rows, a);
    const Axis *other = axis_of(stored->coupling->columns, a);
    const double start =
        fmax(own->breaks[max64(row - own->degree, 0)], other->breaks[max64(column - other->degree, 0)]);
    const int64_t cell = axis_search(&stored->first->space->axes[a], start);
    return cell >= stored->first->cells.low[a] && cell < stored->first->cells.high[a];
}

/* Copies the time line at one column of a row's window to the planes, or adds it from there. */
static void exchange_line(const Planes *planes, const int64_t row[MAX_AXES], const int64_t column[MAX_AXES],
                          bool reads)
{
    const CouplingRecord *stored = planes->stored;
    Coupling *coupling = stored->coupling;
    const Box *columns = &coupling->columns->subdomain->ghosted.box;
    int64_t in_window[MAX_AXES] = {0};
    for (int a = 0; a < 2; a++) {
        const int64_t index = columns->low[a] + column[a];
        if (reads && !takes_entry(stored, a, row[a], index))
            return;
        in_window[a + 1] =
            index - coupling_overlap(axis_of(coupling->rows, a), axis_of(coupling->columns, a), row[a]).start;
    }
    const int64_t local_row[2] = {row[0] - planes->rows->box.low[0], row[1] - planes->rows->box.low[1]};
    const int64_t place = box_offset(&planes->rows->box, row);
    double *const *list = planes->list + box_offset(&planes->window, in_window);
    bool has_entries = !reads;
    for (int64_t t = 0; t < stored->times.count; t++)
        has_entries |= list[t][place] != 0;
    double *line = has_entries ? coupling_line(coupling, local_row, column) : NULL;
    for (int64_t t = 0; line && t < stored->times.count; t++) {
        if (reads)
            line[stored->times.start + t] += list[t][place];
        else
            list[t][place] = line[stored->times.start + t];
    }
}

static void exchange_windows(const Planes *planes, bool reads)
{
    const Coupling *coupling = planes->stored->coupling;
    const Box *box = &planes->rows->box;
    const Box rows = box_intersection(box, &planes->stored->rows);
    for (Cursor row = box_points(&rows); row.valid; cursor_next(&row)) {
        if (!reads && coupling->windows[box_offset(box, row.at)] == NULL)
            continue;
        Box window = {.high = {1, 1, 1, 1}};
        for (int a = 0; a < 2; a++) {
            const Span overlap = coupling->overlaps[a][row.at[a] - box->low[a]];
            window.low[a] = overlap.start;
            window.high[a] = overlap.start + overlap.count;
        }
        for (Cursor column = box_points(&window); column.valid; cursor_next(&column))
            exchange_line(planes, row.at, column.at, reads);
    }
}

static Status sum_ranks(const Planes *planes, const Comm *comm)
{
    const int64_t owned = box_volume(&planes->rows->owned);
    SCOPED_MEMORY double *sums = NULL;
    TRY(comm_agree(comm, ALLOCATE(sums, owned)));
    for (int64_t k = 0; k < box_volume(&planes->window); k++) {
        TRY(halo_sum(planes->rows, planes->list[k], sums));
        memcpy(planes->list[k], sums, (size_t)owned * sizeof *sums);
    }
    return DRAPE_OK;
}

void record_coupling(Record *record, const CouplingRecord *stored)
{
    const Comm *comm = stored->first->comm;
    const bool reads = record->pass == RECORD_READ;
    SCOPED(planes_free) Planes planes = {0};
    /* Ranks read on their own, and one of them may have stopped at damage. */
    const Status status = planes_create(&planes, stored);
    if (!record_note(record, reads ? status : comm_agree(comm, status)))
        return;
    if (!reads && record->pass != RECORD_DEFINE) {
        exchange_windows(&planes, false);
        record_note(record, sum_ranks(&planes, comm));
    }
    record_array(record, &(RecordArray){.name = stored->name,
                                        .axes = 2,
                                        .whole = stored->rows,
                                        .own = planes.rows->owned,
                                        .held = reads ? planes.rows->box : planes.rows->owned,
                                        .planes = box_volume(&planes.window),
                                        .plane_list = planes.list});
    if (!reads || record->status != DRAPE_OK)
        return;
    exchange_windows(&planes, true);
    record_note(record, stored->coupling->status);
}

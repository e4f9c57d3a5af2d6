#include "input/source/column_summary.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "input/formats/formats.h"

#include <math.h>

static void add_numbers(const double *numbers, int64_t count, ColumnSummary *summary)
{
    for (int64_t i = 0; i < count; i++) {
        if (!isfinite(numbers[i]))
            continue;
        summary->valid++;
        summary->least = numbers[i] < summary->least ? numbers[i] : summary->least;
        summary->most = numbers[i] > summary->most ? numbers[i] : summary->most;
    }
}

static Status read_chosen(const Comm *comm, Reader *reader, ColumnSummary *columns, int64_t *rows)
{
    SCOPED(batch_free) Batch batch = {0};
    for (int64_t piece = comm->rank; piece - comm->rank < reader->pieces; piece += comm->size) {
        log_progress("reading", (double)piece / (double)reader->pieces);
        batch.rows = 0;
        TRY(comm_agree(comm, piece < reader->pieces ? reader_read(reader, piece, &batch) : DRAPE_OK));
        for (int k = 0; k < reader->chosen_count && batch.rows > 0; k++)
            add_numbers(batch_column(&batch, k), batch.rows, &columns[reader->chosen[k]]);
        *rows += batch.rows;
    }
    return DRAPE_OK;
}

static Status count_shape(const Comm *comm, Reader *reader, int shape, ColumnSummary *columns)
{
    SCOPED_MEMORY int *chosen = NULL;
    int count = 0;
    TRY(comm_agree(comm, ALLOCATE(chosen, reader->column_count)));
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].shape == shape && reader->columns[c].kind <= COLUMN_DATES)
            chosen[count++] = c;
    if (count == 0)
        return DRAPE_OK;
    int64_t rows = 0;
    const Status prepared = comm_agree(comm, reader_prepare(reader, chosen, count, 0, NO_COLUMN));
    /* A variable of too many dimensions to fit is listed without its counts. */
    if (prepared != DRAPE_OK)
        return reader->format == &NETCDF_FORMAT ? DRAPE_OK : prepared;
    TRY(read_chosen(comm, reader, columns, &rows));
    for (int c = 0; c < reader->column_count; c++) {
        if (reader->columns[c].shape != shape)
            continue;
        const ColumnSummary own = columns[c];
        columns[c].rows = comm_count(comm, rows);
        columns[c].valid = comm_count(comm, own.valid);
        columns[c].least = comm_min(comm, own.least);
        columns[c].most = comm_max(comm, own.most);
    }
    return DRAPE_OK;
}

Status column_summaries_create(const Comm *comm, Reader *reader, ColumnSummary **columns)
{
    TRY(comm_agree(comm, ALLOCATE(*columns, reader->column_count)));
    for (int c = 0; c < reader->column_count; c++)
        (*columns)[c] = (ColumnSummary){.least = INFINITY, .most = -INFINITY};
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].shape == c)
            TRY(count_shape(comm, reader, c, *columns));
    return DRAPE_OK;
}

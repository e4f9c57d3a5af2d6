#include "input/census.h"

#include "base/log.h"
#include "base/memory.h"
#include "input/formats.h"

#include <math.h>

static void add_numbers(const double *numbers, int64_t count, ColumnCensus *census)
{
    for (int64_t i = 0; i < count; i++) {
        if (!isfinite(numbers[i]))
            continue;
        census->valid++;
        census->least = numbers[i] < census->least ? numbers[i] : census->least;
        census->most = numbers[i] > census->most ? numbers[i] : census->most;
    }
}

static Status read_chosen(const Team *team, Reader *reader, ColumnCensus *columns, int64_t *rows)
{
    SCOPED(batch_free) Batch batch = {0};
    for (int64_t piece = team->rank; piece - team->rank < reader->pieces; piece += team->size) {
        log_progress("reading", (double)piece / (double)reader->pieces);
        batch.rows = 0;
        TRY(team_agree(team, piece < reader->pieces ? reader_read(reader, piece, &batch) : DRAPE_OK));
        for (int k = 0; k < reader->chosen_count && batch.rows > 0; k++)
            add_numbers(batch_column(&batch, k), batch.rows, &columns[reader->chosen[k]]);
        *rows += batch.rows;
    }
    return DRAPE_OK;
}

static Status count_shape(const Team *team, Reader *reader, int shape, ColumnCensus *columns)
{
    SCOPED_MEMORY int *chosen = NULL;
    int count = 0;
    TRY(team_agree(team, ALLOCATE(chosen, reader->column_count)));
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].shape == shape && reader->columns[c].kind <= COLUMN_DATES)
            chosen[count++] = c;
    if (count == 0)
        return DRAPE_OK;
    int64_t rows = 0;
    const Status prepared = team_agree(team, reader_prepare(reader, chosen, count, 0, NO_COLUMN));
    /* A variable of too many dimensions to fit is listed without its counts. */
    if (prepared != DRAPE_OK)
        return reader->format == &NETCDF_FORMAT ? DRAPE_OK : prepared;
    TRY(read_chosen(team, reader, columns, &rows));
    for (int c = 0; c < reader->column_count; c++) {
        if (reader->columns[c].shape != shape)
            continue;
        const ColumnCensus own = columns[c];
        columns[c].rows = team_count(team, rows);
        columns[c].valid = team_count(team, own.valid);
        columns[c].least = team_min(team, own.least);
        columns[c].most = team_max(team, own.most);
    }
    return DRAPE_OK;
}

Status census_take(const Team *team, Reader *reader, ColumnCensus **columns)
{
    TRY(team_agree(team, ALLOCATE(*columns, reader->column_count)));
    for (int c = 0; c < reader->column_count; c++)
        (*columns)[c] = (ColumnCensus){.least = INFINITY, .most = -INFINITY};
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].shape == c)
            TRY(count_shape(team, reader, c, *columns));
    return DRAPE_OK;
}

/* A caller's table. Unlike a file's, its pieces belong to the rank that holds it. */
#include "input/formats/memory_reader.h"

#include "base/core/memory.h"
#include "input/table/selection.h"

#include <inttypes.h>
#include <string.h>

enum { PIECE_ROWS = 1 << 15 };

static Status open_table(Reader *reader)
{
    const Table *table = reader->table;
    if (table->column_count < 1 || table->column_count > MAX_COLUMNS || table->rows < 0)
        return REFUSE("the table needs 1 to %d columns, and 0 or more rows", MAX_COLUMNS);
    TRY(ALLOCATE(reader->columns, table->column_count));
    reader->column_count = table->column_count;
    for (int c = 0; c < table->column_count; c++) {
        if (table->rows > 0 && (table->columns == NULL || table->columns[c] == NULL))
            return REFUSE("column %d of the table is NULL", c + 1);
        if (table->names && table->names[c])
            column_set_label(&reader->columns[c], table->names[c]);
    }
    return DRAPE_OK;
}

static Status count_pieces(Reader *reader)
{
    reader->pieces = reader->table->make ? reader->table->pieces : divide_up(reader->table->rows, PIECE_ROWS);
    return DRAPE_OK;
}

static Status copy_piece(Reader *reader, int64_t piece, Batch *batch)
{
    if (reader->table->make)
        return reader->table->make(reader->table->context, piece, batch);
    TRY(batch_reserve(batch, reader->chosen_count, PIECE_ROWS));
    batch->rows = min64(PIECE_ROWS, reader->table->rows - piece * PIECE_ROWS);
    for (int k = 0; k < reader->chosen_count; k++) {
        memcpy(batch_column(batch, k), reader->table->columns[reader->chosen[k]] + piece * PIECE_ROWS,
               (size_t)batch->rows * sizeof(double));
        for (int m = 0; m < reader->settings->marker_count; m++)
            batch_blank_out(batch, k, reader->settings->markers[m]);
    }
    return DRAPE_OK;
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    (void)reader;
    text_add(place, "index %" PRId64, piece * PIECE_ROWS + row);
}

const Format MEMORY_FORMAT = {
    .name = "memory",
    .open = open_table,
    .choose_defaults = selection_table_defaults,
    .prepare = count_pieces,
    .read = copy_piece,
    .locate = locate_row,
};

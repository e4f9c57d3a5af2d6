/* Parquet. A piece is a row group or part of one, and its statistics bound it. */
#include "input/parquet/parquet_reader.h"

#include "base/core/memory.h"
#include "input/parquet/parquet_table.h"
#include "input/parquet/wkb.h"
#include "input/table/selection.h"

#include <inttypes.h>
#include <string.h>

enum { LARGEST_PIECE = 1 << 17, LARGEST_BATCH = 1 << 24 };

/* A text may start with these letters too, and a control character follows them here. */
static bool recognise_parquet(const unsigned char *head, int64_t length)
{
    return length > 4 && memcmp(head, "PAR1", 4) == 0 && head[4] < ' ' && !strchr("\t\r\n", head[4]);
}

static Status open_parquet(Reader *reader)
{
    ParquetTable *table = NULL;
    TRY(ALLOCATE(table, 1));
    reader->state = table;
    return parquet_table_open(table, reader);
}

static void close_parquet(Reader *reader)
{
    parquet_table_free(reader->state);
}

/* As for text. pandas stores the numbers of the rows under a name of its own. */
static Status choose_defaults(const Reader *reader, Selection *selection)
{
    const ParquetTable *table = reader->state;
    if (table->point_parts > 0 && selection->model)
        return typed_table_choose_point(reader, selection);
    SCOPED_MEMORY bool *passed_over = NULL;
    TRY(ALLOCATE(passed_over, reader->column_count));
    for (int c = 0; c < reader->column_count; c++) {
        const Column *column = &reader->columns[c];
        const bool numbers_rows =
            column->kind == COLUMN_NUMBERS && strcmp(column->label, "__index_level_0__") == 0;
        passed_over[c] = column->kind == COLUMN_TEXT || numbers_rows || typed_table_repeats_point(reader, c);
    }
    return selection_defaults_except(reader, passed_over, selection);
}

/* Leaves an array of them in the decoder's answer. */
static Status ask_groups(ParquetTable *table, int leaf, const ParquetGroup **groups, int64_t *count)
{
    TRY(decoder_ask(&table->decoder, (DecoderRequest){.verb = PARQUET_GROUPS, .subject = leaf}));
    *groups = (const void *)table->decoder.answer.data;
    *count = table->decoder.answer.length / (int64_t)sizeof **groups;
    return DRAPE_OK;
}

/* Gives each group's run one end of the range of the k-th chosen column. */
static Status bound_runs(const Reader *reader, int k, int end, Piece *runs)
{
    ParquetTable *table = reader->state;
    const ParquetColumn *column = &table->columns[reader->chosen[k]];
    const int part = column->bounds[end] == column->leaf ? column->part : 0;
    const ParquetGroup *groups = NULL;
    int64_t count = 0;
    TRY(ask_groups(table, column->bounds[end], &groups, &count));
    for (int64_t g = 0; g < count; g++)
        runs[g].ranges[k][end] = groups[g].ranges[part][end];
    return DRAPE_OK;
}

static Status prepare_parquet(Reader *reader)
{
    ParquetTable *table = reader->state;
    const ParquetGroup *groups = NULL;
    int64_t count = 0;
    SCOPED_MEMORY Piece *runs = NULL;
    TRY(ask_groups(table, table->columns[0].leaf, &groups, &count));
    TRY(ALLOCATE(runs, count));
    for (int64_t g = 0; g < count; g++)
        runs[g] = piece_unbounded(groups[g].rows);
    for (int k = 0; k < min64(reader->chosen_count, MAX_AXES); k++)
        for (int end = 0; end < 2; end++)
            TRY(bound_runs(reader, k, end, runs));
    const int64_t most = min64(LARGEST_PIECE, LARGEST_BATCH / reader->column_count);
    for (int64_t g = 0; g < count; g++)
        TRY(piece_index_add(&reader->index, runs[g], 1, most));
    return DRAPE_OK;
}

static Status parse_cell(const Reader *reader, int k, ParquetCell cell, double *number)
{
    const ParquetTable *table = reader->state;
    const ParquetColumn *column = &table->columns[reader->chosen[k]];
    if (table->leaves[column->leaf].kind == LEAF_TEXT)
        return typed_table_parse(reader, k, cell.start, cell.start + cell.length, number);
    double point[POINT_PARTS];
    if (wkb_read_point(cell.start, cell.length, point) == 0)
        return REFUSE("its geometry is not one point; keep only the points, and explode multipoints");
    *number = point[column->part];
    return DRAPE_OK;
}

/* From the decoder's answer. A label mostly repeats the one above it. */
static Status parse_cells(Reader *reader, int64_t piece, int k, const Batch *batch)
{
    const ParquetTable *table = reader->state;
    const char *at = table->decoder.answer.data;
    double *numbers = batch_column(batch, k);
    ParquetCell above = {.start = at, .length = -1};
    for (int64_t row = 0; row < batch->rows; row++) {
        const ParquetCell cell = parquet_next_cell(&at);
        Status status = DRAPE_OK;
        if (cell.length == above.length && memcmp(cell.start, above.start, (size_t)cell.length) == 0)
            numbers[row] = numbers[row - 1];
        else
            status = parse_cell(reader, k, cell, &numbers[row]);
        if (status != DRAPE_OK)
            return reader_blame_row(reader, piece, row, status);
        above = cell;
    }
    return DRAPE_OK;
}

/* Decodes a leaf once for all the chosen columns that come from it. */
static Status read_leaf(Reader *reader, int64_t piece, int leaf, const Batch *batch)
{
    ParquetTable *table = reader->state;
    const DecoderRequest request = {PARQUET_READ, leaf, reader->index.items[piece].first, batch->rows};
    TRY(decoder_ask(&table->decoder, request));
    for (int k = 0; k < reader->chosen_count; k++) {
        if (table->columns[reader->chosen[k]].leaf != leaf)
            continue;
        if (table->leaves[leaf].kind >= LEAF_TEXT)
            TRY(parse_cells(reader, piece, k, batch));
        else
            memcpy(batch_column(batch, k), table->decoder.answer.data, (size_t)batch->rows * sizeof(double));
        reader_blank_markers(reader, batch, k);
    }
    return DRAPE_OK;
}

static Status read_parquet(Reader *reader, int64_t piece, Batch *batch)
{
    const ParquetTable *table = reader->state;
    SCOPED_MEMORY bool *is_read = NULL;
    TRY(ALLOCATE(is_read, table->leaf_count));
    TRY(batch_reserve(batch, reader->chosen_count, reader->index.items[piece].rows));
    batch->rows = reader->index.items[piece].rows;
    for (int k = 0; k < reader->chosen_count; k++) {
        const int leaf = table->columns[reader->chosen[k]].leaf;
        if (!is_read[leaf])
            TRY(read_leaf(reader, piece, leaf, batch));
        is_read[leaf] = true;
    }
    return DRAPE_OK;
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    text_add(place, "row %" PRId64, reader->index.items[piece].first + row + 1);
}

static void find_crs(const Reader *reader, const Selection *selection, Text *definition)
{
    const ParquetTable *table = reader->state;
    if (typed_table_takes_point(reader, selection))
        text_add(definition, "%s", text_string(&table->crs));
}

const Format PARQUET_FORMAT = {
    .name = "parquet",
    .needs_path = true,
    .recognise = recognise_parquet,
    .open = open_parquet,
    .choose_defaults = choose_defaults,
    .prepare = prepare_parquet,
    .read = read_parquet,
    .locate = locate_row,
    .find_crs = find_crs,
    .close = close_parquet,
};

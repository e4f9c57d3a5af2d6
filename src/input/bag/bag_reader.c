/* A BAG of variable resolution refines each cell of its coarse grid by a grid of its own. The rows are the
 * nodes of those, cell after cell from the south-west, and a piece is bounded by its cells. The columns are
 * those that a BAG of one resolution has as a raster. */
#include "input/bag/bag_reader.h"

#include "base/core/memory.h"
#include "base/io/nc_file.h"
#include "input/bag/module_bag.h"
#include "input/table/column.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <string.h>

enum { COLUMN_ELEVATION, COLUMN_UNCERTAINTY, COLUMN_X, COLUMN_Y, BAG_COLUMNS };
enum { LEAST_PIECE = 1 << 12, LARGEST_PIECE = 1 << 16 };
static const double NO_DATA = 1e6;

/* The nodes of one refined cell. */
typedef struct Supergrid {
    int64_t first_row;  /* among the reader's */
    int64_t first_node; /* in the file */
    int64_t width;
    int64_t nodes;
    double origin[2];
    double steps[2];
} Supergrid;

typedef struct BagState {
    BagFile *file;
    BagShape shape;
    Supergrid *grids;
    int64_t grid_count;
    int64_t grid_capacity;
    int64_t rows;
} BagState;

static const void *table;

static const BagModule *gdal(void)
{
    return table;
}

static bool recognise_bag(const unsigned char *head, int64_t length)
{
    return ncfile_recognise(head, length) && memmem(head, (size_t)length, "BAG_root", 8) != NULL;
}

static Status refuse_damaged(const Reader *reader, const char *cause)
{
    return REFUSE(
        "%s: cannot read it as a BAG: %s; the file is damaged or cut short, so fetch or make it again",
        reader->path, cause);
}

static Status add_grid(const Reader *reader, const Refinement *cell, int64_t column, int64_t row)
{
    BagState *state = reader->state;
    const double nodes = cell->counts[0] * cell->counts[1];
    if (nodes == 0)
        return DRAPE_OK;
    const double total = (double)state->shape.nodes;
    const bool is_stored = cell->first_node >= 0 && cell->first_node + nodes <= total && cell->counts[0] > 0;
    const bool is_placed = isfinite(cell->steps[0] + cell->steps[1] + cell->offsets[0] + cell->offsets[1]);
    if (!(nodes >= 1) || !is_stored || !is_placed)
        return refuse_damaged(reader, "a refined cell lies outside its nodes");
    const double west = state->shape.corner[0] + state->shape.spacing[0] * (double)column;
    const double south = state->shape.corner[1] + state->shape.spacing[1] * (double)row;
    TRY(RESERVE(state->grids, state->grid_capacity, state->grid_count + 1));
    state->grids[state->grid_count++] =
        (Supergrid){.first_row = state->rows,
                    .first_node = (int64_t)cell->first_node,
                    .width = (int64_t)cell->counts[0],
                    .nodes = (int64_t)nodes,
                    .origin = {west + cell->offsets[0], south + cell->offsets[1]},
                    .steps = {cell->steps[0], cell->steps[1]}};
    state->rows += (int64_t)nodes;
    return DRAPE_OK;
}

static Status list_grids(const Reader *reader)
{
    BagState *state = reader->state;
    const BagShape *shape = &state->shape;
    SCOPED_MEMORY Refinement *cells = NULL;
    TRY(ALLOCATE(cells, shape->columns));
    for (int64_t row = 0; row < shape->rows; row++) {
        Complaint complaint;
        if (!gdal()->read_row(state->file, row, shape->columns, cells, &complaint))
            return refuse_damaged(reader, complaint.text);
        for (int64_t column = 0; column < shape->columns; column++)
            TRY(add_grid(reader, &cells[column], column, row));
    }
    return DRAPE_OK;
}

static Status describe_columns(Reader *reader)
{
    static const char *const names[BAG_COLUMNS] = {"elevation", "uncertainty", "x", "y"};
    TRY(ALLOCATE(reader->columns, BAG_COLUMNS));
    reader->column_count = BAG_COLUMNS;
    for (int c = 0; c < BAG_COLUMNS; c++) {
        column_set_label(&reader->columns[c], names[c]);
        reader->columns[c].is_single = c < COLUMN_X;
    }
    return DRAPE_OK;
}

static Status open_bag(Reader *reader)
{
    BagState *state = NULL;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(error_locate(module_load("bag", "GDAL", &table), "%s, as a BAG", reader->path));
    char absolute[PATH_MAX];
    Complaint complaint = {"its path leads nowhere"};
    if (realpath(reader->local_path, absolute) != NULL)
        state->file = gdal()->open(absolute, &state->shape, &complaint);
    if (state->file == NULL)
        return refuse_damaged(reader, complaint.text);
    if (state->shape.nodes > 0)
        TRY(list_grids(reader));
    reader->is_declined = state->grid_count == 0;
    return reader->is_declined ? DRAPE_OK : describe_columns(reader);
}

static void close_bag(Reader *reader)
{
    BagState *state = reader->state;
    if (state->file)
        gdal()->close(state->file);
    free(state->grids);
}

static Status choose_defaults(const Reader *reader, Selection *selection)
{
    (void)reader;
    for (int a = selection->axes > 0 ? 2 : 0; a < 2; a++)
        selection->coordinates[selection->axes++] = COLUMN_X + a;
    if (selection->value == NO_COLUMN)
        selection->value = COLUMN_ELEVATION;
    return DRAPE_OK;
}

static double node_position(const Supergrid *grid, int64_t node, int axis)
{
    const int64_t index = axis == 0 ? node % grid->width : node / grid->width;
    return grid->origin[axis] + grid->steps[axis] * (double)index;
}

static Status prepare_bag(Reader *reader)
{
    const BagState *state = reader->state;
    for (const Supergrid *grid = state->grids; grid < state->grids + state->grid_count; grid++) {
        Piece run = piece_unbounded(grid->nodes);
        for (int k = 0; k < min64(reader->chosen_count, MAX_AXES); k++) {
            const int axis = reader->chosen[k] - COLUMN_X;
            for (int end = 0; end < 2 && axis >= 0; end++)
                run.ranges[k][end] = node_position(grid, end * (grid->nodes - 1), axis);
        }
        TRY(piece_index_add(&reader->index, run, LEAST_PIECE, LARGEST_PIECE));
    }
    return DRAPE_OK;
}

static int compare_row_with_grid(const void *key, const void *element)
{
    const int64_t row = *(const int64_t *)key;
    const Supergrid *grid = element;
    return (row >= grid->first_row + grid->nodes) - (row < grid->first_row);
}

static const Supergrid *grid_holding(const BagState *state, int64_t row)
{
    return bsearch(&row, state->grids, (size_t)state->grid_count, sizeof *state->grids,
                   compare_row_with_grid);
}

/* Cells whose nodes follow one another in the file are read at once. */
static Status read_nodes(const Reader *reader, const Piece *piece, BagNode *nodes)
{
    const BagState *state = reader->state;
    const int64_t end = piece->first + piece->rows;
    for (int64_t row = piece->first; row < end;) {
        const Supergrid *grid = grid_holding(state, row);
        const int64_t first_node = grid->first_node + row - grid->first_row;
        while (grid->first_row + grid->nodes < end && grid[1].first_node == grid->first_node + grid->nodes)
            grid++;
        const int64_t count = min64(grid->first_row + grid->nodes, end) - row;
        Complaint complaint;
        if (!gdal()->read_nodes(state->file, first_node, count, nodes + (row - piece->first), &complaint))
            return refuse_damaged(reader, complaint.text);
        row += count;
    }
    return DRAPE_OK;
}

static void write_positions(const BagState *state, const Piece *piece, int axis, double *numbers)
{
    const Supergrid *grid = grid_holding(state, piece->first);
    for (int64_t row = piece->first; row < piece->first + piece->rows; row++) {
        grid += row == grid->first_row + grid->nodes;
        *numbers++ = node_position(grid, row - grid->first_row, axis);
    }
}

static void write_layer(const BagNode *nodes, int64_t count, int column, double *numbers)
{
    for (int64_t i = 0; i < count; i++) {
        const double stored = column == COLUMN_ELEVATION ? nodes[i].elevation : nodes[i].uncertainty;
        numbers[i] = stored == NO_DATA ? (double)NAN : stored;
    }
}

static Status read_bag(Reader *reader, int64_t number, Batch *batch)
{
    const Piece *piece = &reader->index.items[number];
    SCOPED_MEMORY BagNode *nodes = NULL;
    TRY(ALLOCATE(nodes, piece->rows));
    TRY(read_nodes(reader, piece, nodes));
    TRY(batch_reserve(batch, reader->chosen_count, piece->rows));
    batch->rows = piece->rows;
    for (int k = 0; k < reader->chosen_count; k++) {
        if (reader->chosen[k] >= COLUMN_X) {
            write_positions(reader->state, piece, reader->chosen[k] - COLUMN_X, batch_column(batch, k));
            continue;
        }
        write_layer(nodes, piece->rows, reader->chosen[k], batch_column(batch, k));
        reader_blank_markers(reader, batch, k);
    }
    return DRAPE_OK;
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    const int64_t among_all = reader->index.items[piece].first + row;
    const Supergrid *grid = grid_holding(reader->state, among_all);
    text_add(place, "index %" PRId64, grid->first_node + among_all - grid->first_row);
}

static void find_crs(const Reader *reader, const Selection *selection, Text *definition)
{
    const BagState *state = reader->state;
    if (selection->coordinates[0] == COLUMN_X && selection->coordinates[1] == COLUMN_Y && state->shape.crs)
        text_add(definition, "%s", state->shape.crs);
}

const Format BAG_FORMAT = {
    .name = "bag",
    .needs_path = true,
    .recognise = recognise_bag,
    .open = open_bag,
    .choose_defaults = choose_defaults,
    .prepare = prepare_bag,
    .read = read_bag,
    .locate = locate_row,
    .find_crs = find_crs,
    .close = close_bag,
};

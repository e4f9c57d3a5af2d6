#include "input/source/grid_file.h"

#include "base/core/memory.h"
#include "input/formats/formats.h"
#include "input/source/source_input.h"
#include "input/table/selection.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

static Status refuse_irregular(const char *path)
{
    return REFUSE("%s: is not a grid with straight rows and columns; resample it, as gdalwarp does", path);
}

static Status read_raster_nodes(GridFile *grid, const char *path, GridUse use)
{
    static const double in_cells[] = {0, 1, 0, 0, 0, 1};
    const RasterShape *shape = raster_reader_shape(&grid->source.reader);
    grid->is_rotated = shape->geotransform[2] != 0 || shape->geotransform[4] != 0;
    if (grid->is_rotated && use != GRID_SURFACE)
        return refuse_irregular(path);
    const double *geotransform = grid->is_rotated ? in_cells : shape->geotransform;
    grid->pixel = true;
    grid->box.high[0] = shape->width;
    grid->box.high[1] = shape->height;
    for (int64_t a = 0; a < 2; a++) {
        TRY(ALLOCATE(grid->nodes[a], grid->box.high[a]));
        for (int64_t i = 0; i < grid->box.high[a]; i++)
            grid->nodes[a][i] = geotransform[3 * a] + geotransform[1 + 4 * a] * ((double)i + 0.5);
    }
    return DRAPE_OK;
}

/* A coordinate variable, read as a table of its own. */
static Status read_axis(GridFile *grid, int a)
{
    const Source *source = &grid->source;
    SCOPED(reader_free) Reader reader = {0};
    SCOPED(batch_free) Batch batch = {0};
    TRY(reader_open(&reader, source->reader.path, &source->request.settings.reader, source->frame.calendar));
    TRY(reader_prepare(&reader, &source->reader.chosen[a], 1, 0, NO_COLUMN));
    if (source->frame.count > 1 && reader.rows >= source->reader.rows)
        return refuse_irregular(reader.path);
    TRY(ALLOCATE(grid->nodes[a], reader.rows));
    double *node = grid->nodes[a];
    for (int64_t piece = 0; piece < reader.pieces; piece++) {
        TRY(reader_read(&reader, piece, &batch));
        for (int64_t i = 0; i < batch.rows; i++) {
            *node++ = frame_is_dated(&source->frame, a)
                          ? time_units_years(&source->time_units, batch.data[i])
                          : scaling_apply(source->reconciliation.scalings[a], batch.data[i]);
        }
    }
    grid->box.high[a] = reader.rows;
    for (node = grid->nodes[a] + 1; node < grid->nodes[a] + reader.rows; node++)
        if (!((node[0] - node[-1]) * (grid->nodes[a][1] - grid->nodes[a][0]) > 0))
            return refuse_irregular(reader.path);
    return DRAPE_OK;
}

static Status read_nodes(GridFile *grid, GridUse use)
{
    Source *source = &grid->source;
    TRY(source_open_input(source, 0));
    TRY(source_reconcile_input(source, NULL));
    const char *path = source->reader.path;
    if (source->reader.format == &RASTER_FORMAT)
        return read_raster_nodes(grid, path, use);
    for (int a = 0; a < source->frame.count; a++)
        TRY(read_axis(grid, a));
    grid->pixel = netcdf_reader_has_pixels(&source->reader);
    return box_volume(&grid->box) == source->reader.rows ? DRAPE_OK : refuse_irregular(path);
}

/* The variable with the most values. */
static void choose_largest(Reader *reader, char variable[NAME_CAPACITY])
{
    int64_t most = 0;
    for (int c = 0; c < reader->column_count; c++) {
        if (reader->columns[c].kind == COLUMN_TEXT || column_role(&reader->columns[c]) == ROLE_X ||
            column_role(&reader->columns[c]) == ROLE_Y ||
            reader_prepare(reader, &c, 1, 0, NO_COLUMN) != DRAPE_OK || reader->rows <= most)
            continue;
        most = reader->rows;
        string_copy(variable, NAME_CAPACITY, reader->columns[c].label);
    }
}

static ReaderSettings reader_settings(const GridFile *grid)
{
    return (ReaderSettings){.value = grid->variable[0] != '\0' ? grid->variable : NULL};
}

static Status choose_variable(GridFile *grid, GridUse use)
{
    const ReaderSettings settings = reader_settings(grid);
    SCOPED(reader_free) Reader reader = {0};
    const char *path = text_string(&grid->path);
    Selection selection;
    TRY(reader_open(&reader, path, &settings, CALENDAR_STANDARD));
    if (reader.format != &NETCDF_FORMAT && reader.format != &RASTER_FORMAT)
        return REFUSE("%s: is not a grid; name a NetCDF grid or a raster", path);
    if (settings.value || selection_make(&reader, NULL, &selection) == DRAPE_OK)
        return DRAPE_OK;
    if (use == GRID_NODES_ONLY) {
        choose_largest(&reader, grid->variable);
        return DRAPE_OK;
    }
    SCOPED(text_free) Text names = {0};
    for (int c = 0; c < reader.column_count; c++)
        text_add(&names, "%s%s", c > 0 ? ", " : "", reader.columns[c].label);
    return REFUSE("%s: cannot tell which variable is the grid; write '%s?NAME', with one of %.1000s", path,
                  path, text_string(&names));
}

static Status split_name(GridFile *grid, const char *name, const char *variable)
{
    const char *mark = access(name, F_OK) == 0 ? NULL : strrchr(name, '?');
    if (mark && mark[1] == '\0')
        return REFUSE("%s: names no variable after the question mark; add one, or leave the mark out", name);
    if (mark)
        variable = mark + 1;
    if (variable)
        string_copy(grid->variable, NAME_CAPACITY, variable);
    text_add_bytes(&grid->path, name, mark ? mark - name : (int64_t)strlen(name));
    return grid->path.status;
}

Status grid_file_open(GridFile *grid, const Comm *comm, const char *name, const char *variable, GridUse use)
{
    *grid = (GridFile){.box.high = {1, 1, 1, 1}};
    TRY(comm_agree(comm, split_name(grid, name, variable)));
    TRY(comm_agree(comm, choose_variable(grid, use)));
    const SourceRequest request = {
        .settings.reader = reader_settings(grid), .paths = &grid->path.data, .path_count = 1};
    TRY(source_open(&grid->source, comm, &request));
    return comm_agree(comm, read_nodes(grid, use));
}

int64_t grid_file_index(const GridFile *grid, int axis, double position)
{
    const double *nodes = grid->nodes[axis];
    int64_t low = 0;
    int64_t high = grid->box.high[axis] - 1;
    const double sense = nodes[high] < nodes[0] ? -1 : 1;
    while (high - low > 1) {
        const int64_t middle = (low + high) / 2;
        if (sense * (position - nodes[middle]) < 0)
            high = middle;
        else
            low = middle;
    }
    return fabs(position - nodes[low]) <= fabs(position - nodes[high]) ? low : high;
}

double grid_file_edge(const GridFile *grid, int axis, int64_t index)
{
    const double *nodes = grid->nodes[axis];
    const int64_t count = grid->box.high[axis];
    const int64_t inner = min64(max64(index, 1), count - 1);
    const double step = nodes[inner] - nodes[max64(inner - 1, 0)];
    return nodes[inner] + ((double)(index - inner) - 0.5) * step;
}

void grid_file_free(GridFile *grid)
{
    source_free(&grid->source);
    text_free(&grid->path);
    for (int a = 0; a < MAX_AXES; a++)
        memory_release(&grid->nodes[a]);
}

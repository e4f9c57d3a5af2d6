#include "input/source/grid_windows.h"

#include "base/core/memory.h"
#include "input/formats/formats.h"
#include "input/table/scratch.h"

static Status open_netcdf(GridWindows *windows, const Reader *reader, const char *path)
{
    Reader *variables = &windows->variables;
    *variables = (Reader){.path = reader->path,
                          .local_path = path,
                          .settings = reader->settings,
                          .withheld_column = NO_COLUMN,
                          .chosen_count = 1,
                          .first_label = 1,
                          .shape_column = windows->column};
    TRY(ALLOCATE(variables->chosen, 1));
    variables->chosen[0] = windows->column;
    TRY(catalog_open(&windows->catalog, variables));
    TRY(netcdf_rows_create(&windows->rows, &windows->catalog, variables, 0));
    const Variable *y = &windows->catalog.variables[reader->chosen[1]];
    for (int d = 0; d < y->rank; d++)
        if (y->dimensions[d] == windows->rows.dimensions[0])
            windows->is_transposed = true;
    return DRAPE_OK;
}

Status grid_windows_open(GridWindows *windows, GridFile *grid)
{
    Reader *reader = &grid->source.reader;
    assert(grid->source.frame.count == 2);
    *windows = (GridWindows){.column = reader->chosen[2]};
    SCOPED(staged_free) StagedFile copy = {0};
    const bool is_packed = !reader->bytes.owns_descriptor;
    if (is_packed)
        TRY(scratch_unpack(&copy, &reader->bytes));
    const char *path = is_packed ? copy.temporary : reader->path;
    if (reader->format != &RASTER_FORMAT)
        return open_netcdf(windows, reader, path);
    TRY(raster_open(&windows->raster, path, reader->path));
    if (windows->column >= windows->raster.shape.bands)
        return REFUSE("%s: '%s' is a coordinate; name a band", reader->path, grid->variable);
    return DRAPE_OK;
}

Status grid_windows_read(GridWindows *windows, const Box *window, double *values)
{
    if (windows->raster.dataset)
        return raster_read(&windows->raster, windows->column, window, values);
    return netcdf_rows_read(&windows->rows, 0, window, values);
}

void grid_windows_free(GridWindows *windows)
{
    raster_free(&windows->raster);
    netcdf_rows_free(&windows->rows);
    catalog_free(&windows->catalog);
    reader_free(&windows->variables);
}

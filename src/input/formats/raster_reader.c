/* Rasters: a column for each band, so that its number is the band's, then x and y of the cell centres.
 * A piece is a run of the raster's rows. */
#include "input/formats/raster_reader.h"

#include "base/core/memory.h"
#include "geo/raster.h"
#include "input/bag/bag_reader.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { LEAST_PIECE = 1 << 15, LARGEST_PIECE = 1 << 19 };

typedef struct RasterState {
    Raster raster;
    Slabs slabs;
} RasterState;

/* Only those that could pass for text or NetCDF need be here: any other binary file is offered to GDAL in the
 * end. */
static bool recognise_raster(const unsigned char *head, int64_t length)
{
    static const char *const starts[] = {"ncols ",
                                         "ncols\t",
                                         "DSAA",
                                         "<VRTDataset",
                                         "UHL1",
                                         "PCIDSK  ",
                                         "PDS_VERSION_ID",
                                         "Object = IsisCube",
                                         "DatasetHeader Begin"};
    const char *text = (const char *)head + (length > 0 ? strspn((const char *)head, " \t\r\n") : 0);
    for (int i = 0; i < COUNT_OF(starts); i++)
        if (strncasecmp(text, starts[i], strlen(starts[i])) == 0)
            return true;
    const bool is_grass = strncmp(text, "north:", 6) == 0 && strstr(text, "\ncols:") != NULL;
    const bool is_gxf = strstr(text, "#POINTS") != NULL && strstr(text, "\n#ROWS") != NULL;
    const bool is_zmap = (text[0] == '!' || text[0] == '@') && strstr(text, ", GRID,") != NULL;
    const bool is_bag = BAG_FORMAT.recognise(head, length);
    return is_grass || is_gxf || is_zmap || is_bag;
}

static bool has_header_beside(const char *path)
{
    static const char *const endings[] = {".hdr", ".HDR", ".ers", ".sgrd", ".rdc"};
    const char *dot = strrchr(path, '.');
    const int lengths[] = {(int)strlen(path), (int)(dot ? dot - path : 0)};
    for (int i = 0; i < 2 * COUNT_OF(endings); i++) {
        char header[PATH_MAX];
        snprintf(header, sizeof header, "%.*s%s", lengths[i % 2], path, endings[i / 2]);
        if (access(header, F_OK) == 0)
            return true;
    }
    return false;
}

bool raster_is_bare_cells(const char *path, const unsigned char *head, int64_t length)
{
    int64_t ascii = 0;
    int64_t line_ends = 0;
    for (int64_t i = 0; i < length; i++) {
        ascii += head[i] >= '\t' && head[i] < 0x7F;
        line_ends += head[i] == '\n' || head[i] == '\r';
    }
    if (8 * ascii > 7 * length)
        return line_ends == 0 && string_ends_with(path, ".dem");
    return string_ends_with(path, ".hgt") || has_header_beside(path);
}

static void describe_band(const Raster *raster, int band, Column *column)
{
    const RasterBand description = raster_band(raster, band);
    snprintf(column->label, NAME_CAPACITY, "band%d", band + 1);
    string_copy(column->quantity.name, NAME_CAPACITY, description.name[0] ? description.name : column->label);
    string_copy(column->quantity.units, NAME_CAPACITY, description.units);
    column->is_single = description.is_single;
    column->step = description.step;
    column->origin = description.origin;
}

static Status open_raster(Reader *reader)
{
    RasterState *state = NULL;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(raster_open(&state->raster, reader->local_path, reader->path));
    const int bands = state->raster.shape.bands;
    if (bands > MAX_COLUMNS - 2)
        return REFUSE("%s: has over %d bands; take some out with gdal_translate", reader->path,
                      MAX_COLUMNS - 2);
    TRY(ALLOCATE(reader->columns, bands + 2));
    reader->column_count = bands + 2;
    for (int band = 0; band < bands; band++)
        describe_band(&state->raster, band, &reader->columns[band]);
    reader->columns[bands] = (Column){.quantity.name = "x", .label = "x"};
    reader->columns[bands + 1] = (Column){.quantity.name = "y", .label = "y"};
    return DRAPE_OK;
}

static void close_raster(Reader *reader)
{
    raster_free(&((RasterState *)reader->state)->raster);
}

const RasterShape *raster_reader_shape(const Reader *reader)
{
    return &((const RasterState *)reader->state)->raster.shape;
}

static Status choose_defaults(const Reader *reader, Selection *selection)
{
    if (selection->axes == 0) {
        selection->axes = 2;
        selection->coordinates[0] = raster_reader_shape(reader)->bands;
        selection->coordinates[1] = raster_reader_shape(reader)->bands + 1;
    }
    if (selection->value == NO_COLUMN)
        selection->value = 0;
    return DRAPE_OK;
}

/* A piece holds whole blocks where it can, or several ranks would unpack each. */
static Status prepare_raster(Reader *reader)
{
    RasterState *state = reader->state;
    const RasterShape *shape = &state->raster.shape;
    const int64_t layer = shape->width * max64(shape->block_height, 1);
    const Box cells = {.high = {shape->width, shape->height, 1, 1}};
    state->slabs = slabs_of(&cells, min64(layer * divide_up(LEAST_PIECE, layer), LARGEST_PIECE));
    reader->rows = box_volume(&cells);
    reader->pieces = state->slabs.count;
    return DRAPE_OK;
}

static double centre(const double *coefficients, int64_t column, int64_t row)
{
    return coefficients[0] + coefficients[1] * ((double)column + 0.5) + coefficients[2] * ((double)row + 0.5);
}

/* NULL for a band. */
static const double *geotransform_row(const Reader *reader, int k)
{
    const int64_t axis = reader->chosen[k] - raster_reader_shape(reader)->bands;
    return axis >= 0 ? raster_reader_shape(reader)->geotransform + 3 * axis : NULL;
}

static void write_centres(const double *coefficients, const Box *window, double *numbers)
{
    for (int64_t row = window->low[1]; row < window->high[1]; row++)
        for (int64_t column = window->low[0]; column < window->high[0]; column++)
            *numbers++ = centre(coefficients, column, row);
}

static Status read_raster(Reader *reader, int64_t piece, Batch *batch)
{
    const RasterState *state = reader->state;
    const Box window = slabs_get(&state->slabs, piece);
    TRY(batch_reserve(batch, reader->chosen_count, box_volume(&window)));
    batch->rows = box_volume(&window);
    for (int k = 0; k < reader->chosen_count; k++) {
        if (geotransform_row(reader, k)) {
            write_centres(geotransform_row(reader, k), &window, batch_column(batch, k));
            continue;
        }
        TRY(raster_read(&state->raster, reader->chosen[k], &window, batch_column(batch, k)));
        reader_blank_markers(reader, batch, k);
    }
    return DRAPE_OK;
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    const Box window = slabs_get(&((const RasterState *)reader->state)->slabs, piece);
    int64_t index[MAX_AXES];
    box_index(&window, row, index);
    text_add(place, "index %" PRId64 ", %" PRId64, index[1], index[0]);
}

static void find_vertical(const Reader *reader, const Selection *selection, Text *definition)
{
    (void)selection;
    text_add(definition, "%s", raster_reader_shape(reader)->vertical);
}

static void find_crs(const Reader *reader, const Selection *selection, Text *definition)
{
    const RasterShape *shape = raster_reader_shape(reader);
    if (selection->coordinates[0] == shape->bands && selection->coordinates[1] == shape->bands + 1)
        text_add(definition, "%s", shape->crs);
}

static bool bound_column(Reader *reader, int k, double range[2])
{
    const double *coefficients = geotransform_row(reader, k);
    range[0] = INFINITY;
    range[1] = -INFINITY;
    for (int corner = 0; corner < 4 && coefficients; corner++) {
        const double at = centre(coefficients, corner % 2 * (raster_reader_shape(reader)->width - 1),
                                 corner / 2 * (raster_reader_shape(reader)->height - 1));
        range[0] = fmin(range[0], at);
        range[1] = fmax(range[1], at);
    }
    return coefficients != NULL;
}

const Format RASTER_FORMAT = {
    .name = "raster",
    .needs_path = true,
    .recognise = recognise_raster,
    .open = open_raster,
    .choose_defaults = choose_defaults,
    .prepare = prepare_raster,
    .read = read_raster,
    .locate = locate_row,
    .find_crs = find_crs,
    .find_vertical = find_vertical,
    .bound = bound_column,
    .close = close_raster,
};

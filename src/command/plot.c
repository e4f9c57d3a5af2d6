#include "command/commands.h"

#include "base/core/memory.h"
#include "command/reference.h"
#include "input/formats/formats.h"
#include "input/table/column.h"
#include "options/input_options.h"
#include "options/lattice_options.h"
#include "options/output_options.h"
#include "options/plot_options.h"
#include "options/product_options.h"
#include "options/term_options.h"
#include "picture/curve_picture.h"
#include "picture/table_pictures.h"
#include "picture/view.h"

#include <string.h>

enum { MOST_CURVE_POINTS = 20000, DOTS_PER_INCH = 300, MAP_NODES = 1100 };

/* The picture borrows from the rest. */
typedef struct Plot {
    const Comm *comm;
    const Options *options;
    const char *path;
    PlotSettings settings;
    InputSettings input;
    Reader reader;
    View view;
    Digest digest;
    Words names;
    Intervals intervals;
    Picture picture;
} Plot;

static void plot_free(Plot *plot)
{
    picture_free(&plot->picture);
    words_free(&plot->names);
    digest_free(&plot->digest);
    view_free(&plot->view);
    reader_free(&plot->reader);
}

/* Lists end with OPTION_COUNT. */
static const Option FOR_FITS[] = {OPTION_DERIVATIVE, OPTION_SINCE,        OPTION_MASK,      OPTION_MASK_CRS,
                                  OPTION_MASK_NAME,  OPTION_MAX_DISTANCE, OPTION_MAX_SIGMA, OPTION_REGION,
                                  OPTION_STEP,       OPTION_ERRORS,       OPTION_TERMS,     OPTION_REFERENCE,
                                  OPTION_CONFIDENCE, OPTION_COUNT};
static const Option FOR_TABLES[] = {OPTION_COORDS,   OPTION_VALUE,     OPTION_TIME_UNITS, OPTION_NODATA,
                                    OPTION_SKIP,     OPTION_SEPARATOR, OPTION_DECIMAL,    OPTION_DATE_ORDER,
                                    OPTION_ENCODING, OPTION_COUNT};

static Status refuse_any(const Plot *plot, const Option *list, const char *what)
{
    for (; *list != OPTION_COUNT; list++) {
        if (option_given(plot->options, *list))
            return option_blame(plot->options, *list,
                                REFUSE("does not go with a picture of %s; leave it out", what));
    }
    return DRAPE_OK;
}

static Status open_table(Plot *plot, const char *path, Calendar calendar)
{
    TRY(comm_agree(plot->comm, input_options_parse(&plot->input, plot->options)));
    return comm_agree(plot->comm, reader_open(&plot->reader, path, &plot->input.reader, calendar));
}

static Status draw_view(Plot *plot)
{
    TRY(view_picture(&plot->view, &plot->settings.style, &plot->picture));
    if (plot->view.drawn[1] != NOT_DRAWN)
        return refuse_any(plot, (const Option[]){OPTION_CONFIDENCE, OPTION_COUNT}, "a map");
    if (plot->intervals.count > 0)
        panel_set_confidence(plot->picture.panels, plot->intervals.confidence, plot->intervals.quantile);
    if (option_given(plot->options, OPTION_DATA))
        TRY(digest_add_underlay(&plot->digest, plot->picture.panels, DIGEST_VALUE));
    Scale *along = plot->picture.panels->scales;
    const int a = plot->view.drawn[0];
    panel_enclose(plot->picture.panels);
    along->low = plot->view.lattice.nodes[a][0];
    along->high = plot->view.lattice.nodes[a][plot->view.lattice.box.high[a] - 1];
    scale_pad(along, 0);
    return DRAPE_OK;
}

static Status read_data(Plot *plot, const Field *field)
{
    const Frame *frame = &field_header(field)->frame;
    const char *data = option_text(plot->options, OPTION_DATA);
    if (data == NULL)
        return refuse_any(plot, FOR_TABLES, "a model without --data");
    if (frame->count > 1)
        return option_blame(plot->options, OPTION_DATA,
                            REFUSE("goes with a model of one axis, or a curve; plot the points alone"));
    TRY(refuse_any(plot, (const Option[]){OPTION_DERIVATIVE, OPTION_SINCE, OPTION_SHOW, OPTION_COUNT},
                   "a model with its data"));
    TRY(open_table(plot, data, frame->calendar));
    TRY(digest_of_file(&plot->digest, plot->comm, &plot->reader, NULL, true));
    if (plot->digest.axes > 1) {
        return option_blame(
            plot->options, OPTION_DATA,
            REFUSE("has several coordinates; name one with --coords, and the value with --value"));
    }
    return DRAPE_OK;
}

static Status plot_fit(Plot *plot, const ModelFile *file)
{
    const Comm *comm = plot->comm;
    const char *shown = plot->settings.shown;
    const bool shows_errors = shown && string_is_one_of(shown, "value_sigma|sigma");
    if (shown && !shows_errors && !string_is_one_of(shown, "value"))
        return setting_blame(&plot->settings.shown_label,
                             REFUSE("a model has value and value_sigma; choose one"));
    FieldSettings settings;
    TRY(comm_agree(comm, field_settings_parse(&settings, file, 1, plot->options)));
    if (shows_errors) {
        TRY(refuse_any(plot, (const Option[]){OPTION_CONFIDENCE, OPTION_COUNT}, "errors"));
        product_settings_need_errors(&settings.products[0], plot->options, OPTION_SHOW);
    }
    SCOPED(grid_surface_free) GridSurface reference = {0};
    TRY(reference_add_back(&reference, comm, &file->header, &settings.products[0].measure, plot->options));
    SCOPED(field_free) Field field = {0};
    TRY(field_create(&field, comm, file, 1, &settings));
    plot->intervals = field.products[0].intervals;
    TRY(read_data(plot, &field));
    SCOPED(lattice_settings_free) LatticeSettings nodes = {0};
    TRY(comm_agree(comm, lattice_settings_parse(&nodes, &file->header, 0, plot->options)));
    TRY(view_of_field(&plot->view, &field, &nodes, MAP_NODES));
    TRY(product_check_reference(&field.products[0]));
    field_summarise(&field, true);
    if (shows_errors)
        view_show_errors(&plot->view);
    return comm_agree(comm, draw_view(plot));
}

/* By default the columns that the curve was fitted to. */
static Status choose_components(Plot *plot, const Frame *frame)
{
    const char *given = option_text(plot->options, OPTION_COORDS);
    int columns[MAX_COMPONENTS] = {0, 1, 2};
    TRY(words_split(&plot->names, given ? given : frame->value.name, ','));
    if ((given && plot->names.count != frame->components) || plot->reader.column_count < frame->components) {
        return option_blame(
            plot->options, OPTION_DATA,
            REFUSE("the curve has %d coordinates; name as many with --coords", frame->components));
    }
    for (int k = 0; k < frame->components && plot->names.count == frame->components; k++)
        if (given || column_lookup(&plot->reader, plot->names.items[k]) != NO_COLUMN)
            TRY(column_find(&plot->reader, "--coords", plot->names.items[k], &columns[k]));
    return reader_prepare(&plot->reader, columns, frame->components, 0, NO_COLUMN);
}

/* Whenever the room is full, every other row goes. */
static Status read_components(Plot *plot, const Frame *frame, double **rows, int64_t *count)
{
    SCOPED(batch_free) Batch batch = {0};
    const int64_t width = frame->components;
    int64_t stride = 1;
    TRY(choose_components(plot, frame));
    TRY(ALLOCATE(*rows, width * MOST_CURVE_POINTS));
    for (int64_t piece = 0, seen = 0; piece < plot->reader.pieces; piece++) {
        TRY(reader_read(&plot->reader, piece, &batch));
        for (int64_t row = 0; row < batch.rows; row++) {
            if (seen++ % stride != 0)
                continue;
            for (int k = 0; k < width; k++)
                (*rows)[*count * width + k] = batch_column(&batch, k)[row];
            *count += 1;
            if (*count < MOST_CURVE_POINTS)
                continue;
            stride *= 2;
            *count /= 2;
            for (int64_t i = 0; i < *count * width; i++)
                (*rows)[i] = (*rows)[i + i / width * width];
        }
    }
    return DRAPE_OK;
}

static Status plot_curve(Plot *plot)
{
    const char *data = option_text(plot->options, OPTION_DATA);
    SCOPED(model_free) Model model = {0};
    SCOPED_MEMORY double *rows = NULL;
    int64_t count = 0;
    TRY(refuse_any(plot, FOR_FITS, "a curve"));
    TRY(refuse_any(plot, (const Option[]){OPTION_AT, OPTION_SHOW, OPTION_VALUE, OPTION_COUNT}, "a curve"));
    comm_create(&model.comm, plot->comm->mpi);
    TRY(model_read_parts(&model, plot->path, 0));
    TRY(data ? open_table(plot, data, CALENDAR_STANDARD)
             : refuse_any(plot, FOR_TABLES, "a curve without --data"));
    if (data)
        TRY(comm_agree(plot->comm, read_components(plot, &model.header.frame, &rows, &count)));
    return curve_picture(&model, rows, count, &plot->picture);
}

static Status plot_model(Plot *plot)
{
    SCOPED(model_file_free) ModelFile file = {0};
    TRY(comm_agree(plot->comm, model_file_open(&file, plot->path)));
    TRY(comm_agree(plot->comm, term_options_select(&file.header, plot->options)));
    return file.header.space.is_curve ? plot_curve(plot) : plot_fit(plot, &file);
}

static Status plot_table(Plot *plot)
{
    const Digest *digest = &plot->digest;
    const char *shown = plot->settings.shown;
    TRY(refuse_any(plot, (const Option[]){OPTION_AT, OPTION_COUNT}, "a table"));
    if (file_holds_integrals(&plot->reader))
        return comm_agree(plot->comm, integrals_picture(&plot->reader, shown, &plot->names, &plot->picture));
    TRY(digest_of_file(&plot->digest, plot->comm, &plot->reader, shown, false));
    const bool holds_residuals =
        strncmp(digest->quantity.name, "residual", 8) == 0 || string_is_one_of(digest->quantity.name, "w");
    return comm_agree(plot->comm, (holds_residuals ? digest_residual_picture : digest_picture)(
                                      digest, &plot->settings.style, &plot->picture));
}

static Status plot_grid(Plot *plot)
{
    SCOPED(grid_file_free) GridFile grid = {0};
    SCOPED(lattice_settings_free) LatticeSettings slices = {0};
    TRY(refuse_any(plot, FOR_TABLES, "a grid, whose variable --show names"));
    TRY(grid_file_open(&grid, plot->comm, plot->path, plot->settings.shown, GRID_VALUES));
    if (grid.source.frame.count < 2)
        return REFUSE("%s: has one axis that varies; plot it from a table", plot->path);
    TRY(comm_agree(plot->comm, slice_settings_parse(&slices, &grid.source.frame, plot->options)));
    TRY(view_of_grid(&plot->view, &grid, &slices));
    return comm_agree(plot->comm, draw_view(plot));
}

static Status plot_file(Plot *plot)
{
    if (comm_any(plot->comm, model_file_recognise(plot->path)))
        return plot_model(plot);
    TRY(open_table(plot, plot->path, CALENDAR_STANDARD));
    TRY(refuse_any(plot, FOR_FITS, "anything but a model"));
    TRY(refuse_any(plot, (const Option[]){OPTION_DATA, OPTION_COUNT}, "anything but a model"));

    if (!file_is_grid(&plot->reader) || option_given(plot->options, OPTION_COORDS))
        return plot_table(plot);
    return plot_grid(plot);
}

static Status write_picture(Plot *plot, const Target *target)
{
    SCOPED(text_free) Text bytes = {0};
    const PictureFormat format = target->format == TARGET_PNG   ? PICTURE_PNG
                                 : target->format == TARGET_SVG ? PICTURE_SVG
                                                                : PICTURE_PDF;
    picture_apply(&plot->picture, &plot->settings.style);
    TRY(picture_render(&plot->picture, (Medium){format, DOTS_PER_INCH}, &bytes));
    return staged_write(&target->file, 0, bytes.data, bytes.length);
}

Status command_plot(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    TRY(require_output(options, "picture", "PICTURE.png"));
    SCOPED(target_free) Target target = {0};
    SCOPED(plot_free) Plot plot = {.comm = comm, .options = options, .path = options->inputs.items[0]};
    TRY(plot_settings_parse(&plot.settings, options));
    TRY(comm_agree(comm, canvas_load()));
    TRY(target_from_options(&target, comm, options, option_text(options, OPTION_OUTPUT),
                            TARGET_PNG | TARGET_SVG | TARGET_PDF));
    TRY(plot_file(&plot));
    TRY(comm_agree(comm, comm->rank == 0 ? write_picture(&plot, &target) : DRAPE_OK));
    return target_commit(&target);
}

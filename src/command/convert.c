/* A spline of one axis is small, so every rank holds it whole. */
#include "command/commands.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "model/model_file.h"
#include "options/output_options.h"
#include "output/file/pieces_file.h"

#include <float.h>
#include <inttypes.h>
#include <string.h>

/* Some dozens of rounding errors. */
static const double DEFAULT_TOLERANCE = 1e-14;

static const double NOTABLE_LOSS = 1e-8;

typedef struct Conversion {
    const Options *options;
    const char *path;
    Model model; /* its header, and only for writing the rest */
    double *coefficients;
    Target target;
} Conversion;

static void conversion_free(Conversion *conversion)
{
    target_free(&conversion->target);
    model_free(&conversion->model);
    free(conversion->coefficients);
}

static Box all_coefficients(const Space *space)
{
    Box box = space_coefficients(space);
    box.high[0] = space->axes[0].spans + space->axes[0].degree;
    return box;
}

static bool are_finite(const double *numbers, int64_t count)
{
    for (int64_t i = 0; i < count; i++)
        if (!isfinite(numbers[i]))
            return false;
    return true;
}

static void warn_of_cancellation(const Pieces *pieces)
{
    const double loss = DBL_EPSILON * pieces_cancellation(pieces);
    if (loss > NOTABLE_LOSS && !pieces->is_local) {
        log_warning("this far from 0, powers of x cancel and leave the values about %.0f digits; powers of x "
                    "- from keep them all, with --local",
                    fmax(-log10(loss), 0));
    }
}

static Status read_model(Conversion *conversion)
{
    SCOPED(model_file_free) ModelFile file = {0};
    ModelHeader *header = &conversion->model.header;
    TRY(model_file_open(&file, conversion->path));
    if (!space_is_line(&file.header.space)) {
        return REFUSE("%s: has %d axes, and convert takes a profile or a curve; 'drape grid' gives the "
                      "values of a surface",
                      conversion->path, file.header.space.count);
    }
    if (option_given(conversion->options, OPTION_TOLERANCE)) {
        return option_blame(
            conversion->options, OPTION_TOLERANCE,
            REFUSE("judges the joints of a file of pieces, and the input is a model; leave it out"));
    }
    const Box box = all_coefficients(&file.header.space);
    TRY(ALLOCATE(conversion->coefficients, box_volume(&box)));
    TRY(model_file_read(&file, file.coefficients, &box, conversion->coefficients));
    *header = file.header;
    file.header = (ModelHeader){0};
    return DRAPE_OK;
}

static Status read_pieces(Conversion *conversion)
{
    ModelHeader *header = &conversion->model.header;
    Space *space = &header->space;
    SCOPED(pieces_free) Pieces pieces = {0};
    double tolerance = DEFAULT_TOLERANCE;
    TRY(option_positive(conversion->options, OPTION_TOLERANCE, &tolerance));
    TRY(pieces_file_read(conversion->path, &pieces, &header->frame));
    *space = (Space){.count = 1, .timed = header->frame.timed};
    TRY(error_locate(pieces_to_spline(&pieces, tolerance, &space->axes[0], &conversion->coefficients), "%s",
                     conversion->path));
    if (!are_finite(conversion->coefficients, (space->axes[0].spans + pieces.degree) * pieces.components))
        return REFUSE("%s: its polynomials overflow; look for a mistyped number", conversion->path);
    if (pieces.components > 1)
        TRY(space_add_components(space, pieces.components));
    warn_of_cancellation(&pieces);
    return space_complete(space);
}

static Status format_pieces(const Conversion *conversion, Pieces *pieces, Text *text)
{
    const ModelHeader *header = &conversion->model.header;
    if (axis_cells(&header->space.axes[0]) > MOST_PIECES)
        return REFUSE("%s: has more cells than the %d that a file of pieces may have", conversion->path,
                      MOST_PIECES);
    TRY(pieces_from_spline(pieces, &header->space.axes[0], conversion->coefficients));
    if (!are_finite(pieces->coefficients, pieces->count * pieces->components * (pieces->degree + 1)))
        return REFUSE("%s: its coefficients overflow in this form; give --form bernstein", conversion->path);
    warn_of_cancellation(pieces);
    TRY(pieces_file_format(pieces, &header->frame, text));
    return conversion->target.is_file ? staged_write(&conversion->target.file, 0, text->data, text->length)
                                      : log_result(text_string(text));
}

static Status write_pieces(const Conversion *conversion, Form form)
{
    const Comm *comm = &conversion->model.comm;
    SCOPED(text_free) Text text = {0};
    SCOPED(pieces_free)
    Pieces pieces = {.form = form,
                     .is_local = option_switch(conversion->options, OPTION_LOCAL),
                     .components = (int)max64(conversion->model.header.frame.components, 1)};
    TRY(comm_agree(comm, comm->rank == 0 ? format_pieces(conversion, &pieces, &text) : DRAPE_OK));
    if (conversion->target.is_file)
        log_summary("pieces        %" PRId64 " of degree %d, in %s form", pieces.count, pieces.degree,
                    FORM_NAMES[form]);
    return DRAPE_OK;
}

static void summarise_joints(const Axis *axis)
{
    int64_t counts[MAX_ORDER + 1] = {0};
    SCOPED(text_free) Text line = {0};
    for (int64_t span = 0, repeats = 1; span < axis->spans; span++, repeats++) {
        if (axis->inverse_width[span] == 0)
            continue;
        counts[repeats] += span > 0 || axis->periodic;
        repeats = 0;
    }
    for (int repeats = 1; repeats <= axis->degree; repeats++) {
        if (counts[repeats] > 0)
            text_add(&line, "%s%" PRId64 " of continuity C%d", line.length > 0 ? ", " : "", counts[repeats],
                     axis->degree - repeats);
    }
    if (counts[axis->degree + 1] > 0)
        text_add(&line, "%s%" PRId64 " with a jump", line.length > 0 ? ", " : "", counts[axis->degree + 1]);
    log_summary("joints        %s", line.length > 0 ? text_string(&line) : "none");
}

static Status share_out(Conversion *conversion)
{
    Model *model = &conversion->model;
    const Box distinct = space_coefficients(&model->header.space);
    const Box all = all_coefficients(&model->header.space);
    TRY(partition_create(&model->partition, &distinct, model->comm.size, 1, NULL, 0));
    TRY(model_allocate(model));
    box_copy(&model->box, &all, conversion->coefficients, &model->box, model->coefficients);
    options_describe(conversion->options, &model->header.command_line);
    return model->header.command_line.status;
}

static Status write_model(Conversion *conversion)
{
    TRY(comm_agree(&conversion->model.comm, share_out(conversion)));
    TRY(model_write(&conversion->model, &conversion->target.file));
    summarise_joints(&conversion->model.header.space.axes[0]);
    return DRAPE_OK;
}

static Status check_direction(const Options *options, bool reads_model, bool writes_model, Form form)
{
    if (writes_model && reads_model)
        return REFUSE("%s: is a model already; end the output's name in .json, and give --form",
                      options->inputs.items[0]);
    if (writes_model && (form != FORM_COUNT || option_switch(options, OPTION_LOCAL)))
        return REFUSE("--form and --local describe the pieces that are written, and the output is a model; "
                      "leave them out");
    if (!writes_model && form == FORM_COUNT)
        return REFUSE("no form is named; add --form monomial, lagrange or bernstein%s",
                      reads_model ? "" : ", or -o MODEL.nc");
    if (form != FORM_MONOMIAL && option_switch(options, OPTION_LOCAL))
        return REFUSE("--local belongs to --form monomial; the other forms are local by nature");
    return DRAPE_OK;
}

Status command_convert(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    SCOPED(conversion_free) Conversion conversion = {.options = options, .path = options->inputs.items[0]};
    const char *output = option_text(options, OPTION_OUTPUT);
    const bool reads_model =
        comm_any(comm, model_file_recognise(conversion.path) || string_ends_with(conversion.path, ".nc"));
    int form = FORM_COUNT;
    comm_create(&conversion.model.comm, comm->mpi);
    TRY(option_choice(options, OPTION_FORM, &form));
    TRY(target_from_options(&conversion.target, comm, options,
                            output && strcmp(output, "-") != 0 ? output : NULL, TARGET_JSON | TARGET_NETCDF));
    const bool writes_model = conversion.target.format == TARGET_NETCDF;
    TRY(check_direction(options, reads_model, writes_model, (Form)form));
    TRY(comm_agree(comm, reads_model ? read_model(&conversion) : read_pieces(&conversion)));
    TRY(writes_model ? write_model(&conversion) : write_pieces(&conversion, (Form)form));
    return target_commit(&conversion.target);
}

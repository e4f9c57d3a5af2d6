#include "model/model_file.h"

#include "base/core/memory.h"
#include "base/io/nc_writer.h"
#include "geo/grid_mapping.h"

#include <stdio.h>

enum { SLAB_ENTRIES = 1 << 20 };

typedef struct Variables {
    int knots[MAX_AXES];
    int coefficients;
    int covariance;
    int samples;
} Variables;

/* One spline of the model, and what this rank holds of it. */
typedef struct Spline {
    const Term *term; /* NULL for the only one */
    const Space *space;
    ModelTerm part;
    Box cells;
    const Covariance *covariance; /* these two may be NULL */
    const TermSamples *samples;
    Variables variables;
} Spline;

static int64_t knot_count(const Axis *axis)
{
    return axis->spans + 2 * (int64_t)axis->degree + 1;
}

static void describe(NcWriter *writer, int variable, const Quantity *quantity, const char *units)
{
    nc_writer_text(writer, variable, "source_name", quantity->name);
    nc_writer_text(writer, variable, "source_standard_name", quantity->standard_name);
    nc_writer_text(writer, variable, "long_name", quantity->long_name);
    nc_writer_text(writer, variable, "units", units);
    nc_writer_text(writer, variable, "positive", direction_name(quantity->direction));
}

static int define_knots(NcWriter *writer, const Frame *frame, const Axis *axis, int a)
{
    const bool dated = frame_is_dated(frame, a);
    char name[32];
    snprintf(name, sizeof name, "%s_knot", frame_axis_name(frame, a));
    const int dimension = nc_writer_dimension(writer, name, knot_count(axis));
    snprintf(name, sizeof name, "knots_%s", frame_axis_name(frame, a));
    const int variable = nc_writer_variable(writer, name, 1, &dimension);
    nc_writer_integer(writer, variable, "degree", axis->degree);
    nc_writer_integer(writer, variable, "periodic", axis->periodic);
    describe(writer, variable, &frame->axes[a], dated ? "year" : frame->axes[a].units);
    nc_writer_text(writer, variable, "calendar", dated ? calendar_name(frame->calendar) : "");
    return variable;
}

static void define_globals(NcWriter *writer, const ModelHeader *header)
{
    grid_mapping_write(writer, &header->frame.crs);
    /* A model that was read has its history; a new one starts it. */
    const bool is_new = header->history.length == 0;
    nc_writer_integer(writer, NC_GLOBAL, "drape_format", model_format(header));
    nc_writer_history(writer, is_new ? text_string(&header->command_line) : "",
                      text_string(&header->history));
    nc_writer_text(writer, NC_GLOBAL, "options", text_string(&header->command_line));
    nc_writer_text(writer, NC_GLOBAL, "statistics", text_string(&header->statistics));
}

static Spline spline_of(const Model *model, int k)
{
    const Terms *terms = &model->header.terms;
    const SumCovariance *sum = &model->sum_covariance;
    if (terms->count == 0) {
        return (Spline){.space = &model->header.space,
                        .part = model_term(model, 0),
                        .cells = model_cells(model),
                        .covariance = model->covariance.entries ? &model->covariance : NULL};
    }
    return (Spline){.term = &terms->items[k],
                    .space = &terms->items[k].space,
                    .part = model_term(model, k),
                    .cells = model_term_cells(model, k),
                    .covariance = k == terms_lead(terms) && sum->folded.entries ? &sum->folded : NULL,
                    .samples = sum->terms[k].count > 0 ? &sum->terms[k] : NULL};
}

static void enter_spline(NcWriter *writer, const Spline *spline)
{
    char name[TERM_NAME_CAPACITY + 8];
    if (spline->term)
        term_spline_name(spline->term, name, sizeof name);
    nc_writer_enter_group(writer, spline->term ? name : NULL);
}

static Box all_covariance(const Spline *spline)
{
    const Box cells = space_cells(spline->space);
    return spline->covariance ? tiling_entries(&spline->covariance->tiling, spline->space, &cells) : (Box){0};
}

static int define_covariance(NcWriter *writer, const Frame *frame, const Spline *spline)
{
    const int axes = spline->space->count;
    const Box entries = all_covariance(spline);
    int dimensions[MAX_AXES] = {0};
    double spans[MAX_AXES] = {0};
    for (int a = 0; a < axes; a++) {
        char name[32];
        snprintf(name, sizeof name, "%s_pair", frame_axis_name(frame, a));
        dimensions[a] = nc_writer_dimension(writer, name, entries.high[a]);
        spans[a] = (double)spline->covariance->tiling.spans[a];
    }
    const int variable = nc_writer_variable(writer, "covariance", axes, dimensions);
    nc_writer_text(writer, variable, "long_name", "folded covariance of the coefficients");
    nc_writer_numbers(writer, variable, "tile_spans", axes, spans);
    return variable;
}

static void define_spline(NcWriter *writer, const Frame *frame, Spline *spline)
{
    const Space *space = spline->space;
    Variables *variables = &spline->variables;
    int dimensions[1 + MAX_AXES] = {0}; /* the first is that of the samples */
    enter_spline(writer, spline);
    for (int a = 0; a < space->count; a++) {
        dimensions[1 + a] = nc_writer_dimension(writer, frame_axis_name(frame, a),
                                                space->axes[a].spans + space->axes[a].degree);
        if (a < frame_named_axes(frame))
            variables->knots[a] = define_knots(writer, frame, &space->axes[a], a);
    }
    variables->coefficients = nc_writer_variable(writer, "coefficients", space->count, dimensions + 1);
    describe(writer, variables->coefficients, &frame->value, frame->value.units);
    if (spline->covariance)
        variables->covariance = define_covariance(writer, frame, spline);
    if (spline->samples) {
        dimensions[0] = nc_writer_dimension(writer, "sample", spline->samples->count);
        variables->samples = nc_writer_variable_as(writer, "samples", NC_FLOAT, 1 + space->count, dimensions);
    }
    if (spline->term) {
        nc_writer_text(writer, NC_GLOBAL, "term", spline->term->name);
        nc_writer_integer(writer, NC_GLOBAL, "multiplier", (int)spline->term->multiplier);
        if (spline->term->multiplier == MULTIPLIER_COVARIATE)
            nc_writer_numbers(writer, NC_GLOBAL, "covariate_mean", 1, &spline->term->mean);
    }
    nc_writer_enter_group(writer, NULL);
}

static void define_sum(NcWriter *writer, const Model *model)
{
    if (model->header.terms.has_surface)
        nc_writer_numbers(writer, NC_GLOBAL, "epoch", 1, &model->header.terms.epoch);
    nc_writer_integer(writer, NC_GLOBAL, "joint_samples", (int)model->sum_covariance.joint);
    nc_writer_integer(writer, NC_GLOBAL, "local_samples", (int)model->sum_covariance.local);
}

/* Writes the box `own` of numbers that are held over a larger one. */
static Status write_slabs(NcWriter *writer, int variable, int rank, const Box *own, const Box *held,
                          const double *numbers)
{
    const Slabs slabs = slabs_of(own, SLAB_ENTRIES);
    const int64_t rounds = (int64_t)comm_max(writer->comm, (double)slabs.count);
    SCOPED_MEMORY double *entries = NULL;
    TRY(comm_agree(writer->comm, ALLOCATE(entries, min64(box_volume(own), SLAB_ENTRIES))));
    for (int64_t round = 0; round < rounds; round++) {
        const Box slab = slabs_get(&slabs, round);
        box_copy(&slab, held, numbers, &slab, entries);
        TRY(nc_writer_put(writer, variable, rank, &slab, entries));
    }
    return DRAPE_OK;
}

/* The rank's own coefficients; at the end of a periodic axis, also the repeat of the first ones. */
static Box box_to_write(const Spline *spline, int rank)
{
    Box box = spline->part.partition.boxes[rank];
    for (int a = 0; a < MAX_AXES && box_volume(&box) > 0; a++)
        if (box.high[a] == spline->space->axes[a].size)
            box.high[a] = spline->part.box.high[a];
    return box;
}

static Status write_spline(NcWriter *writer, const Frame *frame, const Spline *spline)
{
    const Space *space = spline->space;
    const Variables *variables = &spline->variables;
    const Box own = box_to_write(spline, writer->comm->rank);
    enter_spline(writer, spline);
    for (int a = 0; a < space->count && a < frame_named_axes(frame); a++)
        TRY(nc_writer_put_shared(writer, variables->knots[a], knot_count(&space->axes[a]),
                                 space->axes[a].knots));
    TRY(write_slabs(writer, variables->coefficients, space->count, &own, &spline->part.box,
                    spline->part.coefficients));
    if (spline->covariance) {
        const Box entries = covariance_own_box(spline->covariance, space, &spline->cells);
        TRY(write_slabs(writer, variables->covariance, space->count, &entries, &spline->covariance->box,
                        spline->covariance->entries));
    }
    if (spline->samples) {
        const Box samples = term_samples_box(&own, spline->samples->count);
        const Box held = term_samples_box(&spline->samples->box, spline->samples->count);
        TRY(write_slabs(writer, variables->samples, 1 + space->count, &samples, &held,
                        spline->samples->values));
    }
    nc_writer_enter_group(writer, NULL);
    return DRAPE_OK;
}

Status model_write(const Model *model, const StagedFile *staged)
{
    const ModelHeader *header = &model->header;
    const int count = (int)max64(header->terms.count, 1);
    Spline splines[MAX_TERMS];
    for (int k = 0; k < count; k++)
        splines[k] = spline_of(model, k);

    SCOPED(nc_writer_free) NcWriter writer = {0};
    TRY(nc_writer_create_checksummed(&writer, &model->comm, staged));
    for (int k = 0; k < count; k++)
        define_spline(&writer, &header->frame, &splines[k]);
    define_globals(&writer, header);
    if (header->terms.count > 0)
        define_sum(&writer, model);
    const PrecisionVariables equations = precision_define(&model->precision, &writer, &header->space);
    const int data_mask = data_mask_define(&model->data_mask, &writer);

    TRY(nc_writer_begin_data(&writer));
    for (int k = 0; k < count; k++)
        TRY(write_spline(&writer, &header->frame, &splines[k]));
    TRY(precision_write(&model->precision, &writer, &header->space, &model->partition.boxes[model->comm.rank],
                        &equations));
    TRY(data_mask_write(&model->data_mask, &writer, data_mask));
    return nc_writer_close(&writer);
}

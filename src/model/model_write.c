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
} Variables;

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
}

static int define_knots(NcWriter *writer, const ModelHeader *header, int a)
{
    const Axis *axis = &header->space.axes[a];
    const bool dated = frame_is_dated(&header->frame, a);
    char name[32];
    snprintf(name, sizeof name, "%s_knot", frame_axis_name(&header->frame, a));
    const int dimension = nc_writer_dimension(writer, name, knot_count(axis));
    snprintf(name, sizeof name, "knots_%s", frame_axis_name(&header->frame, a));
    const int variable = nc_writer_variable(writer, name, 1, &dimension);
    nc_writer_integer(writer, variable, "degree", axis->degree);
    nc_writer_integer(writer, variable, "periodic", axis->periodic);
    describe(writer, variable, &header->frame.axes[a], dated ? "year" : header->frame.axes[a].units);
    nc_writer_text(writer, variable, "calendar", dated ? calendar_name(header->frame.calendar) : "");
    return variable;
}

static Variables define(NcWriter *writer, const ModelHeader *header)
{
    const Space *space = &header->space;
    Variables variables = {0};
    int dimensions[MAX_AXES] = {0};
    for (int a = 0; a < space->count; a++) {
        dimensions[a] = nc_writer_dimension(writer, frame_axis_name(&header->frame, a),
                                            space->axes[a].spans + space->axes[a].degree);
        if (a < frame_named_axes(&header->frame))
            variables.knots[a] = define_knots(writer, header, a);
    }
    variables.coefficients = nc_writer_variable(writer, "coefficients", space->count, dimensions);
    describe(writer, variables.coefficients, &header->frame.value, header->frame.value.units);
    grid_mapping_write(writer, &header->frame.crs);
    /* A model that was read has its history; a new one starts it. */
    const bool is_new = header->history.length == 0;
    nc_writer_integer(writer, NC_GLOBAL, "drape_format", MODEL_FORMAT);
    nc_writer_history(writer, is_new ? text_string(&header->command_line) : "",
                      text_string(&header->history));
    nc_writer_text(writer, NC_GLOBAL, "options", text_string(&header->command_line));
    nc_writer_text(writer, NC_GLOBAL, "statistics", text_string(&header->statistics));
    return variables;
}

static Box all_covariance(const Model *model)
{
    const Box cells = space_cells(&model->header.space);
    return tiling_entries(&model->covariance.tiling, &model->header.space, &cells);
}

static int define_covariance(NcWriter *writer, const Model *model)
{
    const int axes = model->header.space.count;
    const Box entries = all_covariance(model);
    int dimensions[MAX_AXES] = {0};
    double spans[MAX_AXES] = {0};
    for (int a = 0; a < axes; a++) {
        char name[32];
        snprintf(name, sizeof name, "%s_pair", frame_axis_name(&model->header.frame, a));
        dimensions[a] = nc_writer_dimension(writer, name, entries.high[a]);
        spans[a] = (double)model->covariance.tiling.spans[a];
    }
    const int variable = nc_writer_variable(writer, "covariance", axes, dimensions);
    nc_writer_text(writer, variable, "long_name", "folded covariance of the coefficients");
    nc_writer_numbers(writer, variable, "tile_spans", axes, spans);
    return variable;
}

static Status write_covariance(NcWriter *writer, int variable, const Model *model)
{
    const Space *space = &model->header.space;
    const Covariance *covariance = &model->covariance;
    const Box cells = model_cells(model);
    const Box own = covariance_own_box(covariance, space, &cells);
    const Slabs slabs = slabs_of(&own, SLAB_ENTRIES);
    const int64_t rounds = (int64_t)comm_max(&model->comm, (double)slabs.count);
    SCOPED_MEMORY double *entries = NULL;
    TRY(comm_agree(&model->comm, ALLOCATE(entries, min64(box_volume(&own), SLAB_ENTRIES))));
    for (int64_t round = 0; round < rounds; round++) {
        const Box slab = slabs_get(&slabs, round);
        box_copy(&slab, &covariance->box, covariance->entries, &slab, entries);
        TRY(nc_writer_put(writer, variable, space->count, &slab, entries));
    }
    return DRAPE_OK;
}

/* The rank's own coefficients; at the end of a periodic axis, also the repeat of the first ones. */
static Box box_to_write(const Model *model)
{
    Box box = model->partition.boxes[model->comm.rank];
    for (int a = 0; a < MAX_AXES && box_volume(&box) > 0; a++)
        if (box.high[a] == model->header.space.axes[a].size)
            box.high[a] = model->box.high[a];
    return box;
}

static double file_bytes(const Model *model)
{
    const ModelHeader *header = &model->header;
    const Box covariance = model->covariance.entries ? all_covariance(model) : (Box){0};
    double coefficients = 1;
    double knots = 0;
    for (int a = 0; a < header->space.count; a++) {
        coefficients *= (double)(header->space.axes[a].spans + header->space.axes[a].degree);
        knots += (double)knot_count(&header->space.axes[a]);
    }
    return sizeof(double) * (coefficients + knots + (double)box_volume(&covariance)) +
           precision_bytes(&model->precision, &model->comm, &header->space) +
           sizeof(uint32_t) * (double)(model->data_mask.words * model->data_mask.rows) +
           (double)(2 * header->command_line.length + header->statistics.length) + NC_WRITER_OVERHEAD;
}

Status model_write(const Model *model, const StagedFile *staged)
{
    const Space *space = &model->header.space;
    const Box box = box_to_write(model);
    SCOPED_MEMORY double *coefficients = NULL;
    TRY(comm_agree(&model->comm, ALLOCATE(coefficients, box_volume(&box))));
    box_copy(&box, &model->box, model->coefficients, &box, coefficients);
    TRY(staged_require_space(staged, &model->comm, file_bytes(model), "make room or choose another folder"));

    SCOPED(nc_writer_free) NcWriter writer = {0};
    TRY(nc_writer_create(&writer, &model->comm, staged));
    Variables variables = define(&writer, &model->header);
    if (model->covariance.entries)
        variables.covariance = define_covariance(&writer, model);
    const PrecisionVariables equations = precision_define(&model->precision, &writer, space);
    const int data_mask = data_mask_define(&model->data_mask, &writer);
    TRY(nc_writer_begin_data(&writer));
    for (int a = 0; a < frame_named_axes(&model->header.frame); a++)
        TRY(nc_writer_put_shared(&writer, variables.knots[a], knot_count(&space->axes[a]),
                                 space->axes[a].knots));
    TRY(nc_writer_put(&writer, variables.coefficients, space->count, &box, coefficients));
    if (model->covariance.entries)
        TRY(write_covariance(&writer, variables.covariance, model));
    TRY(precision_write(&model->precision, &writer, space, &model->partition.boxes[model->comm.rank],
                        &equations));
    TRY(data_mask_write(&model->data_mask, &writer, data_mask));
    return nc_writer_close(&writer);
}

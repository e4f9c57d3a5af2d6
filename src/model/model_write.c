#include "model/model_file.h"

#include "base/memory.h"
#include "base/nc_writer.h"

#include <stdio.h>

typedef struct Variables {
    int knots[MAX_AXES];
    int coefficients;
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
        variables.knots[a] = define_knots(writer, header, a);
    }
    variables.coefficients = nc_writer_variable(writer, "coefficients", space->count, dimensions);
    describe(writer, variables.coefficients, &header->frame.value, header->frame.value.units);
    /* A model that was read has its history; a new one starts it. */
    const bool is_new = header->history.length == 0;
    nc_writer_integer(writer, NC_GLOBAL, "drape_format", MODEL_FORMAT);
    nc_writer_history(writer, is_new ? text_string(&header->command_line) : "",
                      text_string(&header->history));
    nc_writer_text(writer, NC_GLOBAL, "options", text_string(&header->command_line));
    nc_writer_text(writer, NC_GLOBAL, "statistics", text_string(&header->statistics));
    return variables;
}

/* The rank's own coefficients; at the end of a periodic axis, also the repeat of the first ones. */
static Box box_to_write(const Model *model)
{
    Box box = model->partition.boxes[model->team.rank];
    for (int a = 0; a < MAX_AXES && box_volume(&box) > 0; a++)
        if (box.high[a] == model->header.space.axes[a].size)
            box.high[a] = model->box.high[a];
    return box;
}

static double file_bytes(const ModelHeader *header)
{
    double coefficients = 1;
    double knots = 0;
    for (int a = 0; a < header->space.count; a++) {
        coefficients *= (double)(header->space.axes[a].spans + header->space.axes[a].degree);
        knots += (double)knot_count(&header->space.axes[a]);
    }
    return sizeof(double) * (coefficients + knots) + 2 * (double)header->command_line.length +
           NC_WRITER_OVERHEAD;
}

Status model_write(const Model *model, const StagedFile *staged)
{
    const Space *space = &model->header.space;
    const Box box = box_to_write(model);
    SCOPED_MEMORY double *coefficients = NULL;
    TRY(team_agree(&model->team, ALLOCATE(coefficients, box_volume(&box))));
    box_copy(&box, &model->box, model->coefficients, &box, coefficients);
    TRY(staged_require_space(staged, &model->team, file_bytes(&model->header),
                             "make room or choose another folder"));

    SCOPED(nc_writer_free) NcWriter writer = {0};
    TRY(nc_writer_create(&writer, &model->team, staged));
    const Variables variables = define(&writer, &model->header);
    TRY(nc_writer_begin_data(&writer));
    for (int a = 0; a < space->count; a++)
        TRY(nc_writer_put_shared(&writer, variables.knots[a], knot_count(&space->axes[a]),
                                 space->axes[a].knots));
    TRY(nc_writer_put(&writer, variables.coefficients, space->count, &box, coefficients));
    return nc_writer_close(&writer);
}

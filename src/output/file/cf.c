#include "output/file/cf.h"

#include "base/core/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

void cf_describe_file(NcWriter *writer, const char *command_line, const char *earlier_history)
{
    nc_writer_text(writer, NC_GLOBAL, "Conventions", "CF-1.8");
    nc_writer_history(writer, command_line, earlier_history);
}

static void name_axis(NcWriter *writer, int variable, const char *standard_name, const char *units,
                      const char *letter)
{
    nc_writer_text(writer, variable, "standard_name", standard_name);
    nc_writer_text(writer, variable, "units", units);
    nc_writer_text(writer, variable, "axis", letter);
}

void cf_describe_axis(NcWriter *writer, int variable, const Frame *frame, int axis)
{
    static const char *const plain_names[] = {"projection_x_coordinate", "projection_y_coordinate", ""};
    static const char *const letters[] = {"X", "Y", "Z"};
    const Quantity *source = &frame->axes[axis];
    const char *title = source->long_name[0] ? source->long_name : source->name;
    nc_writer_text(writer, variable, "long_name",
                   title[0] && !frame_is_dated(frame, axis) ? title : frame_axis_name(frame, axis));
    if (frame_is_dated(frame, axis)) {
        name_axis(writer, variable, "time", "days since 2000-01-01 00:00:00", "T");
        nc_writer_text(writer, variable, "calendar", calendar_name(frame->calendar));
    } else if (frame_is_time(frame, axis)) {
        name_axis(writer, variable, "", source->units, "T");
    } else if (quantity_is_longitude(source)) {
        name_axis(writer, variable, "longitude", "degrees_east", letters[axis]);
    } else if (quantity_is_latitude(source)) {
        name_axis(writer, variable, "latitude", "degrees_north", letters[axis]);
    } else {
        /* Unknown units are left out: given CF's "1", GDAL does not place the grid. */
        name_axis(writer, variable, source->standard_name[0] ? source->standard_name : plain_names[axis],
                  source->units, letters[axis]);
        nc_writer_text(writer, variable, "positive", direction_name(source->direction));
    }
}

void cf_describe_value(NcWriter *writer, int variable, const Quantity *quantity)
{
    const double fill = NAN;
    nc_writer_numbers(writer, variable, "_FillValue", 1, &fill);
    nc_writer_text(writer, variable, "long_name", quantity->long_name);
    nc_writer_text(writer, variable, "standard_name", quantity->standard_name);
    nc_writer_text(writer, variable, "units", quantity->units);
    nc_writer_text(writer, variable, "positive", direction_name(quantity->direction));
}

Status cf_describe_flags(NcWriter *writer, int variable, const char *const *labels, int64_t count)
{
    SCOPED_MEMORY double *flags = NULL;
    SCOPED(text_free) Text meanings = {0};
    TRY(comm_agree(writer->comm, ALLOCATE(flags, count)));
    for (int64_t i = 0; i < count; i++) {
        flags[i] = (double)i;
        if (i > 0)
            text_add(&meanings, " ");
        for (const char *c = labels[i]; *c != '\0'; c++)
            text_add_bytes(&meanings, isspace((unsigned char)*c) ? "_" : c, 1);
    }
    nc_writer_numbers(writer, variable, "flag_values", (int)count, flags);
    nc_writer_text(writer, variable, "flag_meanings", text_string(&meanings));
    return DRAPE_OK;
}

Quantity cf_sigma_quantity(const Quantity *quantity)
{
    Quantity sigma = *quantity;
    sigma.direction = DIRECTION_UNSTATED;
    char text[2 * NAME_CAPACITY];
    snprintf(text, sizeof text, "%s_sigma", quantity->name);
    string_copy(sigma.name, NAME_CAPACITY, text);
    snprintf(text, sizeof text, "standard error of %s",
             quantity->long_name[0] ? quantity->long_name : quantity->name);
    string_copy(sigma.long_name, NAME_CAPACITY, text);
    snprintf(text, sizeof text, "%s standard_error", quantity->standard_name);
    string_copy(sigma.standard_name, NAME_CAPACITY, quantity->standard_name[0] ? text : "");
    return sigma;
}

Quantity cf_sampled_sigma_quantity(const Quantity *quantity, const Sampling *sampling)
{
    Quantity sigma = cf_sigma_quantity(quantity);
    if (sampling->samples == 0)
        return sigma;
    char text[NAME_CAPACITY - 64];
    SCOPED(text_free) Text title = {0};
    string_copy(text, sizeof text, sigma.long_name);
    text_add(&title, "%s, ", text);
    sampling_describe(sampling, &title);
    string_copy(sigma.long_name, NAME_CAPACITY, text_string(&title));
    return sigma;
}

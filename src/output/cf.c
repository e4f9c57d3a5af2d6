#include "output/cf.h"

#include <math.h>

void cf_describe_file(NcWriter *writer, const Provenance *provenance)
{
    SCOPED(text_free) Text command_line = {0};
    options_describe(provenance->options, &command_line);
    nc_writer_text(writer, NC_GLOBAL, "Conventions", "CF-1.8");
    nc_writer_history(writer, text_string(&command_line), provenance->earlier_history);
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
    }
}

void cf_describe_value(NcWriter *writer, int variable, const Quantity *quantity)
{
    const double fill = NAN;
    nc_writer_numbers(writer, variable, "_FillValue", 1, &fill);
    nc_writer_text(writer, variable, "long_name", quantity->long_name);
    nc_writer_text(writer, variable, "standard_name", quantity->standard_name);
    nc_writer_text(writer, variable, "units", quantity->units);
}

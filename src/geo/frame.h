/* What a model's axes and values mean: names, units, the calendar and the coordinate system. A plain struct,
 * safe to copy and send.
 */
#pragma once

#include "base/core/box.h"
#include "base/core/text.h"
#include "geo/calendar.h"
#include "geo/crs.h"

enum { NAME_CAPACITY = 256, MAX_COMPONENTS = 3, COMPONENT_AXIS = 1 };

extern const char *const COMPONENT_NAMES[MAX_COMPONENTS];

/* A column or variable, as its source describes it. */
typedef struct Quantity {
    char name[NAME_CAPACITY];
    char units[NAME_CAPACITY];
    char long_name[NAME_CAPACITY];
    char standard_name[NAME_CAPACITY];
    Direction direction; /* of a height or a depth */
} Quantity;

typedef struct Frame {
    int count;
    bool timed;     /* the last axis is time */
    bool dated;     /* and is held in years */
    int components; /* of a curve, whose axes are its parameter and then the number of the
                     * component; else 0 */
    Calendar calendar;
    Quantity axes[MAX_AXES];
    Quantity value;
    Crs crs; /* of the first two axes; its vertical system is that of the heights, as height.h finds them */
} Frame;

bool quantity_is_longitude(const Quantity *quantity);
bool quantity_is_latitude(const Quantity *quantity);

/* The axes that the user knows of: all but a curve's components. */
static inline int frame_named_axes(const Frame *frame)
{
    return frame->count - (frame->components > 0);
}

/* An axis, or after those the value. */
static inline const Quantity *frame_column(const Frame *frame, int column)
{
    return column < frame->count ? &frame->axes[column] : &frame->value;
}

/* "x", "y", "level" or "time"; or "component". */
const char *frame_axis_name(const Frame *frame, int axis);

int frame_spatial_axes(const Frame *frame);

/* Whether the first two axes are longitude and latitude. */
bool frame_is_in_degrees(const Frame *frame);

/* Its own; or WGS 84, for longitudes and latitudes that name none. */
Crs frame_system(const Frame *frame);

bool frame_is_time(const Frame *frame, int axis);
bool frame_is_dated(const Frame *frame, int axis);

/* Whether there is time, and it is dated, in years, or has no stated unit and is called a year. */
bool time_is_in_years(const Frame *frame);

/* 360 on a longitude, else 0. */
double frame_turn(const Frame *frame, int axis);

/* By its own name, or else by its name in the source. */
Status frame_find_axis(const Frame *frame, const char *name, int *axis);

/* Adds a coordinate as people would write it. */
void frame_describe_position(const Frame *frame, int axis, double position, Text *text);

/* Adds "x from 0 to 10", with dates where the axis has them. */
void frame_describe_range(const Frame *frame, int axis, double low, double high, Text *text);

/* ---- Option values in the units of an axis ---- */

Status frame_parse_position(const Frame *frame, int axis, const char *text, double *position);

/* Above 0. A length may carry a unit, and a duration may where time is in years. */
Status frame_parse_length(const Frame *frame, int axis, const char *text, double *length);

/* "AXIS=V1,V2,..". The caller frees `positions`. */
Status frame_parse_positions(const Frame *frame, const char *text, int *axis, double **positions,
                             int64_t *count);

/* "x0/x1/y0/y1..", or NULL. Overwrites the bounds of the axes that it names. */
Status frame_parse_region(const Frame *frame, const char *text, double low[MAX_AXES], double high[MAX_AXES]);

/* "AXIS,AXIS,..", or NULL. The order on each axis is how often it is named. */
Status frame_parse_derivative(const Frame *frame, const char *text, int orders[MAX_AXES]);

/* The name and units of that derivative of the value. */
Quantity frame_derivative_quantity(const Frame *frame, const int orders[MAX_AXES]);

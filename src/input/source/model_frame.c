#include "input/source/model_frame.h"

#include "geo/frame_match.h"
#include "geo/height.h"
#include "input/source/input_frame.h"
#include "input/table/column.h"

#include <string.h>

static Quantity *column_of(Frame *frame, int column)
{
    return column < frame->count ? &frame->axes[column] : &frame->value;
}

static void put_in_degrees(Quantity *axis)
{
    const NamedUnit *unit = named_unit_find(axis->units);
    if (unit && unit->dimension == DIMENSION_ANGLE && unit->size != 1 &&
        (quantity_is_longitude(axis) || quantity_is_latitude(axis)))
        string_copy(axis->units, NAME_CAPACITY,
                    quantity_is_longitude(axis) ? "degrees_east" : "degrees_north");
}

/* Makes its parts agree with each other. */
static Status settle(Frame *frame)
{
    const int height = frame_height_column(frame);
    for (int a = 0; a < frame->count; a++)
        put_in_degrees(&frame->axes[a]);
    if (height == NO_HEIGHT) {
        frame->crs.vertical = (Vertical){0};
        return DRAPE_OK;
    }
    const Quantity *quantity = frame_column(frame, height);
    return vertical_restate(&frame->crs.vertical, length_unit_metres(quantity->units), quantity->direction);
}

/* The names of the first input no longer hold for a column that changes sign. */
static void set_direction(Quantity *quantity, Direction direction)
{
    if (directions_differ(quantity->direction, direction)) {
        string_copy(quantity->long_name, NAME_CAPACITY, direction == DIRECTION_UP ? "height" : "depth");
        quantity->standard_name[0] = '\0';
    }
    quantity->direction = direction;
}

static void apply_options(Source *source)
{
    const InputSettings *settings = &source->request.settings;
    Frame *frame = &source->frame;
    if (settings->value_units)
        string_copy(frame->value.units, NAME_CAPACITY, settings->value_units);
    if (settings->direction != DIRECTION_UNSTATED)
        set_direction(column_of(frame, frame_directed_column(frame)), settings->direction);
    if (vertical_is_known(&source->reprojection.target.vertical))
        frame->crs.vertical = source->reprojection.target.vertical;
}

/* The other frame wins, where it states something. */
static void follow(Frame *frame, const Frame *other)
{
    for (int c = 0; c <= frame->count && other->count == frame->count; c++) {
        Quantity *quantity = column_of(frame, c);
        const Quantity *wanted = frame_column(other, c);
        if (wanted->units[0] != '\0' && !frame_is_dated(other, c))
            string_copy(quantity->units, NAME_CAPACITY, wanted->units);
        quantity->direction = wanted->direction;
    }
    frame->crs.vertical = other->crs.vertical;
}

Status model_frame_start(Source *source)
{
    Reprojection *reprojection = &source->reprojection;
    Frame *frame = &source->frame;
    if (reprojection->target.kind == CRS_UNKNOWN && source->request.model == NULL)
        crs_take_horizontal(&reprojection->target, &reprojection->system);
    TRY(reprojection_connect(reprojection, source->reader.path));
    *frame = source->input_frame;
    crs_take_horizontal(&frame->crs, &(Crs){0});
    reprojection_describe(reprojection, reprojection->transform.operation != NULL, frame);
    memcpy(source->others, source->input_others, sizeof source->others);
    apply_options(source);
    if (source->request.like)
        follow(frame, source->request.like);
    return settle(frame);
}

Offer model_frame_offer(const Source *source)
{
    const Reader *reader = &source->reader;
    const Column *time = &reader->columns[reader->chosen[source->input_frame.count - 1]];
    Offer offer = {.frame = source->input_frame,
                   .needs_time_units = reader->settings->time_units && !column_has_own_dates(reader, time)};
    /* A coordinate system has its own units. */
    if (source->reprojection.target.kind != CRS_UNKNOWN)
        offer.frame.axes[0] = offer.frame.axes[1] = (Quantity){0};
    if (frame_height_column(&source->frame) == NO_HEIGHT)
        offer.frame.crs.vertical = (Vertical){0};
    return offer;
}

static bool lacks_system(const Source *source, const Offer *offer)
{
    return source->reprojection.target.kind == CRS_UNKNOWN && offer->frame.crs.wkt[0] != '\0';
}

bool model_frame_lacks(const Source *source, const Offer *offer)
{
    const bool keeps_time_units = source->request.settings.reader.keeps_own_time_units;
    if (offer->needs_time_units && !keeps_time_units && source->request.path_count > 1)
        return true;
    Frame trial = source->frame;
    return !source->request.model &&
           (lacks_system(source, offer) || (!source->request.like && frame_complete(&trial, &offer->frame)));
}

Status model_frame_adopt(Source *source, const Offer *offer)
{
    Frame *frame = &source->frame;
    source->request.settings.reader.keeps_own_time_units |= offer->needs_time_units;
    if (source->request.model)
        return DRAPE_OK;
    const bool is_north_first = quantities_are_north_first(&frame->axes[0], &frame->axes[1]);
    if (!source->request.like)
        frame_complete(frame, &offer->frame);
    if (lacks_system(source, offer)) {
        crs_take_horizontal(&source->reprojection.target, &offer->frame.crs);
        reprojection_describe(&source->reprojection, is_north_first, frame);
    }
    return settle(frame);
}

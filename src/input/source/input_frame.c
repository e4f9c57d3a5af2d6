#include "input/source/input_frame.h"

#include "geo/height.h"
#include "input/formats/raster_reader.h"
#include "input/table/column.h"

#include <string.h>

enum { SIGNS_SAMPLED = 1000 };

/* ---- The order of the axes ---- */

/* In much of the world a surveyor's x runs north, so x and y tell nothing. */
bool quantities_are_north_first(const Quantity *first, const Quantity *second)
{
    const bool is_north = string_is_one_of(first->name, "n|north|northings|hochwert|nord") ||
                          strcasestr(first->name, "northing");
    const bool is_east = string_is_one_of(second->name, "e|east|eastings|rechtswert|ost") ||
                         strcasestr(second->name, "easting");
    return (is_north && is_east) || (quantity_is_latitude(first) && quantity_is_longitude(second));
}

static bool has_system(const Reprojection *reprojection)
{
    return reprojection->given.definition || reprojection->target.kind != CRS_UNKNOWN;
}

/* Without a coordinate system, a model keeps the order of its first input. */
static bool must_swap(const Source *source, const Quantity *first, const Quantity *second)
{
    const Quantity *model = source->frame.axes;
    const bool is_north_first = quantities_are_north_first(first, second);
    if (source->request.model && quantity_is_latitude(first))
        return is_north_first && source->reprojection.target.kind == CRS_PROJECTED;
    if (has_system(&source->reprojection))
        return is_north_first;
    if (source->request.model)
        return false;
    return is_north_first ? quantities_are_north_first(&model[1], &model[0])
                          : quantities_are_north_first(second, first) &&
                                quantities_are_north_first(&model[0], &model[1]);
}

Status input_frame_order(Source *source, Selection *selection)
{
    const Reprojection *reprojection = &source->reprojection;
    int *columns = selection->coordinates;
    source->is_swapped = false;
    if (selection->axes < 2)
        return DRAPE_OK;
    const Quantity *first = &source->reader.columns[columns[0]].quantity;
    const Quantity *second = &source->reader.columns[columns[1]].quantity;
    if (quantity_is_latitude(first) && quantity_is_longitude(second) &&
        reprojection->target.kind != CRS_PROJECTED &&
        (reprojection->given.definition || reprojection->wanted.definition)) {
        return REFUSE("%s: latitude comes before longitude, and a coordinate system takes longitude first; "
                      "swap them in --coords",
                      source->reader.path);
    }
    source->is_swapped = must_swap(source, first, second);
    if (source->is_swapped) {
        const int column = columns[0];
        columns[0] = columns[1];
        columns[1] = column;
    }
    return DRAPE_OK;
}

/* ---- Units and systems ---- */

static Status describe_axes(const Reader *reader, const Selection *selection, Frame *frame,
                            TimeUnits *time_units)
{
    const int last = selection->axes - 1;
    *frame = (Frame){.count = selection->axes};
    for (int a = 0; a <= last; a++) {
        const Column *column = &reader->columns[selection->coordinates[a]];
        frame->axes[a] = column_quantity(column);
        if (a < last && column_is_dated(column)) {
            return REFUSE(
                "%s: column %d holds time, which must be the last coordinate; put it last in --coords",
                reader->path, selection->coordinates[a] + 1);
        }
    }
    TRY(column_time_units(reader, selection->coordinates[last], time_units, &frame->dated));
    frame->calendar = time_units->calendar;
    frame->timed = frame->dated || frame->count == MAX_AXES ||
                   column_role(&reader->columns[selection->coordinates[last]]) == ROLE_TIME;
    return DRAPE_OK;
}

Status input_frame_describe(Source *source, const Selection *selection)
{
    const Reader *reader = &source->reader;
    Frame *frame = &source->input_frame;
    TRY(describe_axes(reader, selection, frame, &source->time_units));
    if (selection->value != NO_COLUMN)
        frame->value = column_quantity(&reader->columns[selection->value]);
    int count = 0;
    if (selection->sigma_or_weight != NO_COLUMN)
        source->input_others[count++] = column_quantity(&reader->columns[selection->sigma_or_weight]);
    for (int k = 0; k < selection->extra_count; k++)
        source->input_others[count++] = column_quantity(&reader->columns[selection->extras[k]]);
    TRY(reprojection_locate(&source->reprojection, reader, selection, frame));
    frame->crs = source->reprojection.system;
    return DRAPE_OK;
}

/* ---- Heights ---- */

static const Column *chosen_column(const Source *source, int k)
{
    return &source->reader.columns[source->reader.chosen[k]];
}

static bool declares_other_value(const Reader *reader, const Column *column)
{
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].declared_role == ROLE_VALUE)
            return &reader->columns[c] != column;
    return false;
}

/* A file's vertical system says nothing of its other numbers, such as intensities. */
static bool has_heights(const Source *source, int k)
{
    if (k == NO_HEIGHT || (k == source->input_frame.count && source->request.model))
        return false;
    const Column *column = chosen_column(source, k);
    if (frame_column(&source->input_frame, k)->units[0] != '\0' || column_role(column) == ROLE_VALUE ||
        column_role(column) == ROLE_LEVEL)
        return true;
    return source->reader.format == &RASTER_FORMAT ||
           (source->reprojection.vertical_is_given && !declares_other_value(&source->reader, column));
}

static bool are_all_negative(const double *numbers, int64_t count)
{
    int64_t negative = 0;
    for (int64_t i = 0; i < count && negative < SIGNS_SAMPLED; i++) {
        if (numbers[i] > 0)
            return false;
        negative += numbers[i] < 0;
    }
    return negative > 0;
}

/* The z of a point in space grows upwards. */
static Direction named_direction(const Source *source, int k)
{
    const Direction named = quantity_named_direction(frame_column(&source->input_frame, k));
    return named == DIRECTION_UNSTATED && chosen_column(source, k)->declared_role == ROLE_VALUE ? DIRECTION_UP
                                                                                                : named;
}

Direction input_frame_leaning(const Source *source, const Batch *batch)
{
    const int k = frame_directed_column(&source->input_frame);
    const Direction named = named_direction(source, k);
    return named == DIRECTION_DOWN && are_all_negative(batch_column(batch, k), batch->rows) ? DIRECTION_UP
                                                                                            : named;
}

/* A fault in the first piece is left to the first pass, which reports faults in their order. */
static Direction sample_direction(Source *source, int k)
{
    SCOPED(batch_free) Batch batch = {0};
    const bool may_sample =
        named_direction(source, k) == DIRECTION_DOWN && source->reader.pieces > 0 && !source->request.table;
    if (may_sample && reader_read(&source->reader, 0, &batch) == DRAPE_OK)
        return input_frame_leaning(source, &batch);
    return named_direction(source, k);
}

/* Names count only where the user or a vertical system makes a direction matter. They then outrank that
 * system, which is often given for its datum alone. */
static Direction find_direction(Source *source, int k)
{
    const Frame *frame = &source->input_frame;
    const Direction of_system = frame->crs.vertical.direction;
    const bool matters =
        source->request.settings.direction != DIRECTION_UNSTATED || vertical_is_known(&frame->crs.vertical);
    if (of_system != DIRECTION_UNSTATED &&
        quantity_named_direction(frame_column(frame, k)) == DIRECTION_UNSTATED)
        return of_system;
    return matters ? sample_direction(source, k) : DIRECTION_UNSTATED;
}

void input_frame_describe_heights(Source *source)
{
    Frame *frame = &source->input_frame;
    Vertical *vertical = &frame->crs.vertical;
    const int k = frame_directed_column(frame);
    Quantity *quantity = k < frame->count ? &frame->axes[k] : &frame->value;
    if (!has_heights(source, frame_height_column(frame)))
        *vertical = (Vertical){0};
    if (k == frame->count && source->request.model)
        return;
    if (quantity->units[0] == '\0')
        string_copy(quantity->units, NAME_CAPACITY, length_unit_name(vertical->unit_metres));
    if (quantity->direction == DIRECTION_UNSTATED)
        quantity->direction = find_direction(source, k);
    if (source->request.settings.ignores_datums)
        *vertical = (Vertical){0};
}

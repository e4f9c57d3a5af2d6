#include "product/datum_change.h"

#include "base/core/log.h"
#include "geo/height.h"

/* A datum does not move with time, but it may be tilted against another. */
static bool is_blind_to_datum(const Product *product)
{
    const Measure *measure = &product->measure;
    const Frame *frame = &product->header->frame;
    const bool is_rate = frame->timed && measure->orders[frame->count - 1] > 0;
    const bool is_slope = measure_is_tilt(measure) || measure->orders[0] + measure->orders[1] > 0;
    return frame_height_column(frame) == frame->count &&
           (is_rate || measure->is_change || (!is_slope && !measure_feels_offset(measure, product->header)));
}

static double rise_of(const Frame *one, const Frame *other)
{
    const double metres = fmax(length_unit_metres(one->value.units), length_unit_metres(other->value.units));
    const bool is_down = one->value.direction == DIRECTION_DOWN || other->value.direction == DIRECTION_DOWN;
    return (is_down ? -1 : 1) * (metres > 0 ? metres : 1);
}

static Status connect_datums(DatumChange *change, const Product *older, const Frame *newer)
{
    const Frame *frame = &older->header->frame;
    const Crs system = frame_system(frame_system(frame).kind == CRS_UNKNOWN ? newer : frame);
    if (frame_height_column(frame) != frame->count || !measure_feels_offset(&older->measure, older->header)) {
        return REFUSE("only plain heights can be converted from the vertical datum %s to %s",
                      frame->crs.vertical.datum, newer->crs.vertical.datum);
    }
    change->rise = rise_of(frame, newer);
    return datum_shift_create(&change->shift, crs_definition(&system), &frame->crs.vertical,
                              &newer->crs.vertical);
}

Status datum_change_create(DatumChange *change, const Product *older, const Product *newer)
{
    const Vertical *from = &older->header->frame.crs.vertical;
    const Vertical *to = &newer->header->frame.crs.vertical;
    const char *path = older->file->file.path;
    if (!verticals_differ(from, to) || is_blind_to_datum(older))
        return DRAPE_OK;
    const Status status = connect_datums(change, older, &newer->header->frame);
    if (status == DRAPE_BAD_INPUT) {
        char cause[MESSAGE_CAPACITY];
        string_copy(cause, sizeof cause, error_message());
        return REFUSE("%s: %s, which %s is on; fit both on one datum, or give --any-datum to subtract them "
                      "as they stand",
                      path, cause, newer->file->file.path);
    }
    TRY(status);
    log_note("%s: its heights are converted from the vertical datum %s to %s", path, from->datum, to->datum);
    return DRAPE_OK;
}

Status datum_change_apply(const DatumChange *change, const Lattice *lattice, const Box *piece, double *values)
{
    if (change->shift.operation == NULL)
        return DRAPE_OK;
    for (Cursor node = box_points(piece); node.valid; cursor_next(&node)) {
        const double x = lattice->nodes[0][node.at[0]];
        const double y = lattice->nodes[1][node.at[1]];
        double *value = &values[node.ordinal];
        *value = datum_shift_apply(&change->shift, x, y, *value * change->rise) / change->rise;
        if (isinf(*value))
            return REFUSE("PROJ's grid between the two vertical datums does not cover all nodes; give a "
                          "smaller --region, or --any-datum");
    }
    return DRAPE_OK;
}

void datum_change_free(DatumChange *change)
{
    datum_shift_free(&change->shift);
}

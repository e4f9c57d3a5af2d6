#include "geo/frame_match.h"

#include "geo/units.h"

Status frame_match_column(const Frame *one, const char *one_name, const Frame *other, const char *other_name,
                          int column)
{
    const bool is_value = column == one->count;
    const char *what = is_value ? "its values" : frame_axis_name(one, column);
    const Quantity *first = frame_column(one, column);
    const Quantity *second = is_value ? &other->value : &other->axes[column];
    if (!frame_is_dated(one, column) && !units_agree(first->units, second->units)) {
        return REFUSE("%s has %s in %s, and %s in %s; bring them into one unit%s", one_name, what,
                      first->units, other_name, second->units, is_value ? " with --value-units" : "");
    }
    if (directions_differ(first->direction, second->direction)) {
        return REFUSE("%s has %s positive %s, and %s %s; give both the same --positive", one_name, what,
                      direction_name(first->direction), other_name, direction_name(second->direction));
    }
    return DRAPE_OK;
}

static bool complete_quantity(Quantity *quantity, const Quantity *other)
{
    const bool gains_unit = quantity->units[0] == '\0' && other->units[0] != '\0';
    const bool gains_direction =
        quantity->direction == DIRECTION_UNSTATED && other->direction != DIRECTION_UNSTATED;
    if (gains_unit)
        string_copy(quantity->units, NAME_CAPACITY, other->units);
    if (gains_direction)
        quantity->direction = other->direction;
    return gains_unit || gains_direction;
}

bool frame_complete(Frame *frame, const Frame *other)
{
    bool gains = complete_quantity(&frame->value, &other->value);
    for (int a = 0; a < frame->count; a++)
        if (!frame_is_dated(frame, a))
            gains = complete_quantity(&frame->axes[a], &other->axes[a]) || gains;
    if (vertical_is_known(&frame->crs.vertical) || !vertical_is_known(&other->crs.vertical))
        return gains;
    frame->crs.vertical = other->crs.vertical;
    return true;
}

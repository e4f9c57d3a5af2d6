#include "geo/height.h"

#include <string.h>

enum { LEVEL_AXIS = 2 };

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

Direction quantity_named_direction(const Quantity *quantity)
{
    const char *standard = quantity->standard_name;
    char name[NAME_CAPACITY];
    string_copy(name, sizeof name, quantity->name);
    if (unit_ending(name)[0] != '\0')
        *strrchr(name, '_') = '\0';
    if (string_is_one_of(
            name,
            "depth|depths|water_depth|water depth|sounding|soundings|tiefe|profondeur|profundidad|diepte") ||
        starts_with(standard, "depth") || starts_with(standard, "sea_floor_depth") ||
        strcasestr(quantity->units, "below"))
        return DIRECTION_DOWN;
    if (string_is_one_of(name, "elevation|elev|height|altitude|alt|topo|topography|hoehe|hoogte") ||
        starts_with(standard, "height") || string_ends_with(standard, "altitude") ||
        strcasestr(quantity->units, "above"))
        return DIRECTION_UP;
    return DIRECTION_UNSTATED;
}

Direction quantity_likely_direction(const Quantity *quantity)
{
    return quantity->direction != DIRECTION_UNSTATED ? quantity->direction
                                                     : quantity_named_direction(quantity);
}

static bool mentions_any(const char *text, const char *const *words, int count)
{
    for (int i = 0; i < count; i++)
        if (strcasestr(text, words[i]))
            return true;
    return false;
}

/* Other lengths count from no datum. */
static bool may_be_height(const Quantity *quantity)
{
    static const char *const heights[] = {"height", "altitude", "elevation", "depth"};
    static const char *const others[] = {"sigma", "uncert", "error",  "thick",
                                         "snow",  "wave",   "change", "anomal"};
    const bool may_be_length = quantity->units[0] == '\0' || length_unit_metres(quantity->units) > 0;
    const char *standard = quantity->standard_name;
    return may_be_length && (standard[0] == '\0' || mentions_any(standard, heights, COUNT_OF(heights))) &&
           !mentions_any(quantity->name, others, COUNT_OF(others)) &&
           !mentions_any(standard, others, COUNT_OF(others));
}

int frame_height_column(const Frame *frame)
{
    if (frame->components > 0 || frame_spatial_axes(frame) < 2)
        return NO_HEIGHT;
    const Quantity *level = &frame->axes[LEVEL_AXIS];
    const bool shows_height = level->units[0] != '\0' || string_is_one_of(level->name, "z") ||
                              quantity_likely_direction(level) != DIRECTION_UNSTATED;
    if (frame_spatial_axes(frame) > LEVEL_AXIS && shows_height && may_be_height(level))
        return LEVEL_AXIS;
    return may_be_height(&frame->value) ? frame->count : NO_HEIGHT;
}

int frame_directed_column(const Frame *frame)
{
    return frame_height_column(frame) == LEVEL_AXIS ? LEVEL_AXIS : frame->count;
}

#include "geo/vertical.h"

#include "base/core/text.h"
#include "geo/module_proj.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

static const void *table;

static const ProjModule *proj(void)
{
    return table;
}

const char *direction_name(Direction direction)
{
    static const char *const names[] = {
        [DIRECTION_UNSTATED] = "", [DIRECTION_UP] = "up", [DIRECTION_DOWN] = "down"};
    return names[direction];
}

Direction direction_find(const char *name)
{
    if (string_is_one_of(name, "up|upward|upwards"))
        return DIRECTION_UP;
    return string_is_one_of(name, "down|downward|downwards") ? DIRECTION_DOWN : DIRECTION_UNSTATED;
}

Status vertical_describe(const char *definition, Vertical *vertical)
{
    *vertical = (Vertical){0};
    if (string_is_one_of(definition, "|unknown|none|undefined|n/a|na|not applicable"))
        return DRAPE_OK;
    const bool is_ellipsoid = string_is_one_of(definition, "wgs84|wgs 84|wgs-84|wgs_84") ||
                              (strcasestr(definition, "ellipsoid") && !strchr(definition, '['));
    TRY(module_load("proj", "PROJ", &table));
    proj()->describe_vertical(is_ellipsoid ? WGS_84_ELLIPSOID : definition, vertical);
    if (is_ellipsoid) {
        vertical->unit_metres = 0;
        vertical->direction = DIRECTION_UNSTATED;
    }
    return DRAPE_OK;
}

static const char *next_letter(const char *text)
{
    while (*text != '\0' && !isalnum((unsigned char)*text))
        text++;
    return text;
}

bool verticals_differ(const Vertical *one, const Vertical *other)
{
    const char *a = next_letter(one->datum);
    const char *b = next_letter(other->datum);
    while (*a != '\0' && tolower((unsigned char)*a) == tolower((unsigned char)*b)) {
        a = next_letter(a + 1);
        b = next_letter(b + 1);
    }
    return vertical_is_known(one) && vertical_is_known(other) && (*a != '\0' || *b != '\0');
}

/* The WKT of a datum that was stated alone is in metres and upwards. */
static double native_unit(const Vertical *vertical)
{
    if (vertical->is_ellipsoidal)
        return 1;
    const double metres = vertical->unit_metres > 0 ? vertical->unit_metres : 1;
    return vertical->direction == DIRECTION_DOWN ? -metres : metres;
}

Status vertical_restate(Vertical *vertical, double unit_metres, Direction direction)
{
    const double native = native_unit(vertical);
    const double metres = unit_metres > 0 ? unit_metres : fabs(native);
    const bool is_down = direction == DIRECTION_UNSTATED ? native < 0 : direction == DIRECTION_DOWN;
    if (!vertical_is_known(vertical) || vertical->is_ellipsoidal ||
        fabs((is_down ? -metres : metres) / native - 1) < 1e-9)
        return DRAPE_OK;
    TRY(module_load("proj", "PROJ", &table));
    proj()->restate_vertical(vertical, metres, is_down ? DIRECTION_DOWN : DIRECTION_UP);
    return DRAPE_OK;
}

Status datum_shift_create(DatumShift *shift, const char *horizontal, const Vertical *from, const Vertical *to)
{
    *shift = (DatumShift){.native = {native_unit(from), native_unit(to)}};
    if (!verticals_differ(from, to))
        return DRAPE_OK;
    if (horizontal[0] == '\0')
        return REFUSE("the vertical datums %s and %s cannot be converted without a horizontal system",
                      from->datum, to->datum);
    TRY(module_load("proj", "PROJ", &table));
    shift->operation = proj()->connect_heights(horizontal, from, to);
    if (shift->operation == NULL)
        return REFUSE("PROJ has no operation, or no grid, from the vertical datum %s to %s", from->datum,
                      to->datum);
    return DRAPE_OK;
}

double datum_shift_apply(const DatumShift *shift, double x, double y, double height)
{
    if (shift->operation == NULL || !isfinite(x + y + height))
        return height;
    return shift->native[1] * proj()->apply_to_height(shift->operation, x, y, height / shift->native[0]);
}

void datum_shift_free(DatumShift *shift)
{
    if (shift->operation)
        proj()->release(shift->operation);
    *shift = (DatumShift){0};
}

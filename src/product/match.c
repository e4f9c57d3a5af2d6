#include "product/match.h"

#include "base/core/log.h"
#include "geo/frame_match.h"
#include "geo/height.h"
#include "geo/reference_label.h"

#include <string.h>

static const double UNMOVED_METRES = 1e-3;

/* Files describe one system in many ways, so what counts is whether the model's corners move. */
static Status find_move(const Crs *from, const Crs *to, const Space *space, bool *moves)
{
    SCOPED(transform_free) Transform transform = {0};
    TRY(transform_create(&transform, from, to));
    const double unmoved =
        from->kind == CRS_PROJECTED ? UNMOVED_METRES / from->unit_metres : UNMOVED_METRES * 1e-5;
    for (int corner = 0; corner < 4; corner++) {
        const double start[] = {corner % 2 ? space->axes[0].high : space->axes[0].low,
                                corner / 2 ? space->axes[1].high : space->axes[1].low};
        double x = start[0];
        double y = start[1];
        transform_apply(&transform, &x, &y, 1);
        const double across = from->kind == CRS_PROJECTED ? x - start[0] : remainder(x - start[0], 360);
        *moves = *moves || !(hypot(across, y - start[1]) <= unmoved);
    }
    return DRAPE_OK;
}

Status match_axes(const Frame *one, const char *one_name, const ModelHeader *model, const char *other_name,
                  int axes)
{
    const Frame *other = &model->frame;
    const Crs systems[] = {frame_system(one), frame_system(other)};
    const bool both_are_known = systems[0].kind != CRS_UNKNOWN && systems[1].kind != CRS_UNKNOWN;
    bool moves = false;
    if (both_are_known)
        TRY(find_move(&systems[1], &systems[0], &model->space, &moves));
    if (moves)
        return REFUSE("%s is in %s, and %s in %s; fit with --project to bring them into one system", one_name,
                      crs_title(&systems[0]), other_name, crs_title(&systems[1]));
    for (int a = both_are_known ? 2 : 0; a < axes; a++)
        TRY(frame_match_column(one, one_name, other, other_name, a));
    return DRAPE_OK;
}

static void list_axes(const Frame *frame, Text *text)
{
    for (int a = 0; a < frame->count; a++)
        text_add(text, "%s%s%s", a > 0 ? ", " : "", frame_is_dated(frame, a) ? "dated " : "",
                 frame_axis_name(frame, a));
}

/* A common reference drops out of the difference. Two names may be those of one surface. */
static Status match_references(const Frame *one, const char *one_name, const Frame *other,
                               const char *other_name)
{
    const char *first = reference_label_find(&one->value);
    const char *second = reference_label_find(&other->value);
    if ((first[0] == '\0') != (second[0] == '\0')) {
        return REFUSE(
            "only one of %s and %s was fitted to a reference, %s%s; fit both with the same --reference",
            one_name, other_name, first, second);
    }
    if (strcmp(first, second) != 0)
        log_warning("%s was fitted to the reference %s, and %s to %s; what those differ by is left out",
                    one_name, first, other_name, second);
    return DRAPE_OK;
}

Status match_models(const Frame *one, const char *one_name, const ModelHeader *model, const char *other_name)
{
    const Frame *other = &model->frame;
    if (one->count != other->count || one->timed != other->timed || one->dated != other->dated) {
        SCOPED(text_free) Text axes = {0};
        list_axes(one, &axes);
        text_add(&axes, ", and %s has ", other_name);
        list_axes(other, &axes);
        return REFUSE("%s has the axes %s; fit both on the same ones", one_name, text_string(&axes));
    }
    if (one->dated && !calendars_agree(one->calendar, other->calendar))
        return REFUSE("%s has the calendar %s, and %s %s; fit both in one", one_name,
                      calendar_name(one->calendar), other_name, calendar_name(other->calendar));
    TRY(frame_match_column(one, one_name, other, other_name, one->count));
    if (directions_differ(quantity_likely_direction(&one->value), quantity_likely_direction(&other->value))) {
        log_warning(
            "%s holds '%s', and %s '%s', whose signs may be opposite; fit both with the same --positive",
            one_name, one->value.name, other_name, other->value.name);
    }
    TRY(match_references(one, one_name, other, other_name));
    TRY(match_axes(one, one_name, model, other_name, one->count));
    if ((frame_system(one).kind == CRS_UNKNOWN) != (frame_system(other).kind == CRS_UNKNOWN))
        log_warning("%s names no coordinate system, and is taken to be in that of the other model",
                    frame_system(one).kind == CRS_UNKNOWN ? one_name : other_name);
    return DRAPE_OK;
}

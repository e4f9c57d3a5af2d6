#include "input/source/reprojection.h"

#include "input/table/column.h"

#include <string.h>

static Status check_against_model(const Crs *wanted, const Crs *own)
{
    SCOPED(transform_free) Transform transform = {0};
    TRY(transform_create(&transform, wanted, own));
    if (transform.operation)
        return REFUSE("the model is in %s; leave the option out, and name the points' system with --crs",
                      crs_title(own));
    return DRAPE_OK;
}

static Status describe_setting(const CrsSetting *setting, Crs *crs)
{
    if (setting->definition == NULL)
        return DRAPE_OK;
    return setting_blame(&setting->label, crs_describe(setting->definition, (CrsUse){0}, crs));
}

Status reprojection_create(Reprojection *reprojection, const InputSettings *settings, const Frame *model)
{
    const CrsSetting *given = &settings->crs;
    const CrsSetting *wanted = &settings->target;
    *reprojection = (Reprojection){.given = *given, .wanted = *wanted};
    TRY(describe_setting(given, &reprojection->system));
    reprojection->given_kind = reprojection->system.kind;
    reprojection->given_vertical = reprojection->system.vertical;
    TRY(describe_setting(wanted, &reprojection->target));
    if (model == NULL)
        return DRAPE_OK;
    const Crs own = frame_system(model);
    if (own.kind == CRS_UNKNOWN && given->definition && !wanted->definition)
        return setting_blame(&given->label, REFUSE("the model names no system; name that with --project"));
    if (own.kind == CRS_UNKNOWN)
        return DRAPE_OK;
    if (wanted->definition)
        TRY(setting_blame(&wanted->label, check_against_model(&reprojection->target, &own)));
    reprojection->target = own;
    return DRAPE_OK;
}

/* What an input states of its system. */
typedef struct Definitions {
    Text system;
    Text vertical; /* for where the first lacks it */
} Definitions;

static void definitions_free(Definitions *definitions)
{
    text_free(&definitions->system);
    text_free(&definitions->vertical);
}

static Status describe_vertical(Reprojection *reprojection, const char *own)
{
    Vertical *vertical = &reprojection->system.vertical;
    Vertical found = {0};
    reprojection->vertical_is_given = false;
    if (vertical_is_known(vertical))
        return DRAPE_OK;
    TRY(vertical_describe(own, &found));
    if (!vertical_is_known(&found)) {
        found = reprojection->given_vertical;
        reprojection->vertical_is_given = true;
    }
    if (vertical_is_known(&found) || vertical->unit_metres == 0)
        *vertical = found;
    return DRAPE_OK;
}

/* Leaves the system unknown if neither definition is usable. */
static Status describe_system(Reprojection *reprojection, const Definitions *definitions, const char *given,
                              CrsUse use)
{
    const char *own = text_string(&definitions->system);
    SCOPED(text_free) Text request = {0};
    text_add(&request, "%d %a %d %s %s", use.in_degrees, use.unit_metres, given != NULL, own,
             text_string(&definitions->vertical));
    if (strcmp(text_string(&request), text_string(&reprojection->described)) == 0)
        return request.status;
    text_clear(&reprojection->described);
    reprojection->is_connected = false;
    reprojection->system = use.in_degrees ? crs_assumed() : (Crs){0};
    Crs found;
    Status status = own[0] ? crs_describe(own, use, &found) : DRAPE_BAD_INPUT;
    if (status == DRAPE_OK && found.kind != CRS_PROJECTED && use.unit_metres > 0)
        status = DRAPE_BAD_INPUT;
    if (status == DRAPE_BAD_INPUT && given) {
        status = crs_describe(given, use, &found);
        found.vertical = (Vertical){0};
    }
    if (status == DRAPE_OK)
        reprojection->system = found;
    reprojection->is_unreadable = own[0] != '\0' && status != DRAPE_OK;
    if (status == DRAPE_FAILED)
        return status;
    TRY(describe_vertical(reprojection, text_string(&definitions->vertical)));
    text_add(&reprojection->described, "%s", text_string(&request));
    return DRAPE_OK;
}

Status reprojection_locate(Reprojection *reprojection, const Reader *reader, const Selection *selection,
                           const Frame *frame)
{
    const bool has_plane = frame_spatial_axes(frame) >= 2;
    const bool must_project = reprojection->wanted.definition != NULL;
    const CrsSetting *setting = must_project ? &reprojection->wanted : &reprojection->given;
    if (!has_plane && setting->definition)
        return setting_blame(&setting->label,
                             REFUSE("needs two horizontal coordinates; name them with --coords"));
    SCOPED(definitions_free) Definitions own = {0};
    if (has_plane && reader->format->find_crs)
        reader->format->find_crs(reader, selection, &own.system);
    if (has_plane && reader->format->find_vertical)
        reader->format->find_vertical(reader, selection, &own.vertical);
    const CrsUse use = {frame_is_in_degrees(frame), length_unit_metres(frame->axes[0].units)};
    TRY(describe_system(reprojection, &own, reprojection->given.definition, use));
    const bool must_know = must_project && selection->model == NULL;
    if (reprojection->system.kind == CRS_UNKNOWN &&
        (must_know || (reprojection->is_unreadable && reprojection->target.kind != CRS_UNKNOWN))) {
        return REFUSE(
            "%s: names no coordinate system that can be used; give it with --crs, as in --crs EPSG:4326",
            reader->path);
    }
    return DRAPE_OK;
}

Status reprojection_connect(Reprojection *reprojection, const char *path)
{
    if (reprojection->is_connected)
        return DRAPE_OK;
    transform_free(&reprojection->transform);
    reprojection->is_probed = false;
    if (reprojection->target.kind == CRS_UNKNOWN)
        return DRAPE_OK;
    if (reprojection->system.kind != CRS_UNKNOWN) {
        const Status status =
            transform_create(&reprojection->transform, &reprojection->system, &reprojection->target);
        TRY(error_locate(status, "%s", path));
    }
    reprojection->is_connected = true;
    return DRAPE_OK;
}

void reprojection_describe(const Reprojection *reprojection, bool is_transformed, Frame *frame)
{
    static const Quantity axes[][2] = {
        [CRS_GEOGRAPHIC] = {{.name = "lon", .units = "degrees_east", .standard_name = "longitude"},
                            {.name = "lat", .units = "degrees_north", .standard_name = "latitude"}},
        [CRS_ROTATED] = {{.name = "rlon", .units = "degrees", .standard_name = "grid_longitude"},
                         {.name = "rlat", .units = "degrees", .standard_name = "grid_latitude"}},
        [CRS_PROJECTED] = {{.name = "x", .standard_name = "projection_x_coordinate"},
                           {.name = "y", .standard_name = "projection_y_coordinate"}}};
    const Crs *target = &reprojection->target;
    if (target->kind == CRS_UNKNOWN || target->is_assumed)
        return;
    crs_take_horizontal(&frame->crs, target);
    for (int a = 0; a < 2; a++) {
        const Quantity *usual = &axes[target->kind][a];
        Quantity *axis = &frame->axes[a];
        if (is_transformed)
            *axis = *usual;
        string_copy(axis->standard_name, NAME_CAPACITY, usual->standard_name);
        string_copy(axis->units, NAME_CAPACITY,
                    target->kind == CRS_PROJECTED ? length_unit_name(target->unit_metres) : usual->units);
    }
}

void reprojection_free(Reprojection *reprojection)
{
    transform_free(&reprojection->transform);
    text_free(&reprojection->described);
}

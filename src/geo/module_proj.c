#include "geo/module_proj.h"

#include <ctype.h>
#include <math.h>
#include <proj.h>
#include <proj_experimental.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static Complaint last_complaint;

static void keep_complaint(void *unused, int level, const char *text)
{
    (void)unused;
    if (level == PJ_LOG_ERROR && last_complaint.text[0] == '\0')
        snprintf(last_complaint.text, sizeof last_complaint.text, "%s", text);
}

/* Thousands of ranks must not each fetch a grid, whatever the site's settings say. */
static PJ_CONTEXT *context(void)
{
    static PJ_CONTEXT *own;
    if (own == NULL) {
        own = proj_context_create();
        proj_context_set_enable_network(own, 0);
        proj_log_func(own, NULL, keep_complaint);
    }
    return own;
}

static void drop(PJ **object)
{
    proj_destroy(*object);
}

/* Keeps the old object if there is no new one. */
static void replace(PJ **object, PJ *fresh)
{
    if (fresh == NULL)
        return;
    proj_destroy(*object);
    *object = fresh;
}

static bool complain(Complaint *complaint, const char *otherwise)
{
    const char *text = last_complaint.text[0] ? last_complaint.text : otherwise;
    const char *after_function = strncmp(text, "proj_", 5) == 0 ? strstr(text, ": ") : NULL;
    snprintf(complaint->text, sizeof complaint->text, "%.400s", after_function ? after_function + 2 : text);
    return false;
}

/* A system that is bound to WGS 84 by a datum shift hides its own nature. */
static PJ *unbound(const PJ *crs)
{
    return proj_get_type(crs) == PJ_TYPE_BOUND_CRS ? proj_get_source_crs(context(), crs)
                                                   : proj_clone(context(), crs);
}

typedef struct AxisFacts {
    int count;   /* of the system's axes */
    double unit; /* in metres or radians; 0 if it has none */
    bool points_down;
} AxisFacts;

static AxisFacts axis_of(const PJ *crs, int axis)
{
    SCOPED(drop) PJ *own = crs ? unbound(crs) : NULL;
    SCOPED(drop) PJ *axes = own ? proj_crs_get_coordinate_system(context(), own) : NULL;
    AxisFacts facts = {.count = axes ? proj_cs_get_axis_count(context(), axes) : 0};
    const char *direction = "";
    if (axis < facts.count)
        proj_cs_get_axis_info(context(), axes, axis, NULL, NULL, &direction, &facts.unit, NULL, NULL, NULL);
    facts.points_down = strcmp(direction, "down") == 0;
    return facts;
}

static double unit_of(const PJ *crs)
{
    return axis_of(crs, 0).unit;
}

static const char *one_line_wkt(const PJ *object)
{
    static const char *const one_line[] = {"MULTILINE=NO", NULL};
    return proj_as_wkt(context(), object, PJ_WKT2_2019, one_line);
}

/* ---- Vertical systems ---- */

static PJ *find_by_name(const char *name, const char *ending, PJ_TYPE type)
{
    char full[256];
    snprintf(full, sizeof full, "%s%s", name, ending);
    PJ_OBJ_LIST *found = proj_create_from_name(context(), "EPSG", full, &type, 1, 0, 1, NULL);
    PJ *object = found && proj_list_get_count(found) > 0 ? proj_list_get(context(), found, 0) : NULL;
    proj_list_destroy(found);
    return object;
}

/* People name a datum as they name its system: "NAVD88", "EGM96", "MLLW". NULL if the register has none. */
static PJ *find_datum(const char *name)
{
    static const char *const endings[] = {"", " height", " depth"};
    PJ *datum = find_by_name(name, "", PJ_TYPE_VERTICAL_REFERENCE_FRAME);
    for (int i = 0; i < COUNT_OF(endings) && datum == NULL; i++) {
        SCOPED(drop) PJ *crs = find_by_name(name, endings[i], PJ_TYPE_VERTICAL_CRS);
        datum = crs ? proj_crs_get_datum_forced(context(), crs) : NULL;
    }
    return datum;
}

/* A name that the register lacks is a datum of its own. What follows a bracket or a comma is a remark. */
static PJ *datum_called(const char *text)
{
    char name[128];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(text, "(,\""), text);
    PJ *datum = find_datum(text);
    datum = datum ? datum : find_datum(name);
    if (datum)
        return datum;
    SCOPED(drop) PJ *crs = proj_create_vertical_crs(context(), name, text, NULL, 0);
    return crs ? proj_crs_get_datum_forced(context(), crs) : NULL;
}

static const char *unit_name(double metres)
{
    if (fabs(metres - 0.3048) < 1e-6)
        return fabs(metres - 0.3048) < 1e-9 ? "foot" : "US survey foot";
    return metres == 1 ? "metre" : "unit";
}

/* The registered system, where there is one with this datum, unit and direction. */
static PJ *vertical_on(const PJ *datum, double unit_metres, Direction direction)
{
    const bool is_down = direction == DIRECTION_DOWN;
    const char *unit = unit_name(unit_metres);
    const char *datum_wkt = one_line_wkt(datum);
    const char *name = proj_get_name(datum);
    char wkt[WKT_CAPACITY];
    snprintf(
        wkt, sizeof wkt, "VERTCRS[\"%.*s %s\",%s,CS[vertical,1],AXIS[\"%s\",%s,LENGTHUNIT[\"%s\",%.15g]]]",
        (int)strcspn(name, "\""), name, is_down ? "depth" : "height", datum_wkt ? datum_wkt : "",
        is_down ? "depth (D)" : "gravity-related height (H)", is_down ? "down" : "up", unit, unit_metres);
    PJ *crs = proj_create(context(), wkt);
    if (crs == NULL || proj_get_id_code(datum, 0) == NULL)
        return crs;
    const PJ_TYPE type = PJ_TYPE_VERTICAL_CRS;
    PJ_OBJ_LIST *known =
        proj_create_from_name(context(), "EPSG", is_down ? "depth" : "height", &type, 1, 1, 0, NULL);
    for (int i = 0; known && i < proj_list_get_count(known) && proj_get_id_code(crs, 0) == NULL; i++) {
        SCOPED(drop) PJ *candidate = proj_list_get(context(), known, i);
        if (proj_is_equivalent_to_with_ctx(context(), crs, candidate, PJ_COMP_EQUIVALENT))
            replace(&crs, proj_clone(context(), candidate));
    }
    proj_list_destroy(known);
    return crs;
}

/* The WKT of WGS 84 lists the countries of the world, so an ellipsoid goes by its code. */
static void copy_vertical_texts(const PJ *crs, const char *datum, Vertical *vertical)
{
    SCOPED(drop) PJ *own = unbound(crs);
    const char *wkt = one_line_wkt(crs);
    const bool fits = wkt && strlen(wkt) < sizeof vertical->wkt;
    if (proj_get_id_code(crs, 0) && (vertical->is_ellipsoidal || !fits)) {
        snprintf(vertical->wkt, sizeof vertical->wkt, "%s:%s", proj_get_id_auth_name(crs, 0),
                 proj_get_id_code(crs, 0));
    } else {
        snprintf(vertical->wkt, sizeof vertical->wkt, "%s", fits ? wkt : "");
    }
    snprintf(vertical->name, sizeof vertical->name, "%s%s", proj_get_name(own),
             vertical->is_ellipsoidal ? " ellipsoidal height" : "");
    snprintf(vertical->datum, sizeof vertical->datum, "%s%s", datum,
             vertical->is_ellipsoidal ? " ellipsoid" : "");
}

static void take_axis(AxisFacts axis, Vertical *vertical)
{
    vertical->unit_metres = axis.unit;
    vertical->direction = axis.points_down ? DIRECTION_DOWN : DIRECTION_UP;
}

/* A file that states only the unit of its heights gets a datum called unknown, or without a letter in its
 * name. */
static bool is_nameless(const PJ *datum)
{
    const char *name = proj_get_name(datum);
    while (*name != '\0' && !isalpha((unsigned char)*name))
        name++;
    return *name == '\0' || strncasecmp(name, "unknown", 7) == 0 || strcasecmp(name, "unnamed") == 0;
}

static void take_vertical(const PJ *crs, Vertical *vertical)
{
    *vertical = (Vertical){0};
    SCOPED(drop) PJ *own = crs ? unbound(crs) : NULL;
    SCOPED(drop) PJ *datum = own ? proj_crs_get_datum_forced(context(), own) : NULL;
    take_axis(axis_of(crs, 0), vertical);
    if (datum == NULL || (is_nameless(datum) && proj_get_type(crs) != PJ_TYPE_BOUND_CRS))
        return;
    if (proj_get_id_code(own, 0) == NULL && proj_get_id_code(datum, 0) == NULL)
        replace(&datum, find_datum(proj_get_name(datum)));
    copy_vertical_texts(crs, proj_get_name(datum), vertical);
}

static void take_ellipsoid(const PJ *crs, Vertical *vertical)
{
    *vertical = (Vertical){.is_ellipsoidal = true};
    SCOPED(drop) PJ *geographic = proj_crs_get_geodetic_crs(context(), crs);
    take_axis(axis_of(crs, 2), vertical);
    if (geographic == NULL)
        return;
    replace(&geographic, proj_crs_promote_to_3D(context(), NULL, geographic));
    copy_vertical_texts(geographic, proj_get_name(geographic), vertical);
}

static void describe_vertical(const char *definition, Vertical *vertical)
{
    const bool is_formal = strchr(definition, '[') || (strchr(definition, ':') && !strchr(definition, ' '));
    SCOPED(drop) PJ *object = is_formal ? proj_create(context(), definition) : datum_called(definition);
    const PJ_TYPE type = object ? proj_get_type(object) : PJ_TYPE_UNKNOWN;
    if (type == PJ_TYPE_COMPOUND_CRS)
        replace(&object, proj_crs_get_sub_crs(context(), object, 1));
    if (type == PJ_TYPE_VERTICAL_REFERENCE_FRAME || type == PJ_TYPE_DYNAMIC_VERTICAL_REFERENCE_FRAME) {
        replace(&object, vertical_on(object, 1, DIRECTION_UP));
        take_vertical(proj_is_crs(object) ? object : NULL, vertical);
        vertical->unit_metres = 0;
        vertical->direction = DIRECTION_UNSTATED;
    } else if (object && proj_is_crs(object) && axis_of(object, 0).count == 1) {
        take_vertical(object, vertical);
    } else if (type == PJ_TYPE_GEOGRAPHIC_3D_CRS) {
        take_ellipsoid(object, vertical);
    }
}

static void restate_vertical(Vertical *vertical, double unit_metres, Direction direction)
{
    SCOPED(drop) PJ *crs = proj_create(context(), vertical->wkt);
    SCOPED(drop) PJ *own = crs ? unbound(crs) : NULL;
    SCOPED(drop) PJ *datum = own ? proj_crs_get_datum_forced(context(), own) : NULL;
    if (datum == NULL)
        return;
    replace(&datum, find_datum(vertical->datum));
    SCOPED(drop) PJ *restated = vertical_on(datum, unit_metres, direction);
    if (restated == NULL)
        return;
    take_axis(axis_of(restated, 0), vertical);
    copy_vertical_texts(restated, proj_get_name(datum), vertical);
}

static PJ *with_heights(PJ *horizontal, const Vertical *vertical)
{
    if (vertical->is_ellipsoidal)
        return proj_crs_promote_to_3D(context(), NULL, horizontal);
    SCOPED(drop) PJ *heights = proj_create(context(), vertical->wkt);
    return heights ? proj_create_compound_crs(context(), vertical->name, horizontal, heights) : NULL;
}

static void *connect_heights(const char *horizontal, const Vertical *from, const Vertical *to)
{
    static const char *const strictly[] = {"ALLOW_BALLPARK=NO", NULL};
    SCOPED(drop) PJ *plane = proj_create(context(), horizontal);
    if (plane == NULL)
        return NULL;
    SCOPED(drop) PJ *source = with_heights(plane, from);
    SCOPED(drop) PJ *target = to->is_ellipsoidal ? proj_create(context(), to->wkt) : with_heights(plane, to);
    SCOPED(drop)
    PJ *found =
        source && target ? proj_create_crs_to_crs_from_pj(context(), source, target, NULL, strictly) : NULL;
    return found ? proj_normalize_for_visualization(context(), found) : NULL;
}

static double apply_to_height(void *operation, double x, double y, double height)
{
    const PJ_COORD moved = proj_trans(operation, PJ_FWD, proj_coord(x, y, height, HUGE_VAL));
    proj_errno_reset(operation);
    return isfinite(moved.xyz.x + moved.xyz.z) ? moved.xyz.z : HUGE_VAL;
}

/* ---- Horizontal systems ---- */

static CrsKind kind_of(const PJ *crs)
{
    SCOPED(drop) PJ *own = unbound(crs);
    const PJ_TYPE type = proj_get_type(own);
    if (type == PJ_TYPE_GEOGRAPHIC_2D_CRS || type == PJ_TYPE_GEOGRAPHIC_3D_CRS)
        return proj_crs_is_derived(context(), own) ? CRS_ROTATED : CRS_GEOGRAPHIC;
    return type == PJ_TYPE_PROJECTED_CRS ? CRS_PROJECTED : CRS_UNKNOWN;
}

/* In a PROJ string, a third axis only gives the unit of the heights. */
static void split_off_vertical(PJ **crs, bool is_proj_string, Vertical *vertical)
{
    SCOPED(drop) PJ *own = unbound(*crs);
    if (proj_get_type(own) == PJ_TYPE_COMPOUND_CRS) {
        SCOPED(drop) PJ *heights = proj_crs_get_sub_crs(context(), own, 1);
        if (axis_of(heights, 0).count == 1)
            take_vertical(heights, vertical);
        replace(crs, proj_crs_get_sub_crs(context(), own, 0));
    } else if (axis_of(own, 0).count == 3 && kind_of(own) != CRS_UNKNOWN) {
        if (is_proj_string)
            take_axis(axis_of(own, 2), vertical);
        else
            take_ellipsoid(own, vertical);
        replace(crs, proj_crs_demote_to_2D(context(), NULL, *crs));
    }
}

static void adapt(PJ **crs, CrsUse use)
{
    const CrsKind kind = kind_of(*crs);
    if (use.in_degrees && kind == CRS_ROTATED)
        replace(crs, proj_get_source_crs(context(), *crs));
    if (use.in_degrees && kind == CRS_PROJECTED)
        replace(crs, proj_crs_get_geodetic_crs(context(), *crs));
    /* People write "ft" for either foot, so only a plain difference overrules the definition. */
    if (!use.in_degrees && kind == CRS_PROJECTED && use.unit_metres > 0 &&
        fabs(unit_of(*crs) / use.unit_metres - 1) > 1e-4) {
        const char *name = use.unit_metres == 1000 ? "kilometre" : (use.unit_metres == 1 ? "metre" : "foot");
        replace(crs, proj_crs_alter_cs_linear_unit(context(), *crs, name, use.unit_metres, NULL, NULL));
    }
}

/* PROJ would leave the unit of a bound system as it is, and drop the shift from its geodetic one. */
static void adapt_keeping_shift(PJ **crs, CrsUse use)
{
    if (proj_get_type(*crs) != PJ_TYPE_BOUND_CRS) {
        adapt(crs, use);
        return;
    }
    SCOPED(drop) PJ *base = unbound(*crs);
    SCOPED(drop) PJ *hub = proj_get_target_crs(context(), *crs);
    SCOPED(drop) PJ *shift = proj_crs_get_coordoperation(context(), *crs);
    adapt(&base, use);
    replace(crs, proj_crs_create_bound_crs(context(), base, hub, shift));
}

static void describe_datum(const PJ *object, Crs *crs)
{
    SCOPED(drop) PJ *ellipsoid = proj_get_ellipsoid(context(), object);
    SCOPED(drop) PJ *meridian = proj_get_prime_meridian(context(), object);
    double radians_per_unit = 0;
    if (ellipsoid)
        proj_ellipsoid_get_parameters(context(), ellipsoid, &crs->semi_major_axis, NULL, NULL,
                                      &crs->inverse_flattening);
    if (meridian)
        proj_prime_meridian_get_parameters(context(), meridian, &crs->prime_meridian, &radians_per_unit,
                                           NULL);
    crs->prime_meridian *= radians_per_unit * 180 / M_PI;
}

static bool copy_texts(const PJ *object, Crs *crs)
{
    SCOPED(drop) PJ *own = unbound(object);
    const char *name = proj_get_name(own);
    snprintf(crs->name, sizeof crs->name, "%s", name ? name : "");
    if (proj_get_id_code(own, 0))
        snprintf(crs->code, sizeof crs->code, "%s:%s", proj_get_id_auth_name(own, 0),
                 proj_get_id_code(own, 0));
    const char *parameters = proj_as_proj_string(context(), own, PJ_PROJ_4, NULL);
    if (parameters && strlen(parameters) < sizeof crs->parameters)
        snprintf(crs->parameters, sizeof crs->parameters, "%s", parameters);
    const char *wkt = one_line_wkt(object);
    return wkt && snprintf(crs->wkt, sizeof crs->wkt, "%s", wkt) < WKT_CAPACITY;
}

static bool describe(const char *definition, CrsUse use, Crs *crs, Complaint *complaint)
{
    last_complaint.text[0] = '\0';
    *crs = (Crs){0};
    SCOPED(drop) PJ *object = proj_create(context(), definition);
    if (object == NULL || !proj_is_crs(object))
        return complain(complaint, "PROJ does not know it");
    split_off_vertical(&object, definition[0] == '+', &crs->vertical);
    adapt_keeping_shift(&object, use);
    last_complaint.text[0] = '\0';
    crs->kind = kind_of(object);
    if (crs->kind == CRS_UNKNOWN)
        return complain(complaint, "it is neither geographic nor projected");
    if (crs->kind == CRS_PROJECTED)
        crs->unit_metres = unit_of(object);
    else if (fabs(unit_of(object) * 180 / M_PI - 1) > 1e-9)
        return complain(complaint, "its angles are not in degrees");
    describe_datum(object, crs);
    return copy_texts(object, crs) || complain(complaint, "its WKT is over 8 kB");
}

static PJ *create_east_first(const char *definition)
{
    SCOPED(drop) PJ *crs = proj_create(context(), definition);
    return crs ? proj_normalize_for_visualization(context(), crs) : NULL;
}

static bool connect(const char *from, const char *to, void **operation, Complaint *complaint)
{
    last_complaint.text[0] = '\0';
    SCOPED(drop) PJ *source = create_east_first(from);
    SCOPED(drop) PJ *target = create_east_first(to);
    *operation = NULL;
    if (source && target && proj_is_equivalent_to_with_ctx(context(), source, target, PJ_COMP_EQUIVALENT))
        return true;
    SCOPED(drop) PJ *found = proj_create_crs_to_crs(context(), from, to, NULL);
    *operation = found ? proj_normalize_for_visualization(context(), found) : NULL;
    return *operation != NULL || complain(complaint, "PROJ knows no way");
}

static void apply(void *operation, double *x, double *y, int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        if (!isfinite(x[i]) || !isfinite(y[i])) {
            x[i] = y[i] = NAN;
            continue;
        }
        const PJ_COORD moved = proj_trans(operation, PJ_FWD, proj_coord(x[i], y[i], 0, HUGE_VAL));
        const bool shown = isfinite(moved.xy.x) && isfinite(moved.xy.y);
        x[i] = shown ? moved.xy.x : HUGE_VAL;
        y[i] = shown ? moved.xy.y : HUGE_VAL;
        if (!shown)
            proj_errno_reset(operation);
    }
}

/* Of several operations, PROJ chooses one for each point. Before version 9.1 it does not tell which. */
static bool is_ballpark(void *operation, double x, double y)
{
    apply(operation, &x, &y, 1);
#if PROJ_VERSION_MAJOR * 100 + PROJ_VERSION_MINOR >= 901
    SCOPED(drop) PJ *used = proj_trans_get_last_used_operation(operation);
#else
    SCOPED(drop) PJ *used = proj_clone(context(), operation);
#endif
    const char *name = used ? proj_get_name(used) : NULL;
    return name &&
           (strstr(name, "Ballpark") || proj_coordoperation_has_ballpark_transformation(context(), used));
}

/* People use a system well beyond its registered area, as with one UTM zone for a whole country. */
static bool is_meant_for(const char *wkt, double x, double y)
{
    static const double margin_degrees = 15;
    double west = 0;
    double south = 0;
    double east = 0;
    double north = 0;
    SCOPED(drop) PJ *crs = proj_create(context(), wkt);
    SCOPED(drop) PJ *geographic = crs ? proj_crs_get_geodetic_crs(context(), crs) : NULL;
    if (geographic == NULL || !proj_get_area_of_use(context(), crs, &west, &south, &east, &north, NULL) ||
        west < -180)
        return true;
    SCOPED(drop) PJ *found = proj_create_crs_to_crs_from_pj(context(), crs, geographic, NULL, NULL);
    SCOPED(drop) PJ *inverse = found ? proj_normalize_for_visualization(context(), found) : NULL;
    if (inverse == NULL)
        return true;
    apply(inverse, &x, &y, 1);
    const double width = east - west + (east < west ? 360 : 0);
    return fabs(remainder(x - west - width / 2, 360)) <= width / 2 + margin_degrees &&
           y >= south - margin_degrees && y <= north + margin_degrees;
}

static void release(void *operation)
{
    proj_destroy(operation);
}

MODULE_EXPORT const ProjModule MODULE_TABLE = {
    describe,          connect,          apply,           is_ballpark,    is_meant_for, release,
    describe_vertical, restate_vertical, connect_heights, apply_to_height};

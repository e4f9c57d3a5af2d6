#include "geo/module_proj.h"

#include <math.h>
#include <proj.h>
#include <proj_experimental.h>
#include <stdio.h>
#include <string.h>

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

/* In metres or radians; 0 if it has none. */
static double unit_of(const PJ *crs)
{
    SCOPED(drop) PJ *own = crs ? unbound(crs) : NULL;
    SCOPED(drop) PJ *axes = own ? proj_crs_get_coordinate_system(context(), own) : NULL;
    double unit = 0;
    if (axes)
        proj_cs_get_axis_info(context(), axes, 0, NULL, NULL, NULL, &unit, NULL, NULL, NULL);
    return unit;
}

static CrsKind kind_of(const PJ *crs)
{
    SCOPED(drop) PJ *own = unbound(crs);
    const PJ_TYPE type = proj_get_type(own);
    if (type == PJ_TYPE_GEOGRAPHIC_2D_CRS || type == PJ_TYPE_GEOGRAPHIC_3D_CRS)
        return proj_crs_is_derived(context(), own) ? CRS_ROTATED : CRS_GEOGRAPHIC;
    return type == PJ_TYPE_PROJECTED_CRS ? CRS_PROJECTED : CRS_UNKNOWN;
}

static void keep_horizontal_part(PJ **crs, double *height_metres)
{
    SCOPED(drop) PJ *own = unbound(*crs);
    if (proj_get_type(own) == PJ_TYPE_COMPOUND_CRS) {
        SCOPED(drop) PJ *vertical = proj_crs_get_sub_crs(context(), own, 1);
        *height_metres = unit_of(vertical);
        replace(crs, proj_crs_get_sub_crs(context(), own, 0));
    } else if (proj_get_type(own) == PJ_TYPE_GEOGRAPHIC_3D_CRS) {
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
    static const char *const one_line[] = {"MULTILINE=NO", NULL};
    SCOPED(drop) PJ *own = unbound(object);
    const char *name = proj_get_name(own);
    snprintf(crs->name, sizeof crs->name, "%s", name ? name : "");
    if (proj_get_id_code(own, 0))
        snprintf(crs->code, sizeof crs->code, "%s:%s", proj_get_id_auth_name(own, 0),
                 proj_get_id_code(own, 0));
    const char *parameters = proj_as_proj_string(context(), own, PJ_PROJ_4, NULL);
    if (parameters && strlen(parameters) < sizeof crs->parameters)
        snprintf(crs->parameters, sizeof crs->parameters, "%s", parameters);
    const char *wkt = proj_as_wkt(context(), object, PJ_WKT2_2019, one_line);
    return wkt && snprintf(crs->wkt, sizeof crs->wkt, "%s", wkt) < WKT_CAPACITY;
}

static bool describe(const char *definition, CrsUse use, Crs *crs, Complaint *complaint)
{
    last_complaint.text[0] = '\0';
    *crs = (Crs){0};
    SCOPED(drop) PJ *object = proj_create(context(), definition);
    if (object == NULL || !proj_is_crs(object))
        return complain(complaint, "PROJ does not know it");
    keep_horizontal_part(&object, &crs->height_metres);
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

static void release(void *operation)
{
    proj_destroy(operation);
}

MODULE_EXPORT const ProjModule MODULE_TABLE = {describe, connect, apply, release};

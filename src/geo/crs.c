#include "geo/crs.h"

#include "base/core/text.h"
#include "base/io/text_document.h"
#include "geo/module_proj.h"

#include <math.h>
#include <string.h>

static const void *table;

static const ProjModule *proj(void)
{
    return table;
}

/* Old GDAL wrote AXIS["X",UNKNOWN] for polar systems, which PROJ refuses. The order of axes is fixed here
 * anyway. */
static void drop_unknown_axes(char *wkt)
{
    static const char ending[] = ",UNKNOWN]";
    for (char *axis = wkt; (axis = strstr(axis, "AXIS[")) != NULL; axis++) {
        char *direction = axis + strcspn(axis, ",");
        char *comma = memrchr(wkt, ',', (size_t)(axis - wkt));
        if (comma && strncmp(direction, ending, strlen(ending)) == 0)
            memset(comma, ' ', (size_t)(direction - comma) + strlen(ending));
    }
}

static bool describe_one(char *definition, CrsUse use, Crs *crs, Complaint *complaint)
{
    SCOPED(text_free) Text full = {0};
    drop_unknown_axes(definition);
    /* PROJ 4 named a code so. */
    if (strncmp(definition, "+init=", 6) == 0 && strchr(definition, ' ') == NULL)
        definition += 6;
    const bool is_number = definition[strspn(definition, "0123456789")] == '\0';
    const bool is_proj_string = definition[0] == '+' && strstr(definition, "type=crs") == NULL;
    text_add(&full, "%s%s%s", is_number ? "EPSG:" : "", definition, is_proj_string ? " +type=crs" : "");
    /* PROJ would take any other word for part of a name, and pick some system that has it. */
    return strpbrk(text_string(&full), ":[({= ") && proj()->describe(text_string(&full), use, crs, complaint);
}

Status crs_describe(const char *definition, CrsUse use, Crs *crs)
{
    SCOPED(words_free) Words alternatives = {0};
    Complaint complaint = {"PROJ does not know it"};
    TRY(module_load("proj", "PROJ", &table));
    TRY(words_split(&alternatives, definition, CRS_OR_ELSE));
    for (int i = 0; i < alternatives.count; i++)
        if (describe_one(string_trim(alternatives.items[i]), use, crs, &complaint))
            return DRAPE_OK;
    *crs = (Crs){0};
    return REFUSE("is no usable coordinate system (%s); give one as in EPSG:3413", complaint.text);
}

Crs crs_assumed(void)
{
    return (Crs){.kind = CRS_GEOGRAPHIC, .is_assumed = true, .name = "WGS 84"};
}

const char *crs_title(const Crs *crs)
{
    return crs->code[0] ? crs->code : crs->name;
}

void crs_take_horizontal(Crs *crs, const Crs *other)
{
    const Vertical vertical = crs->vertical;
    *crs = *other;
    crs->vertical = vertical;
}

const char *crs_definition(const Crs *crs)
{
    return crs->is_assumed ? WGS_84 : crs->wkt;
}

void crs_add_compound_wkt(const Crs *crs, Text *wkt)
{
    const Vertical *vertical = &crs->vertical;
    if (crs->wkt[0] == '\0' || strchr(vertical->wkt, '[') == NULL || vertical->is_ellipsoidal ||
        strchr(crs->name, '"'))
        text_add(wkt, "%s", crs->wkt);
    else
        text_add(wkt, "COMPOUNDCRS[\"%s + %s\",%s,%s]", crs->name, vertical->name, crs->wkt, vertical->wkt);
}

bool crs_is_meant_for(const Crs *crs, double x, double y)
{
    return crs->kind != CRS_PROJECTED || module_load("proj", "PROJ", &table) != DRAPE_OK ||
           proj()->is_meant_for(crs->wkt, x, y);
}

/* Models of the climate lie on spheres, and grids of sea ice on Hughes's ellipsoid. Like systems that give no
 * more than the modern ellipsoid, they take WGS 84's latitudes as they are. */
static double effective_radius(const Crs *crs)
{
    static const double modern = 6378137;
    static const double hughes = 6378273;
    const bool stands_in = crs->is_assumed || crs->inverse_flattening == 0 || crs->semi_major_axis == hughes;
    return stands_in ? modern : crs->semi_major_axis;
}

static bool names_datum(const Crs *crs)
{
    const char *datum = strstr(crs->wkt, "DATUM[\"");
    const bool is_nameless =
        datum && (strncasecmp(datum + 7, "unknown", 7) == 0 || strncasecmp(datum + 7, "not", 3) == 0 ||
                  strncasecmp(datum + 7, "unnamed", 7) == 0);
    return crs->is_assumed || (!is_nameless && effective_radius(crs) == crs->semi_major_axis);
}

static bool is_on_wgs_84(const Crs *crs)
{
    return crs->is_assumed || strstr(crs->parameters, "+datum=WGS84");
}

static bool may_shift_datum(const Crs *from, const Crs *to)
{
    if (is_on_wgs_84(from) && is_on_wgs_84(to))
        return false;
    return (names_datum(from) && names_datum(to)) || fabs(effective_radius(from) - effective_radius(to)) > 1;
}

Status transform_create(Transform *transform, const Crs *from, const Crs *to)
{
    *transform = (Transform){.from_degrees = from->kind == CRS_GEOGRAPHIC,
                             .may_shift_datum = may_shift_datum(from, to)};
    const bool both_geographic = from->kind == CRS_GEOGRAPHIC && to->kind == CRS_GEOGRAPHIC;
    if ((both_geographic && (from->is_assumed || to->is_assumed)) || strcmp(from->wkt, to->wkt) == 0)
        return DRAPE_OK;
    TRY(module_load("proj", "PROJ", &table));
    Complaint complaint;
    if (proj()->connect(crs_definition(from), crs_definition(to), &transform->operation, &complaint))
        return DRAPE_OK;
    return REFUSE("cannot get from %s to %s (%s); check the two systems", crs_title(from), crs_title(to),
                  complaint.text);
}

void transform_apply(const Transform *transform, double *x, double *y, int64_t count)
{
    if (transform->operation == NULL)
        return;
    /* PROJ chooses among datum shifts by areas that run from -180 to 180. */
    for (int64_t i = 0; i < count && transform->from_degrees; i++)
        x[i] = fabs(x[i]) > 180 ? remainder(x[i], 360) : x[i];
    proj()->apply(transform->operation, x, y, count);
}

bool transform_is_ballpark(const Transform *transform, double x, double y)
{
    return transform->operation && transform->may_shift_datum &&
           proj()->is_ballpark(transform->operation, transform->from_degrees ? remainder(x, 360) : x, y);
}

void crs_describe_ballpark(const Crs *from, const Crs *to, Text *text)
{
    text_add(text,
             "PROJ has only a ballpark operation from %s to %s there, with no datum shift, so positions may "
             "be off by "
             "hundreds of metres; install the grids for that area, or give the shift with +towgs84",
             crs_title(from), crs_title(to));
}

void transform_free(Transform *transform)
{
    if (transform->operation)
        proj()->release(transform->operation);
    *transform = (Transform){0};
}

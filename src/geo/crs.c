#include "geo/crs.h"

#include "base/core/text.h"
#include "base/io/text_document.h"
#include "geo/module_proj.h"

#include <math.h>
#include <string.h>

static const struct {
    const char *name;
    const char *spellings;
    double metres;
} LENGTH_UNITS[] = {
    {"m", "meter|meters|metre|metres", 1},
    {"km", "kilometer|kilometers|kilometre|kilometres", 1000},
    {"cm", "centimeter|centimeters|centimetre|centimetres", 0.01},
    {"mm", "millimeter|millimeters|millimetre|millimetres", 0.001},
    {"ft", "foot|feet|international_foot|international_feet", 0.3048},
    {"US_survey_foot", "US_survey_feet|US survey foot|US survey feet|ftUS|us-ft", 1200.0 / 3937},
};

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

double length_unit_metres(const char *units)
{
    for (int i = 0; i < COUNT_OF(LENGTH_UNITS); i++)
        if (strcmp(units, LENGTH_UNITS[i].name) == 0 || string_is_one_of(units, LENGTH_UNITS[i].spellings))
            return LENGTH_UNITS[i].metres;
    return 0;
}

const char *length_unit_name(double metres)
{
    for (int i = 0; i < COUNT_OF(LENGTH_UNITS); i++)
        if (fabs(metres / LENGTH_UNITS[i].metres - 1) < 1e-8)
            return LENGTH_UNITS[i].name;
    return "";
}

Status transform_create(Transform *transform, const Crs *from, const Crs *to)
{
    *transform = (Transform){.from_degrees = from->kind == CRS_GEOGRAPHIC};
    const bool both_geographic = from->kind == CRS_GEOGRAPHIC && to->kind == CRS_GEOGRAPHIC;
    if ((both_geographic && (from->is_assumed || to->is_assumed)) || strcmp(from->wkt, to->wkt) == 0)
        return DRAPE_OK;
    TRY(module_load("proj", "PROJ", &table));
    Complaint complaint;
    if (proj()->connect(from->is_assumed ? WGS_84 : from->wkt, to->is_assumed ? WGS_84 : to->wkt,
                        &transform->operation, &complaint))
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

void transform_free(Transform *transform)
{
    if (transform->operation)
        proj()->release(transform->operation);
    *transform = (Transform){0};
}

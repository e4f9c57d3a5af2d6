/* Where a BAG's coarse grid lies, by its ISO 19115 metadata; declared in module_bag.h. GDAL's own driver of
 * BAG would tell, but it goes by the file's name, and version 3.6 refuses refinements that are stored as a
 * list. */
#include "input/bag/module_bag.h"

#include <cpl_conv.h>
#include <cpl_minixml.h>
#include <math.h>
#include <ogr_srs_api.h>
#include <string.h>

static bool is_element(const CPLXMLNode *node, const char *name)
{
    return node->eType == CXT_Element && EQUAL(node->pszValue, name);
}

static void read_spacing(const CPLXMLNode *grid, BagShape *shape)
{
    for (const CPLXMLNode *node = grid->psChild; node; node = node->psNext) {
        if (!is_element(node, "axisDimensionProperties"))
            continue;
        const char *name = CPLGetXMLValue(node, "MD_Dimension.dimensionName.MD_DimensionNameTypeCode", "");
        const char *spacing = CPLGetXMLValue(node, "MD_Dimension.resolution.Measure", "0");
        if (EQUAL(name, "column") || EQUAL(name, "row"))
            shape->spacing[EQUAL(name, "row")] = CPLAtof(spacing);
    }
}

/* The first corner point is the centre of the south-west cell. */
static bool read_corner(const CPLXMLNode *grid, BagShape *shape)
{
    const char *at = CPLGetXMLValue(grid, "cornerPoints.Point.coordinates", "");
    for (int a = 0; a < 2; a++) {
        char *end = NULL;
        shape->corner[a] = CPLStrtod(at, &end) - shape->spacing[a] / 2;
        if (end == at || !(shape->spacing[a] > 0) || !isfinite(shape->corner[a]))
            return false;
        at = end + strspn(end, ", ");
    }
    return true;
}

/* NULL if it cannot be read. */
static OGRSpatialReferenceH read_system(const CPLXMLNode *node)
{
    const char *code = CPLGetXMLValue(
        node, "MD_ReferenceSystem.referenceSystemIdentifier.RS_Identifier.code.CharacterString", "");
    if (strchr(code, '['))
        return OSRNewSpatialReference(code);
    OGRSpatialReferenceH system = OSRNewSpatialReference(NULL);
    const char *number = STARTS_WITH_CI(code, "EPSG:") ? code + strlen("EPSG:") : code;
    if (OSRImportFromEPSG(system, (int)strtol(number, NULL, 10)) == OGRERR_NONE)
        return system;
    OSRRelease(system);
    return NULL;
}

/* The horizontal system comes first, and then the vertical one. */
static char *read_systems(const CPLXMLNode *root)
{
    OGRSpatialReferenceH systems[2] = {NULL, NULL};
    int count = 0;
    for (const CPLXMLNode *node = root->psChild; node && count < 2; node = node->psNext)
        if (is_element(node, "referenceSystemInfo"))
            systems[count++] = read_system(node);
    OGRSpatialReferenceH both = OSRNewSpatialReference(NULL);
    const bool has_both =
        systems[0] && systems[1] && OSRIsVertical(systems[1]) &&
        OSRSetCompoundCS(both, OSRGetName(systems[0]), systems[0], systems[1]) == OGRERR_NONE;
    char *wkt = NULL;
    if (systems[0])
        OSRExportToWkt(has_both ? both : systems[0], &wkt);
    OSRDestroySpatialReference(both);
    OSRDestroySpatialReference(systems[0]);
    OSRDestroySpatialReference(systems[1]);
    return wkt;
}

bool bag_read_place(const char *metadata, BagShape *shape)
{
    CPLXMLNode *document = CPLParseXMLString(metadata);
    CPLStripXMLNamespace(document, NULL, TRUE);
    const CPLXMLNode *grid = CPLSearchXMLNode(document, "=MD_Georectified");
    const CPLXMLNode *root = CPLSearchXMLNode(document, "=MI_Metadata");
    if (grid)
        read_spacing(grid, shape);
    const bool is_placed = grid && read_corner(grid, shape);
    if (root && is_placed)
        shape->crs = read_systems(root);
    CPLDestroyXMLNode(document);
    return is_placed;
}

/* Where the points of a NetCDF file lie, by its attributes; declared in netcdf_catalog.h. */
#include "geo/grid_mapping.h"
#include "geo/height.h"
#include "input/netcdf/icesat2.h"
#include "input/table/column.h"

#include <math.h>
#include <string.h>

static bool has_attribute(int group, int variable, const char *name)
{
    return nc_inq_attid(group, variable, name, &(int){0}) == NC_NOERR;
}

/* The attribute is one name, or a list of "mapping: coordinates". */
static bool find_named_mapping(const Variable *value, const char *x_name, int *group, int *mapping)
{
    SCOPED(text_free) Text attribute = {0};
    SCOPED(words_free) Words words = {0};
    if (!ncfile_text(value->group, value->id, "grid_mapping", &attribute) ||
        words_split(&words, text_string(&attribute), ' ') != DRAPE_OK)
        return false;
    char *name = words.items[0];
    for (int i = 1; i < words.count && strcmp(words.items[i], x_name) != 0; i++)
        name = string_ends_with(words.items[i], ":") ? words.items[i] : name;
    name[strcspn(name, ":")] = '\0';
    return netcdf_resolve_nearby(value->group, name, group, mapping);
}

/* In the nearest group that has any. */
static bool find_only_mapping(int from, int *group, int *mapping)
{
    int found = 0;
    do {
        int count = 0;
        *group = from;
        nc_inq_nvars(from, &count);
        for (int id = 0; id < count; id++) {
            if (has_attribute(from, id, "grid_mapping_name") || has_attribute(from, id, "crs_wkt") ||
                has_attribute(from, id, "spatial_ref")) {
                *mapping = id;
                found++;
            }
        }
    } while (found == 0 && nc_inq_grp_parent(*group, &from) == NC_NOERR);
    return found == 1;
}

/* Grids often say no more of their axes than that they are the value's last two dimensions. */
static bool are_horizontal(const Catalog *catalog, const Reader *reader, const Selection *selection)
{
    const Variable *value = selection->value != NO_COLUMN ? &catalog->variables[selection->value] : NULL;
    for (int a = 0; a < 2; a++) {
        const Role role = column_role(&reader->columns[selection->coordinates[a]]);
        const Variable *axis = &catalog->variables[selection->coordinates[a]];
        const bool in_place = value && value->rank >= 2 && axis->is_coordinate &&
                              axis->dimensions[0] == value->dimensions[value->rank - 1 - a];
        if (role != (a == 0 ? ROLE_X : ROLE_Y) && !(role == ROLE_NONE && in_place))
            return false;
    }
    return true;
}

void catalog_find_crs(const Catalog *catalog, const Reader *reader, const Selection *selection,
                      Text *definition)
{
    const Quantity *x = &reader->columns[selection->coordinates[0]].quantity;
    const Variable *value =
        &catalog->variables[selection->value != NO_COLUMN ? selection->value : selection->coordinates[0]];
    int group = 0;
    int mapping = 0;
    if (!are_horizontal(catalog, reader, selection))
        return;
    if (find_named_mapping(value, x->name, &group, &mapping) ||
        find_only_mapping(value->group, &group, &mapping))
        grid_mapping_read(group, mapping, length_unit_metres(x->units), definition);
    else if (catalog->product && quantity_is_longitude(x))
        text_add(definition, WGS_84);
}

/* What the whole file states is often about the depth of its instruments, so it needs a value that is plainly
 * a height. */
static void read_global_vertical(const Catalog *catalog, const Column *value, Text *definition)
{
    const int root = catalog->file.id;
    const bool has_direction = quantity_likely_direction(&value->quantity) != DIRECTION_UNSTATED;
    if (has_direction && ncfile_text(root, NC_GLOBAL, "geospatial_bounds_vertical_crs", definition))
        return;
    if (has_direction || column_role(value) == ROLE_VALUE)
        ncfile_text(root, NC_GLOBAL, "vertical_datum", definition);
}

void catalog_find_vertical(const Catalog *catalog, const Reader *reader, const Selection *selection,
                           Text *definition)
{
    const int column = selection->value != NO_COLUMN ? selection->value : selection->coordinates[0];
    const Variable *value = &catalog->variables[column];
    int group = 0;
    int mapping = 0;
    grid_mapping_read_vertical(value->group, value->id, definition);
    if (find_named_mapping(value, reader->columns[selection->coordinates[0]].quantity.name, &group,
                           &mapping) ||
        find_only_mapping(value->group, &group, &mapping))
        grid_mapping_read_vertical(group, mapping, definition);
    if (definition->length > 0)
        return;
    if (catalog->product == NULL)
        read_global_vertical(catalog, &reader->columns[column], definition);
    else if (icesat2_holds_heights(catalog, &reader->columns[column]))
        text_add(definition, WGS_84_ELLIPSOID);
}

bool catalog_stated_range(const Catalog *catalog, const Reader *reader, int column, double range[2])
{
    const Column *described = &reader->columns[column];
    const Variable *variable = &catalog->variables[column];
    const int root = catalog->file.id;
    const bool is_longitude = quantity_is_longitude(&described->quantity);
    /* Tools that shift times leave their old range behind, and that of packed numbers is
     * written both ways. */
    const bool has_own = catalog->parts.paths.count == 0 && column_role(described) != ROLE_TIME &&
                         !has_attribute(variable->group, variable->id, "scale_factor") &&
                         !has_attribute(variable->group, variable->id, "add_offset") &&
                         ncfile_numbers(variable->group, variable->id, "actual_range", range, 2) == 2;
    const bool has_global =
        !has_own && (is_longitude || quantity_is_latitude(&described->quantity)) &&
        ncfile_numbers(root, NC_GLOBAL, is_longitude ? "geospatial_lon_min" : "geospatial_lat_min", range,
                       1) == 1 &&
        ncfile_numbers(root, NC_GLOBAL, is_longitude ? "geospatial_lon_max" : "geospatial_lat_max", range + 1,
                       1) == 1;
    if (!(has_own || has_global) || !(range[0] < range[1]))
        return false;
    /* People round such figures. */
    const double margin = 0.01 * (range[1] - range[0]) + 1e-6 * fabs(range[1]) + (has_global ? 0.1 : 0);
    const double limit = has_global && !is_longitude ? 90 : INFINITY;
    range[0] = fmax(range[0] - margin, -limit);
    range[1] = fmin(range[1] + margin, limit);
    return range[0] < range[1];
}

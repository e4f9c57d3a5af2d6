#include "input/netcdf/netcdf_catalog.h"

#include "base/core/memory.h"
#include "input/netcdf/icesat2.h"

#include <string.h>

static Role declared_role(const Catalog *catalog, const Variable *variable, const Quantity *quantity)
{
    char axis[8];
    char positive[8];
    ncfile_string(variable->group, variable->id, "axis", axis, sizeof axis);
    ncfile_string(variable->group, variable->id, "positive", positive, sizeof positive);
    if (string_is_one_of(axis, "x") ||
        string_is_one_of(quantity->standard_name, "projection_x_coordinate|grid_longitude"))
        return ROLE_X;
    if (string_is_one_of(axis, "y") ||
        string_is_one_of(quantity->standard_name, "projection_y_coordinate|grid_latitude"))
        return ROLE_Y;
    if (string_is_one_of(axis, "t") || string_is_one_of(quantity->standard_name, "time"))
        return ROLE_TIME;
    /* Elsewhere a height that is no axis is more often the value. */
    const bool may_be_level = variable->is_coordinate || string_ends_with(catalog->feature_type, "profile");
    return may_be_level && (string_is_one_of(axis, "z") || positive[0] != '\0') ? ROLE_LEVEL : ROLE_NONE;
}

static void describe_column(const Catalog *catalog, const Variable *variable, const char *folder,
                            const char *name, Column *column)
{
    Quantity *quantity = &column->quantity;
    *column = (Column){.kind = variable->is_text ? COLUMN_TEXT : COLUMN_NUMBERS,
                       .is_single = variable->type == NC_FLOAT};
    SCOPED(text_free) Text label = {0};
    text_add(&label, "%s%s", folder, name);
    string_copy(column->label, NAME_CAPACITY, text_string(&label));
    string_copy(quantity->name, NAME_CAPACITY, name);
    ncfile_string(variable->group, variable->id, "units", quantity->units, NAME_CAPACITY);
    ncfile_string(variable->group, variable->id, "long_name", quantity->long_name, NAME_CAPACITY);
    ncfile_string(variable->group, variable->id, "standard_name", quantity->standard_name, NAME_CAPACITY);
    ncfile_string(variable->group, variable->id, "calendar", column->calendar, sizeof column->calendar);
    char positive[16];
    ncfile_string(variable->group, variable->id, "positive", positive, sizeof positive);
    quantity->direction = direction_find(positive);
    if (variable->type != NC_FLOAT && variable->type != NC_DOUBLE && !variable->is_text) {
        column->step = 1;
        ncfile_numbers(variable->group, variable->id, "scale_factor", &column->step, 1);
        ncfile_numbers(variable->group, variable->id, "add_offset", &column->origin, 1);
    }
    column->declared_role = declared_role(catalog, variable, quantity);
}

static Status read_shape(const NcFile *file, const char *name, Variable *variable)
{
    TRY(ncfile_check(file, nc_inq_vardimid(variable->group, variable->id, variable->dimensions),
                     "read its header"));
    for (int d = 0; d < variable->rank; d++) {
        char dimension_name[NC_MAX_NAME + 1];
        size_t length = 0;
        TRY(ncfile_check(file, nc_inq_dim(variable->group, variable->dimensions[d], dimension_name, &length),
                         "read its header"));
        variable->lengths[d] = (int64_t)length;
        variable->is_coordinate =
            variable->rank == 1 && strcmp(name, dimension_name) == 0 && !variable->is_text;
    }
    if (variable->type == NC_CHAR)
        variable->characters = variable->lengths[--variable->rank];
    return DRAPE_OK;
}

/* A shape is known by the first variable that has it. */
static int find_shape(const Catalog *catalog, const Variable *variable)
{
    int first = 0;
    while (catalog->variables[first].rank != variable->rank ||
           memcmp(catalog->variables[first].dimensions, variable->dimensions, sizeof variable->dimensions) !=
               0)
        first++;
    return first;
}

/* `*usable` is false for a variable of a type or rank that cannot be read. */
static Status inquire(const NcFile *file, Variable *variable, char name[NC_MAX_NAME + 1], bool *usable)
{
    TRY(ncfile_check(
        file, nc_inq_var(variable->group, variable->id, name, &variable->type, &variable->rank, NULL, NULL),
        "read its header"));
    variable->is_text = variable->type == NC_CHAR || variable->type == NC_STRING;
    *usable = variable->type <= NC_STRING && variable->rank <= MAX_DIMENSIONS &&
              (variable->type != NC_CHAR || variable->rank > 0);
    return *usable ? read_shape(file, name, variable) : DRAPE_OK;
}

static Status add_variable(Catalog *catalog, Reader *reader, const char *folder, Variable variable,
                           bool as_text)
{
    char name[NC_MAX_NAME + 1];
    bool usable = false;
    TRY(inquire(&catalog->file, &variable, name, &usable));
    if (!usable || variable.is_text != as_text)
        return DRAPE_OK;
    const int index = reader->column_count;
    if (index == MAX_COLUMNS)
        return REFUSE("%s: has over %d variables; copy the ones to fit into a file of their own",
                      reader->path, MAX_COLUMNS);
    TRY(RESERVE(catalog->variables, catalog->variable_capacity, index + 1));
    TRY(RESERVE(reader->columns, catalog->column_capacity, index + 1));
    catalog->variables[index] = variable;
    describe_column(catalog, &variable, folder, name, &reader->columns[index]);
    reader->columns[index].shape = as_text ? NO_COLUMN : find_shape(catalog, &variable);
    catalog->count = ++reader->column_count;
    return DRAPE_OK;
}

static Status add_group(Catalog *catalog, Reader *reader, int group, const char *path, bool as_text)
{
    const Words *parts = &catalog->parts.paths;
    SCOPED(text_free) Text folder = {0};
    for (int p = 0; p < parts->count; p++) {
        if (strncmp(path, parts->items[p], strlen(parts->items[p])) != 0)
            continue;
        if (p > 0)
            return DRAPE_OK;
        text_add(&folder, "%s%s", text_string(&catalog->parts.pattern), path + strlen(parts->items[p]));
    }
    int count = 0;
    TRY(ncfile_check(&catalog->file, nc_inq_nvars(group, &count), "read its header"));
    for (int id = 0; id < count; id++)
        TRY(add_variable(catalog, reader, folder.length > 0 ? folder.data : path,
                         (Variable){.group = group, .id = id}, as_text));
    return DRAPE_OK;
}

/* Bare names are looked for first beside the variable that the settings give with its path. */
static Status find_parts_and_folder(Catalog *catalog, Reader *reader)
{
    const char *asked = parts_asked_for(reader->settings);
    if (asked)
        TRY(parts_find(&catalog->parts, &catalog->file, asked));
    const char *path = asked ? asked : reader->settings->value;
    if (path && strchr(path + 1, '/')) {
        path += path[0] == '/';
        string_copy(reader->folder, (size_t)min64(strrchr(path, '/') - path + 2, NAME_CAPACITY), path);
    }
    return icesat2_find_tracks(catalog, reader);
}

Status catalog_open(Catalog *catalog, Reader *reader)
{
    SCOPED(netcdf_groups_free) NetcdfGroups groups = {0};
    TRY(ncfile_open_as(&catalog->file, reader->local_path, reader->path));
    ncfile_string(catalog->file.id, NC_GLOBAL, "featureType", catalog->feature_type,
                  sizeof catalog->feature_type);
    TRY(find_parts_and_folder(catalog, reader));
    TRY(netcdf_groups_list(&groups, &catalog->file));
    for (int as_text = 0; as_text < 2; as_text++) {
        for (int g = 0; g < groups.paths.count; g++)
            TRY(add_group(catalog, reader, groups.ids[g], groups.paths.items[g], as_text));
        if (reader->column_count == 0)
            return REFUSE("%s: has no numeric variables; check how it was made", reader->path);
    }
    return icesat2_describe(catalog, reader);
}

Status catalog_variable(const Catalog *catalog, const Reader *reader, int column, int part,
                        Variable *variable)
{
    if (catalog->variables[column].derivation != NOT_DERIVED)
        column = catalog->variables[column].carrier;
    const Column *first = &reader->columns[column];
    const Text *pattern = &catalog->parts.pattern;
    *variable = catalog->variables[column];
    if (part == 0 || strncmp(first->label, text_string(pattern), (size_t)pattern->length) != 0)
        return DRAPE_OK;
    SCOPED(text_free) Text path = {0};
    text_add(&path, "%s%s", catalog->parts.paths.items[part], first->label + pattern->length);
    char name[NC_MAX_NAME + 1];
    char units[NAME_CAPACITY];
    bool usable = false;
    *variable = (Variable){0};
    if (netcdf_resolve(catalog->file.id, text_string(&path), &variable->group, &variable->id))
        TRY(inquire(&catalog->file, variable, name, &usable));
    if (!usable || variable->is_text != (first->kind == COLUMN_TEXT))
        return REFUSE("%s: has no '%s' like that of its other groups; choose a narrower pattern",
                      reader->path, text_string(&path));
    ncfile_string(variable->group, variable->id, "units", units, sizeof units);
    if (units[0] != '\0' && strcmp(units, first->quantity.units) != 0) {
        return REFUSE("%s: '%s' is in '%s', and its other groups in '%s'; choose a narrower pattern",
                      reader->path, text_string(&path), units, first->quantity.units);
    }
    return DRAPE_OK;
}

void catalog_free(Catalog *catalog)
{
    ncfile_free(&catalog->file);
    parts_free(&catalog->parts);
    memory_release(&catalog->variables);
}

#include "input/netcdf_catalog.h"

#include "base/memory.h"

#include <string.h>

static Role declared_role(const Variable *variable, const Quantity *quantity)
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
    return variable->is_coordinate && (string_is_one_of(axis, "z") || positive[0] != '\0') ? ROLE_LEVEL
                                                                                           : ROLE_NONE;
}

static void describe_column(const Variable *variable, const char *folder, const char *name, Column *column)
{
    Quantity *quantity = &column->quantity;
    *column = (Column){.kind = COLUMN_NUMBERS};
    SCOPED(text_free) Text label = {0};
    text_add(&label, "%s%s", folder, name);
    string_copy(column->label, NAME_CAPACITY, text_string(&label));
    string_copy(quantity->name, NAME_CAPACITY, name);
    ncfile_string(variable->group, variable->id, "units", quantity->units, NAME_CAPACITY);
    ncfile_string(variable->group, variable->id, "long_name", quantity->long_name, NAME_CAPACITY);
    ncfile_string(variable->group, variable->id, "standard_name", quantity->standard_name, NAME_CAPACITY);
    ncfile_string(variable->group, variable->id, "calendar", column->calendar, sizeof column->calendar);
    column->declared_role = declared_role(variable, quantity);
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
        variable->is_coordinate = variable->rank == 1 && strcmp(name, dimension_name) == 0;
    }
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

static Status add_variable(Catalog *catalog, Reader *reader, const char *folder, Variable variable)
{
    char name[NC_MAX_NAME + 1];
    TRY(ncfile_check(
        &catalog->file,
        nc_inq_var(variable.group, variable.id, name, &variable.type, &variable.rank, NULL, NULL),
        "read its header"));
    if (variable.type == NC_CHAR || variable.type > NC_UINT64 || variable.rank > MAX_DIMENSIONS)
        return DRAPE_OK;
    const int index = reader->column_count;
    if (index == MAX_COLUMNS)
        return REFUSE("%s: has over %d variables; copy the ones to fit into a file of their own",
                      reader->path, MAX_COLUMNS);
    TRY(read_shape(&catalog->file, name, &variable));
    TRY(RESERVE(catalog->variables, catalog->variable_capacity, index + 1));
    TRY(RESERVE(reader->columns, catalog->column_capacity, index + 1));
    catalog->variables[index] = variable;
    describe_column(&variable, folder, name, &reader->columns[index]);
    reader->columns[index].shape = find_shape(catalog, &variable);
    reader->column_count++;
    return DRAPE_OK;
}

static Status add_variables(Catalog *catalog, Reader *reader, int group)
{
    const NcFile *file = &catalog->file;
    size_t length = 0;
    SCOPED_MEMORY char *path = NULL;
    TRY(ncfile_check(file, nc_inq_grpname_len(group, &length), "read its groups"));
    TRY(ALLOCATE(path, (int64_t)length + 3));
    if (group != file->id) {
        TRY(ncfile_check(file, nc_inq_grpname_full(group, NULL, path), "read its groups"));
        path[strlen(path)] = '/';
    }
    int count = 0;
    TRY(ncfile_check(file, nc_inq_nvars(group, &count), "read its header"));
    for (int id = 0; id < count; id++)
        TRY(add_variable(catalog, reader, path + 1, (Variable){.group = group, .id = id}));
    return DRAPE_OK;
}

Status catalog_open(Catalog *catalog, Reader *reader)
{
    TRY(ncfile_open(&catalog->file, reader->path));
    SCOPED_MEMORY int *groups = NULL;
    int64_t capacity = 0;
    TRY(RESERVE(groups, capacity, 1));
    groups[0] = catalog->file.id;
    for (int next = 0, count = 1; next < count; next++) {
        int children = 0;
        TRY(add_variables(catalog, reader, groups[next]));
        TRY(ncfile_check(&catalog->file, nc_inq_grps(groups[next], &children, NULL), "read its groups"));
        TRY(RESERVE(groups, capacity, count + children));
        TRY(ncfile_check(&catalog->file, nc_inq_grps(groups[next], NULL, groups + count), "read its groups"));
        count += children;
    }
    return reader->column_count > 0
               ? DRAPE_OK
               : REFUSE("%s: has no numeric variables; check how it was made", reader->path);
}

void catalog_free(Catalog *catalog)
{
    ncfile_free(&catalog->file);
    memory_release(&catalog->variables);
}

/* The value and coordinates that the CF conventions point to; declared in netcdf_catalog.h. */
#include "input/netcdf/netcdf_catalog.h"

#include "base/core/memory.h"
#include "input/netcdf/icesat2.h"
#include "input/netcdf/netcdf_links.h"
#include "input/table/selection.h"

#include <string.h>

typedef struct Choice {
    const Catalog *catalog;
    const Reader *reader;
    int with_role[ROLE_TIME + 1];
} Choice;

static int find_named(const Choice *choice, const Variable *from, const char *name)
{
    int group = 0;
    int id = 0;
    if (!netcdf_resolve_nearby(from->group, name, &group, &id))
        return column_lookup(choice->reader, name);
    for (int c = 0; c < choice->reader->column_count; c++)
        if (choice->catalog->variables[c].group == group && choice->catalog->variables[c].id == id)
            return c;
    return NO_COLUMN;
}

/* Counts, indices and identifiers describe the layout of the data. */
static bool is_structure(const Variable *variable)
{
    static const char *const marks[] = {"sample_dimension", "instance_dimension", "cf_role", "compress"};
    for (int i = 0; i < COUNT_OF(marks); i++)
        if (nc_inq_attid(variable->group, variable->id, marks[i], &(int){0}) == NC_NOERR)
            return true;
    return variable->is_text;
}

/* Marks the variables that an attribute of `from` lists. */
static Status mark_listed(const Choice *choice, const Variable *from, const char *attribute, bool *marks)
{
    SCOPED(text_free) Text list = {0};
    SCOPED(words_free) Words names = {0};
    if (ncfile_text(from->group, from->id, attribute, &list))
        TRY(words_split(&names, text_string(&list), ' '));
    for (int i = 0; i < names.count; i++) {
        const int column = find_named(choice, from, names.items[i]);
        if (column != NO_COLUMN)
            marks[column] = true;
    }
    return DRAPE_OK;
}

/* Finds the data variables: those that do not serve another.
 * Sets `*shape` to their shape if they share one. */
static Status find_data(const Choice *choice, const Selection *selection, int *count, int *last, int *shape)
{
    static const char *const linking_attributes[] = {"coordinates",  "bounds",       "climatology",
                                                     "edges",        "grid_mapping", "ancillary_variables",
                                                     "cell_measures"};
    const Reader *reader = choice->reader;
    SCOPED_MEMORY bool *serves = NULL;
    TRY(ALLOCATE(serves, reader->column_count));
    for (int c = 0; c < reader->column_count; c++)
        for (int i = 0; i < COUNT_OF(linking_attributes); i++)
            TRY(mark_listed(choice, &choice->catalog->variables[c], linking_attributes[i], serves));
    *count = 0;
    for (int c = 0; c < reader->column_count; c++) {
        const Variable *variable = &choice->catalog->variables[c];
        if (serves[c] || variable->is_coordinate || variable->rank == 0 || is_structure(variable) ||
            selection_takes(selection, c))
            continue;
        *shape = *count == 0 || *shape == reader->columns[c].shape ? reader->columns[c].shape : NO_COLUMN;
        *last = c;
        ++*count;
    }
    return DRAPE_OK;
}

static int coordinate_variable(const Choice *choice, int dimension)
{
    for (int c = 0; c < choice->reader->column_count; c++) {
        if (choice->catalog->variables[c].is_coordinate &&
            choice->catalog->variables[c].dimensions[0] == dimension)
            return c;
    }
    return NO_COLUMN;
}

static bool claim_role(Choice *choice, Role role, int column)
{
    if (role < ROLE_X || role > ROLE_TIME || choice->with_role[role] != NO_COLUMN)
        return false;
    choice->with_role[role] = column;
    return true;
}

/* The coordinate variable of a dimension, unless it only numbers stations, profiles or the like. */
static int axis_variable(const Choice *choice, int dimension)
{
    const int column = coordinate_variable(choice, dimension);
    if (column == NO_COLUMN || is_structure(&choice->catalog->variables[column]))
        return NO_COLUMN;
    const bool numbers_features = choice->catalog->feature_type[0] != '\0' &&
                                  column_role(&choice->reader->columns[column]) == ROLE_NONE &&
                                  choice->reader->columns[column].quantity.units[0] == '\0';
    return numbers_features ? NO_COLUMN : column;
}

/* The dimensions whose length is not 1, fastest first, with a gathered one as those that it stands for. */
static int varying_dimensions(const Choice *choice, const Variable *value, int dimensions[MAX_DIMENSIONS])
{
    int count = 0;
    for (int d = value->rank - 1; d >= 0; d--) {
        const int column = coordinate_variable(choice, value->dimensions[d]);
        int gathered[MAX_DIMENSIONS] = {0};
        int left =
            column == NO_COLUMN ? 0 : gathered_dimensions(&choice->catalog->variables[column], gathered);
        if (left == 0 && value->lengths[d] != 1)
            gathered[left++] = value->dimensions[d];
        while (left > 0 && count < MAX_DIMENSIONS)
            dimensions[count++] = gathered[--left];
    }
    return count;
}

/* Gives each dimension's coordinate variable a role, and counts the dimensions that are left without. */
static int claim_dimensions(Choice *choice, const Variable *value)
{
    int unplaced[MAX_DIMENSIONS];
    int unplaced_count = 0;
    int without = 0;
    int dimensions[MAX_DIMENSIONS];
    const int count = varying_dimensions(choice, value, dimensions);
    for (int d = 0; d < count; d++) {
        const int column = axis_variable(choice, dimensions[d]);
        if (column == NO_COLUMN)
            without++;
        else if (!claim_role(choice, column_role(&choice->reader->columns[column]), column))
            unplaced[unplaced_count++] = column;
    }
    for (int i = 0; i < unplaced_count; i++) {
        Role role = ROLE_X;
        while (role <= ROLE_TIME && !claim_role(choice, role, unplaced[i]))
            role++;
        without += role > ROLE_TIME;
    }
    return without;
}

static bool varies(const Variable *variable)
{
    for (int d = 0; d < variable->rank; d++)
        if (variable->lengths[d] != 1)
            return true;
    return false;
}

static Status claim_auxiliaries(Choice *choice, const Variable *value, bool *found)
{
    const Reader *reader = choice->reader;
    SCOPED_MEMORY bool *listed = NULL;
    TRY(ALLOCATE(listed, reader->column_count));
    TRY(mark_listed(choice, value, "coordinates", listed));
    *found = false;
    for (int c = 0; c < reader->column_count; c++) {
        if (listed[c] && !choice->catalog->variables[c].is_text && varies(&choice->catalog->variables[c]) &&
            claim_role(choice, column_role(&reader->columns[c]), c))
            *found = true;
    }
    return DRAPE_OK;
}

/* A plain list of points, along a dimension that is nothing but their number. */
static bool is_plain_list(const Choice *choice, const Variable *value)
{
    if (value->rank != 1)
        return false;
    const int column = coordinate_variable(choice, value->dimensions[0]);
    return column == NO_COLUMN || string_is_one_of(choice->reader->columns[column].quantity.name,
                                                   "index|obs|row|record|point|points");
}

static Status choose_coordinates(Choice *choice, int value_column, Selection *selection)
{
    const Variable *value = &choice->catalog->variables[value_column];
    const bool plain_list = is_plain_list(choice, value);
    bool complete = !plain_list && claim_dimensions(choice, value) == 0;
    if (!complete)
        TRY(claim_auxiliaries(choice, value, &complete));
    if (!complete && plain_list)
        return selection_defaults_among(choice->reader, choice->reader->columns[value_column].shape,
                                        selection);
    for (Role role = ROLE_X; role <= ROLE_TIME; role++)
        if (choice->with_role[role] != NO_COLUMN)
            selection->coordinates[selection->axes++] = choice->with_role[role];
    if (complete && selection->axes > 0)
        return DRAPE_OK;
    return columns_refuse(choice->reader, "cannot tell the coordinates of the value", "--coords");
}

/* Variables named as the model's axes are, in their source or in drape's own outputs. */
static bool choose_by_model_names(const Reader *reader, Selection *selection)
{
    const Frame *model = selection->model;
    for (int a = 0; a < model->count; a++) {
        const int column = column_lookup(reader, model->axes[a].name);
        selection->coordinates[a] =
            column != NO_COLUMN ? column : column_lookup(reader, frame_axis_name(model, a));
        if (selection->coordinates[a] == NO_COLUMN)
            return false;
    }
    selection->axes = model->count;
    return true;
}

Status catalog_choose_defaults(const Catalog *catalog, const Reader *reader, Selection *selection)
{
    Choice choice = {catalog, reader, {NO_COLUMN, NO_COLUMN, NO_COLUMN, NO_COLUMN, NO_COLUMN}};
    if (catalog->product)
        return icesat2_choose_defaults(catalog, reader, selection);
    if (selection->model && choose_by_model_names(reader, selection))
        return DRAPE_OK;
    if (selection->value == NO_COLUMN) {
        int count = 0;
        int last = NO_COLUMN;
        int shape = NO_COLUMN;
        TRY(find_data(&choice, selection, &count, &last, &shape));
        if (count > 1 && shape != NO_COLUMN && selection->model)
            return choose_coordinates(&choice, last, selection);
        if (count > 1 && shape != NO_COLUMN && catalog->variables[last].rank == 1)
            return selection_defaults_among(reader, shape, selection);
        if (count != 1)
            return columns_refuse(reader, "cannot tell which variable is the value", "--value");
        selection->value = last;
    }
    return selection->axes > 0 ? DRAPE_OK : choose_coordinates(&choice, selection->value, selection);
}

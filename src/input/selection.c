#include "input/selection.h"

#include "base/log.h"
#include "base/memory.h"

#include <string.h>

enum { LISTED_COLUMNS = 80, ANY_SHAPE = -1 };

void column_set_label(Column *column, const char *label)
{
    char *name = column->quantity.name;
    string_copy(column->label, NAME_CAPACITY, label);
    string_copy(name, NAME_CAPACITY, label);
    char *opening = strrchr(name, string_ends_with(name, "]") ? '[' : '(');
    if (opening == NULL || opening == name || !(string_ends_with(name, ")") || string_ends_with(name, "]")))
        return;
    name[strlen(name) - 1] = '\0';
    string_copy(column->quantity.units, NAME_CAPACITY, opening + 1);
    do
        *opening-- = '\0';
    while (opening > name && (*opening == ' ' || *opening == '_'));
}

Role column_role(const Column *column)
{
    const Quantity *quantity = &column->quantity;
    if (column->declared_role != ROLE_NONE)
        return column->declared_role;
    if (column->kind == COLUMN_DATES || units_are_dated(quantity->units) ||
        string_is_one_of(quantity->name, "t|time|date|year"))
        return ROLE_TIME;
    if (quantity_is_longitude(quantity) || string_is_one_of(quantity->name, "x|easting"))
        return ROLE_X;
    if (quantity_is_latitude(quantity) || string_is_one_of(quantity->name, "y|northing"))
        return ROLE_Y;
    if (string_is_one_of(quantity->name, "level"))
        return ROLE_LEVEL;
    if (string_is_one_of(quantity->name, "value|z|h|height|elevation|elev|depth|altitude"))
        return ROLE_VALUE;
    return ROLE_NONE;
}

bool column_is_dated(const Column *column)
{
    return column->kind == COLUMN_DATES || units_are_dated(column->quantity.units);
}

Status column_time_units(const Reader *reader, int column, TimeUnits *units, bool *dated)
{
    const Column *time = &reader->columns[column];
    const char *given = option_text(reader->options, OPTION_TIME_UNITS);
    Calendar calendar = reader->calendar;
    if (time->calendar[0] != '\0' || units_are_dated(time->quantity.units))
        TRY(error_locate(calendar_find(time->calendar, &calendar), "%s", reader->path));
    *dated = given || column_is_dated(time);
    *units = (TimeUnits){.calendar = calendar, .per_day = 1};
    if (!*dated || time->kind == COLUMN_DATES)
        return DRAPE_OK;
    if (time_units_parse(given ? given : time->quantity.units, calendar, units) == DRAPE_OK)
        return DRAPE_OK;
    return REFUSE("%s: %s; give --time-units as 'year' or as in 'seconds since 2000-01-01'",
                  given ? "--time-units" : reader->path, error_message());
}

static void list_columns(const Reader *reader, Text *list)
{
    int listed = 0;
    for (int c = 0; c < reader->column_count && listed <= LISTED_COLUMNS; c++) {
        const Column *column = &reader->columns[c];
        if (column->kind == COLUMN_EMPTY)
            continue;
        text_add(list, "%s", listed++ > 0 ? ", " : "");
        if (listed > LISTED_COLUMNS)
            text_add(list, "and more, which 'drape info' lists");
        else if (column->label[0] != '\0')
            text_add(list, "%s", column->label);
        else
            text_add(list, "%d", c + 1);
    }
}

Status selection_refuse(const Reader *reader, const char *cause, const char *options)
{
    SCOPED(text_free) Text list = {0};
    list_columns(reader, &list);
    return REFUSE("%s: %s; choose with %s from: %s", reader->path, cause, options, text_string(&list));
}

/* By its label, by its label inside the reader's folder, or by its bare name. */
static const char *known_as(const Reader *reader, const Column *column, int form)
{
    const size_t folder = strlen(reader->folder);
    if (form == 1)
        return folder > 0 && strncmp(column->label, reader->folder, folder) == 0 ? column->label + folder
                                                                                 : "";
    return form == 0 ? column->label : column->quantity.name;
}

/* Tries ever looser matches, and counts the columns that the strictest successful one finds. */
static int match_name(const Reader *reader, const char *name, int *column)
{
    enum { FORMS = 3 };
    int matches = 0;
    for (int looseness = 0; looseness < 2 * FORMS && matches == 0; looseness++) {
        for (int c = reader->column_count - 1; c >= 0; c--) {
            const char *known = known_as(reader, &reader->columns[c], looseness % FORMS);
            const char *wanted = name + (name[0] == '/' && known[0] != '/');
            if (known[0] != '\0' &&
                (looseness < FORMS ? strcmp(wanted, known) : strcasecmp(wanted, known)) == 0) {
                *column = c;
                matches++;
            }
        }
    }
    return matches;
}

int column_lookup(const Reader *reader, const char *name)
{
    int column = NO_COLUMN;
    int64_t number = 0;
    const int matches = match_name(reader, name, &column);
    if (matches == 0 && parse_integer(name, 1, reader->column_count, &number) == DRAPE_OK)
        return (int)number - 1;
    return matches == 1 ? column : NO_COLUMN;
}

Status column_find(const Reader *reader, Option option, const char *name, int *column)
{
    if (name == NULL || (*column = column_lookup(reader, name)) != NO_COLUMN)
        return DRAPE_OK;
    SCOPED(text_free) Text cause = {0};
    SCOPED(text_free) Text flag = {0};
    const bool several = match_name(reader, name, column) > 1;
    text_add(&cause,
             several ? "several columns are called '%s', so give its number or path" : "has no column '%s'",
             name);
    text_add(&flag, "--%s", OPTION_SPECS[option].name);
    return selection_refuse(reader, text_string(&cause), text_string(&flag));
}

static Status find_coordinates(const Reader *reader, Selection *selection)
{
    const char *list = option_text(reader->options, OPTION_COORDS);
    if (list == NULL)
        return DRAPE_OK;
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, list, ','));
    if (names.count > MAX_AXES)
        return REFUSE("--coords %s: a model has at most %d axes", list, MAX_AXES);
    for (int a = 0; a < names.count; a++) {
        TRY(column_find(reader, OPTION_COORDS, names.items[a], &selection->coordinates[a]));
        for (int b = 0; b < a; b++)
            if (selection->coordinates[a] == selection->coordinates[b])
                return REFUSE("--coords %s: names one column twice; give each axis its own", list);
    }
    selection->axes = names.count;
    return DRAPE_OK;
}

static Status find_groups(const Reader *reader, Selection *selection)
{
    const char *list = option_text(reader->options, OPTION_GROUP);
    if (list == NULL)
        return DRAPE_OK;
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, list, ','));
    if (names.count > MAX_GROUP_COLUMNS)
        return REFUSE("--group %s: takes at most %d columns", list, MAX_GROUP_COLUMNS);
    for (int g = 0; g < names.count; g++) {
        const char *name = names.items[g];
        const bool is_beam = reader->has_tracks && strcmp(name, "beam") == 0;
        if (strcmp(name, "file") != 0 && !is_beam)
            TRY(column_find(reader, OPTION_GROUP, name, &selection->groups[selection->group_count++]));
    }
    return DRAPE_OK;
}

/* An axis whose column is 0 is exact. */
static Status find_coordinate_sigmas(const Reader *reader, Selection *selection)
{
    const char *list = option_text(reader->options, OPTION_COORD_SIGMA);
    SCOPED(words_free) Words names = {0};
    if (list)
        TRY(words_split(&names, list, ','));
    for (int a = 0; a < names.count && a < MAX_AXES; a++) {
        if (strcmp(names.items[a], "0") != 0)
            TRY(column_find(reader, OPTION_COORD_SIGMA, names.items[a],
                            &selection->extras[selection->extra_count++]));
    }
    return DRAPE_OK;
}

/* A curve's default columns are those of a fit, whose value is one more coordinate. */
static Status choose_for_curve(const Reader *reader, Selection *selection)
{
    const char *parameter = option_text(reader->options, OPTION_PARAMETER);
    if (parameter && !string_is_one_of(parameter, "uniform|chord|centripetal") &&
        column_find(reader, OPTION_PARAMETER, parameter, &selection->extras[selection->extra_count++]) !=
            DRAPE_OK)
        return error_locate(DRAPE_BAD_INPUT, "--parameter takes uniform, chord, centripetal or a column");
    if (selection->axes == 0) {
        if (reader->format->choose_defaults(reader, selection) != DRAPE_OK ||
            selection->axes >= MAX_COMPONENTS)
            return selection_refuse(reader, "cannot tell which columns make the curve", "--coords");
        selection->coordinates[selection->axes++] = selection->value;
    }
    if (selection->axes < 2 || selection->axes > MAX_COMPONENTS)
        return option_blame(reader->options, OPTION_COORDS, REFUSE("a curve has 2 or 3 coordinates"));
    selection->value = selection->coordinates[selection->axes - 1];
    return DRAPE_OK;
}

Status selection_make(const Reader *reader, const Frame *model, Selection *selection)
{
    const Options *options = reader->options;
    const Option spread = option_given(options, OPTION_WEIGHT) ? OPTION_WEIGHT : OPTION_SIGMA;
    *selection = (Selection){.value = NO_COLUMN, .spread = NO_COLUMN, .model = model};
    TRY(find_coordinates(reader, selection));
    TRY(column_find(reader, OPTION_VALUE, option_text(options, OPTION_VALUE), &selection->value));
    TRY(column_find(reader, spread, option_text(options, spread), &selection->spread));
    TRY(find_groups(reader, selection));
    TRY(find_coordinate_sigmas(reader, selection));
    for (int k = reader->table ? reader->table->extras : 0; k > 0; k--)
        selection->extras[selection->extra_count++] = reader->column_count - k;
    if (options->command == COMMAND_CURVE)
        return choose_for_curve(reader, selection);
    if (selection->axes == 0 || (selection->value == NO_COLUMN && model == NULL))
        TRY(reader->format->choose_defaults(reader, selection));
    if (model && selection->axes != model->count)
        return REFUSE("%s: gives %d coordinates, and the model has %d; name them with --coords", reader->path,
                      selection->axes, model->count);
    return DRAPE_OK;
}

/* ---- The defaults of a table ---- */

typedef struct Candidates {
    int count;
    int columns[MAX_AXES + 1]; /* the first of them */
    int with_role[ROLE_VALUE + 1];
    int role_count[ROLE_VALUE + 1];
} Candidates;

bool selection_takes(const Selection *selection, int column)
{
    for (int a = 0; a < selection->axes; a++)
        if (selection->coordinates[a] == column)
            return true;
    for (int g = 0; g < selection->group_count; g++)
        if (selection->groups[g] == column)
            return true;
    for (int k = 0; k < selection->extra_count; k++)
        if (selection->extras[k] == column)
            return true;
    return column == selection->value || column == selection->spread;
}

static Candidates find_candidates(const Reader *reader, int shape, const bool *passed_over,
                                  const Selection *selection)
{
    Candidates candidates = {0};
    for (int c = 0; c < reader->column_count; c++) {
        const Column *column = &reader->columns[c];
        if (column->kind == COLUMN_EMPTY || selection_takes(selection, c) ||
            (passed_over && passed_over[c]) || (shape != ANY_SHAPE && column->shape != shape))
            continue;
        if (candidates.count < COUNT_OF(candidates.columns))
            candidates.columns[candidates.count] = c;
        candidates.count++;
        candidates.with_role[column_role(column)] = c;
        candidates.role_count[column_role(column)]++;
    }
    return candidates;
}

/* The names must give each coordinate once, and either leave one column over or name the value among several.
 */
static bool choose_by_names(const Candidates *candidates, Selection *selection)
{
    Selection named = *selection;
    const int *counts = candidates->role_count;
    for (Role role = ROLE_X; role <= ROLE_TIME; role++) {
        if (counts[role] > 1)
            return false;
        if (counts[role] == 1)
            named.coordinates[named.axes++] = candidates->with_role[role];
    }
    const int left_over = counts[ROLE_NONE] + counts[ROLE_VALUE];
    const bool has_plane = counts[ROLE_X] == 1 && counts[ROLE_Y] == 1;
    if (named.value == NO_COLUMN && (left_over == 1 || (has_plane && counts[ROLE_VALUE] == 1)))
        named.value = candidates->with_role[counts[ROLE_VALUE] == 1 ? ROLE_VALUE : ROLE_NONE];
    else if (named.value == NO_COLUMN || (left_over > 0 && !has_plane))
        return false;
    if (named.axes > 0)
        *selection = named;
    return named.axes > 0;
}

static bool choose_by_order(const Reader *reader, const Candidates *candidates, Selection *selection)
{
    const int axes = candidates->count - (selection->value == NO_COLUMN);
    if (axes < 1 || axes > 2)
        return false;
    /* Dates can only be the last coordinate. */
    for (int i = 0; i < candidates->count; i++)
        if (i != axes - 1 && reader->columns[candidates->columns[i]].kind == COLUMN_DATES)
            return false;
    selection->axes = axes;
    memcpy(selection->coordinates, candidates->columns, (size_t)axes * sizeof(int));
    if (selection->value == NO_COLUMN)
        selection->value = candidates->columns[axes];
    return true;
}

static Status choose_value(const Reader *reader, const Candidates *candidates, Selection *selection)
{
    if (candidates->count == 1)
        selection->value = candidates->columns[0];
    else if (candidates->role_count[ROLE_VALUE] == 1)
        selection->value = candidates->with_role[ROLE_VALUE];
    else
        return selection_refuse(reader, "cannot tell which column is the value", "--value");
    return DRAPE_OK;
}

static Status choose_first_columns(const Reader *reader, const Candidates *candidates, Selection *selection)
{
    const Frame *model = selection->model;
    selection->axes = (int)min64(candidates->count, model->count);
    memcpy(selection->coordinates, candidates->columns, (size_t)selection->axes * sizeof(int));
    for (int a = 0; a < selection->axes; a++) {
        const int namesake = column_lookup(reader, model->axes[a].name);
        if (namesake != NO_COLUMN && namesake != selection->coordinates[a]) {
            log_warning("%s: its first columns are taken as the coordinates, although '%s' is column %d; "
                        "--coords chooses others",
                        reader->path, model->axes[a].name, namesake + 1);
            break;
        }
    }
    return DRAPE_OK;
}

static Status choose_defaults(const Reader *reader, int shape, const bool *passed_over, Selection *selection)
{
    const Candidates candidates = find_candidates(reader, shape, passed_over, selection);
    if (selection->model)
        return choose_first_columns(reader, &candidates, selection);
    if (selection->axes > 0)
        return choose_value(reader, &candidates, selection);
    if (choose_by_names(&candidates, selection) || choose_by_order(reader, &candidates, selection))
        return DRAPE_OK;
    return selection_refuse(reader, "cannot tell which columns to fit", "--coords and --value");
}

Status selection_defaults_among(const Reader *reader, int shape, Selection *selection)
{
    return choose_defaults(reader, shape, NULL, selection);
}

Status selection_table_defaults(const Reader *reader, Selection *selection)
{
    return choose_defaults(reader, ANY_SHAPE, NULL, selection);
}

/* pandas and R number the rows in a first column without a name. */
static bool starts_with_row_numbers(const Reader *reader)
{
    const Column *columns = reader->columns;
    return reader->column_count > 2 && columns[0].kind == COLUMN_NUMBERS &&
           string_is_one_of(columns[0].label, "|unnamed: 0") && columns[1].label[0] != '\0' &&
           columns[2].label[0] != '\0';
}

Status selection_text_defaults(const Reader *reader, const bool *is_note, Selection *selection)
{
    SCOPED_MEMORY bool *passed_over = NULL;
    TRY(ALLOCATE(passed_over, reader->column_count));
    for (int c = 0; c < reader->column_count; c++)
        passed_over[c] = is_note[c] && column_role(&reader->columns[c]) == ROLE_NONE;
    passed_over[0] = passed_over[0] || starts_with_row_numbers(reader);
    return choose_defaults(reader, ANY_SHAPE, passed_over, selection);
}

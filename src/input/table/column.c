#include "input/table/column.h"

#include "base/core/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { LISTED_COLUMNS = 80 };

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

Quantity column_quantity(const Column *column)
{
    Quantity quantity = column->quantity;
    if (quantity.units[0] == '\0')
        string_copy(quantity.units, NAME_CAPACITY, unit_ending(quantity.name));
    return quantity;
}

bool column_is_dated(const Column *column)
{
    return column->kind == COLUMN_DATES || units_are_dated(column->quantity.units);
}

bool column_has_own_dates(const Reader *reader, const Column *column)
{
    Calendar calendar = reader->calendar;
    const char *units = column->quantity.units;
    return column->kind == COLUMN_DATES ||
           (units_are_dated(units) && calendar_find(column->calendar, &calendar) == DRAPE_OK &&
            time_units_parse(units, calendar, &(TimeUnits){0}) == DRAPE_OK);
}

Status column_time_units(const Reader *reader, int column, TimeUnits *units, bool *dated)
{
    const Column *time = &reader->columns[column];
    const bool keeps_own = reader->settings->keeps_own_time_units && column_has_own_dates(reader, time);
    const char *given = keeps_own ? NULL : reader->settings->time_units;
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

Status columns_refuse(const Reader *reader, const char *cause, const char *flags)
{
    SCOPED(text_free) Text list = {0};
    list_columns(reader, &list);
    return REFUSE("%s: %s; choose with %s from: %s", reader->path, cause, flags, text_string(&list));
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
    double number = 0;
    const int matches = match_name(reader, name, &column);
    const bool is_whole_number = number_parse(name, &number) && number == floor(number);
    if (matches == 0 && is_whole_number && number >= 1 && number <= reader->column_count)
        return (int)number - 1;
    return matches == 1 ? column : NO_COLUMN;
}

Status column_find(const Reader *reader, const char *flag, const char *name, int *column)
{
    if (name == NULL)
        return DRAPE_OK;
    *column = column_lookup(reader, name);
    if (*column != NO_COLUMN)
        return DRAPE_OK;
    SCOPED(text_free) Text cause = {0};
    const bool several = match_name(reader, name, column) > 1;
    text_add(&cause,
             several ? "several columns are called '%s', so give its number or path" : "has no column '%s'",
             name);
    return columns_refuse(reader, text_string(&cause), flag);
}

#include "input/table/typed_table.h"

#include "base/core/memory.h"
#include "base/io/text_document.h"
#include "input/table/column.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char *const POINT_NAMES[POINT_PARTS] = {"x", "y", "z"};
static const Role POINT_ROLES[POINT_PARTS] = {ROLE_X, ROLE_Y, ROLE_VALUE};

Status typed_table_start(Reader *reader, int point_parts, int64_t fields)
{
    if (fields + point_parts > MAX_COLUMNS)
        return REFUSE("%s: has over %d columns; save the ones to fit apart", reader->path, MAX_COLUMNS);
    TRY(ALLOCATE(reader->columns, fields + point_parts));
    for (int part = 0; part < point_parts && part < POINT_PARTS; part++) {
        column_set_label(&reader->columns[part], POINT_NAMES[part]);
        reader->columns[part].declared_role = POINT_ROLES[part];
    }
    reader->column_count = point_parts;
    return DRAPE_OK;
}

static bool has_point_part(const Reader *reader, int part)
{
    return part < reader->column_count && reader->columns[part].declared_role != ROLE_NONE;
}

static bool parse_date(const char *text, double *days)
{
    Date date;
    const char *end = date_scan(text, &date);
    if (end == NULL || *end != '\0' || !date_exists(CALENDAR_STANDARD, &date))
        return false;
    *days = date_days(CALENDAR_STANDARD, &date);
    return true;
}

bool typed_table_names_time(const char *name)
{
    return strcasestr(name, "time") || strcasestr(name, "date");
}

void typed_table_add(Reader *reader, const char *name, ColumnKind kind, bool is_single, const char *sample)
{
    SCOPED(text_free) Text label = {0};
    text_add_decoded(&label, name, name + strlen(name));
    Column column = {.kind = kind, .is_single = is_single};
    column_set_label(&column, text_string(&label));
    for (int part = 0; part < POINT_PARTS; part++)
        if (has_point_part(reader, part) && strcmp(name, POINT_NAMES[part]) == 0)
            snprintf(column.label, NAME_CAPACITY, "field/%s", POINT_NAMES[part]);
    if (kind == COLUMN_TEXT && typed_table_names_time(name) && parse_date(sample, &(double){0}))
        column.kind = COLUMN_DATES;
    if (column.kind == COLUMN_DATES)
        string_copy(column.calendar, sizeof column.calendar, calendar_name(CALENDAR_STANDARD));
    reader->columns[reader->column_count++] = column;
}

Status typed_table_parse(const Reader *reader, int k, const char *start, const char *end, double *number)
{
    const Column *column = &reader->columns[reader->chosen[k]];
    SCOPED(text_free) Text cell = {0};
    text_add_decoded(&cell, start, end);
    TRY(cell.status);
    const char *text = cell.length > 0 ? string_trim(cell.data) : "";
    *number = NAN;
    if (column->kind == COLUMN_TEXT && k >= reader->first_label)
        return reader_key(reader, k, text, number);
    if (string_is_one_of(text, "|nan|nat|na|n/a|null|none"))
        return DRAPE_OK;
    const bool is_dated = column->kind == COLUMN_DATES;
    if (is_dated ? parse_date(text, number) : number_parse(text, number))
        return DRAPE_OK;
    return REFUSE("'%.40s' in '%s' is not a %s; mend it, or choose another column", text, column->label,
                  is_dated ? "date" : "number");
}

bool typed_table_repeats_point(const Reader *reader, int column)
{
    const Column *field = &reader->columns[column];
    for (int part = 0; part < POINT_PARTS && field->declared_role == ROLE_NONE; part++)
        if (has_point_part(reader, part) && column_role(field) == POINT_ROLES[part])
            return true;
    return false;
}

static Status choose_time(const Reader *reader, int *column)
{
    int found = 0;
    for (int c = 0; c < reader->column_count; c++) {
        if (column_role(&reader->columns[c]) == ROLE_TIME) {
            *column = c;
            found++;
        }
    }
    return found == 1 ? DRAPE_OK : columns_refuse(reader, "cannot tell which column is the time", "--coords");
}

Status typed_table_choose_point(const Reader *reader, Selection *selection)
{
    const Frame *model = selection->model;
    const int spatial_axes = model ? frame_spatial_axes(model) : 2;
    selection->axes = 0;
    for (int part = 0; part < spatial_axes && has_point_part(reader, part); part++)
        selection->coordinates[selection->axes++] = part;
    if (model == NULL || !model->timed)
        return DRAPE_OK;
    return choose_time(reader, &selection->coordinates[selection->axes++]);
}

bool typed_table_takes_point(const Reader *reader, const Selection *selection)
{
    return has_point_part(reader, POINT_X) && selection->coordinates[0] == POINT_X &&
           selection->coordinates[1] == POINT_Y;
}

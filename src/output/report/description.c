#include "output/report/description.h"

#include "geo/reference_label.h"
#include "geo/time_units.h"
#include "input/table/selection.h"
#include "model/model_file.h"
#include "output/file/json.h"
#include "output/report/summary.h"
#include "output/report/term_report.h"

#include <inttypes.h>
#include <string.h>

/* A column's range; in years if it is dated. */
typedef struct Range {
    double least;
    double most;
    bool dated;
    Calendar calendar;
} Range;

static Range range_of(const Reader *reader, int column, const ColumnSummary *summary)
{
    TimeUnits units;
    Range range = {summary->least, summary->most, false, CALENDAR_STANDARD};
    if (column_time_units(reader, column, &units, &range.dated) != DRAPE_OK || !range.dated)
        return (Range){summary->least, summary->most, false, range.calendar};
    return (Range){time_units_years(&units, range.least), time_units_years(&units, range.most), true,
                   units.calendar};
}

static json_t *column_name_json(const Reader *reader, int column)
{
    return reader->columns[column].label[0] ? json_name(reader->columns[column].label)
                                            : json_sprintf("%d", column + 1);
}

static json_t *column_json(const Reader *reader, int c, const ColumnSummary *summary)
{
    const Column *column = &reader->columns[c];
    const Range range = range_of(reader, c, summary);
    const char *type = range.dated ? "time" : "number";
    return json_pack("{sosisssosIsIsoso}", "name", column_name_json(reader, c), "number", c + 1, "type",
                     column->kind == COLUMN_TEXT ? "text" : type, "units", json_name(column->quantity.units),
                     "rows", (json_int_t)summary->rows, "valid", (json_int_t)summary->valid, "min",
                     json_figure(range.least), "max", json_figure(range.most));
}

/* Those that a fit reads by default, or else those of the longest column. */
static int64_t count_rows(const Reader *reader, const ColumnSummary *summary, const Selection *defaults)
{
    if (defaults && summary[defaults->value].rows > 0)
        return summary[defaults->value].rows;
    int64_t rows = 0;
    for (int c = 0; c < reader->column_count; c++)
        rows = max64(rows, summary[c].rows);
    return rows;
}

static json_t *crs_json(const Crs *crs)
{
    return crs->wkt[0] ? json_name(crs->code[0] ? crs->code : crs->wkt) : json_null();
}

static void add_crs_line(const char *title, const Crs *crs, Text *text)
{
    if (crs->wkt[0] != '\0')
        text_add(text, "%s%s, %s\n", title, crs->code[0] ? crs->code : crs->parameters, crs->name);
}

static json_t *datum_json(const Crs *crs)
{
    return vertical_is_known(&crs->vertical) ? json_name(crs->vertical.datum) : json_null();
}

static void add_datum_line(const char *title, const Crs *crs, Text *text)
{
    if (vertical_is_known(&crs->vertical))
        text_add(text, "%s%s\n", title, crs->vertical.datum);
}

/* That of the default coordinates, or else of the first columns that look like x and y. */
static Status find_crs(const Reader *reader, const Selection *defaults, Reprojection *reprojection, Crs *crs)
{
    Selection plane = {.axes = 2, .coordinates = {NO_COLUMN, NO_COLUMN}, .value = NO_COLUMN};
    for (int c = reader->column_count - 1; c >= 0; c--) {
        const Role role = column_role(&reader->columns[c]);
        if (role == ROLE_X || role == ROLE_Y)
            plane.coordinates[role - ROLE_X] = c;
    }
    if (defaults && defaults->axes >= 2)
        plane = *defaults;
    *crs = (Crs){0};
    if (plane.coordinates[0] == NO_COLUMN || plane.coordinates[1] == NO_COLUMN)
        return DRAPE_OK;
    const Frame frame = {.count = 2,
                         .axes = {reader->columns[plane.coordinates[0]].quantity,
                                  reader->columns[plane.coordinates[1]].quantity}};
    TRY(reprojection_locate(reprojection, reader, &plane, &frame));
    *crs = reprojection->system;
    return DRAPE_OK;
}

static Status input_json(const Reader *reader, const ColumnSummary *summary, const Selection *defaults,
                         const Crs *crs, Text *text)
{
    json_t *columns = json_array();
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].kind != COLUMN_EMPTY)
            json_array_append_new(columns, column_json(reader, c, &summary[c]));
    json_t *coordinates = defaults ? json_array() : json_null();
    for (int a = 0; defaults && a < defaults->axes; a++)
        json_array_append_new(coordinates, column_name_json(reader, defaults->coordinates[a]));
    return json_finish(json_pack("{sssosssIsososososo}", "kind", "input", "file", json_name(reader->path),
                                 "format", reader->format->name, "rows",
                                 (json_int_t)count_rows(reader, summary, defaults), "columns", columns,
                                 "coords", coordinates, "value",
                                 defaults ? column_name_json(reader, defaults->value) : json_null(), "crs",
                                 crs_json(crs), "vertical_datum", datum_json(crs)),
                       text);
}

static void add_bound(const Range *range, double bound, Text *text)
{
    char date[DATE_CAPACITY];
    years_format(range->calendar, bound, date);
    if (range->dated)
        text_add(text, "  %19.19s", date);
    else
        text_add(text, "  %19.12g", bound);
}

static void add_column_line(const Reader *reader, int c, const ColumnSummary *summary, int name_width,
                            Text *text)
{
    const Column *column = &reader->columns[c];
    const Range range = range_of(reader, c, summary);
    text_add(text, "%3d  %-*s  ", c + 1, name_width, column->label);
    if (column->kind == COLUMN_TEXT)
        text_add(text, "%11s", "text");
    else
        text_add(text, "%11" PRId64, summary->valid);
    if (summary->valid > 0) {
        add_bound(&range, range.least, text);
        add_bound(&range, range.most, text);
        text_add(text, "%s%s", column->quantity.units[0] ? "  " : "", column->quantity.units);
    }
    text_add(text, "\n");
}

static void add_column_name(const Reader *reader, int column, Text *text)
{
    if (reader->columns[column].label[0])
        text_add(text, "%s", reader->columns[column].label);
    else
        text_add(text, "column %d", column + 1);
}

static void add_defaults(const Reader *reader, const Selection *defaults, Text *text)
{
    if (defaults == NULL) {
        text_add(text, "A fit needs --coords or --value to choose among these.\n");
        return;
    }
    text_add(text, "By default, a fit takes ");
    add_column_name(reader, defaults->value, text);
    for (int a = 0; a < defaults->axes; a++) {
        text_add(text, "%s", a == 0 ? " over " : ", ");
        add_column_name(reader, defaults->coordinates[a], text);
    }
    text_add(text, ".\n");
}

Status describe_input(const Reader *reader, const ColumnSummary *summary, Reprojection *reprojection,
                      bool as_json, Text *text)
{
    Selection selection;
    Crs crs;
    const Selection *defaults = selection_make(reader, NULL, &selection) == DRAPE_OK ? &selection : NULL;
    TRY(find_crs(reader, defaults, reprojection, &crs));
    if (as_json)
        return input_json(reader, summary, defaults, &crs, text);
    int name_width = (int)strlen("name");
    for (int c = 0; c < reader->column_count; c++)
        name_width = (int)max64(name_width, (int64_t)strlen(reader->columns[c].label));
    text_add(text, "%s: %s, %" PRId64 " rows\n", reader->path, reader->format->name,
             count_rows(reader, summary, defaults));
    text_add(text, "%3s  %-*s  %11s  %19s  %19s  units\n", "", name_width, "name", "valid", "min", "max");
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].kind != COLUMN_EMPTY)
            add_column_line(reader, c, &summary[c], name_width, text);
    add_crs_line("Coordinate system: ", &crs, text);
    add_datum_line("Vertical datum: ", &crs, text);
    add_defaults(reader, defaults, text);
    return text->status;
}

static json_t *axis_json(const ModelHeader *header, int a)
{
    const Axis *axis = &header->space.axes[a];
    const Frame *frame = &header->frame;
    const bool dated = frame_is_dated(frame, a);
    return json_pack("{sssososososIsisbso}", "name", frame_axis_name(frame, a), "source_name",
                     json_name(frame->axes[a].name), "units",
                     json_name(dated ? "year" : frame->axes[a].units), "min", json_figure(axis->low), "max",
                     json_figure(axis->high), "cells", (json_int_t)axis_cells(axis), "degree", axis->degree,
                     "periodic", axis->periodic, "calendar",
                     json_name(dated ? calendar_name(frame->calendar) : ""));
}

static json_t *model_json(const ModelHeader *header)
{
    json_t *axes = json_array();
    for (int a = 0; a < frame_named_axes(&header->frame); a++)
        json_array_append_new(axes, axis_json(header, a));
    return json_pack("{sssisosisIsosososososo?}", "kind", "model", "format", model_format(header), "axes",
                     axes, "components", header->frame.components, "coefficients",
                     (json_int_t)model_header_size(header), "value", json_name(header->frame.value.name),
                     "units", json_name(header->frame.value.units), "crs", crs_json(&header->frame.crs),
                     "vertical_datum", datum_json(&header->frame.crs), "options",
                     json_name(text_string(&header->command_line)), "statistics",
                     json_loads(text_string(&header->statistics), 0, NULL));
}

Status describe_model(const ModelHeader *header, bool as_json, Text *text)
{
    static const char *const shown[] = {"points", "rms", "sigma0"};
    const Quantity *value = &header->frame.value;
    if (as_json)
        return json_finish(model_json(header), text);
    text_add(text, "%-14sof %s%s%s\n", header->space.is_curve ? "curve" : "model",
             value->name[0] ? value->name : "a value", value->units[0] ? ", in " : "", value->units);
    if (reference_label_find(value)[0] != '\0')
        text_add(text, "reference     %s, taken off the values\n", reference_label_find(value));
    for (int a = 0; a < frame_named_axes(&header->frame); a++) {
        text_add(text, "axis          ");
        summary_add_axis(header, a, text);
        text_add(text, "\n");
    }
    for (int k = 0; k < header->terms.count; k++) {
        text_add(text, "term          ");
        term_report_describe(&header->terms.items[k], text);
        text_add(text, "\n");
    }
    add_crs_line("system        ", &header->frame.crs, text);
    add_datum_line("datum         ", &header->frame.crs, text);
    if (value->direction != DIRECTION_UNSTATED)
        text_add(text, "positive      %s\n", direction_name(value->direction));
    text_add(text, "coefficients  %.0f\n", model_header_size(header));
    json_t *statistics = json_loads(text_string(&header->statistics), 0, NULL);
    for (int i = 0; i < COUNT_OF(shown); i++) {
        const json_t *figure = json_object_get(statistics, shown[i]);
        if (json_is_number(figure))
            text_add(text, "%-14s%.*g\n", shown[i], json_is_integer(figure) ? 16 : 4,
                     json_number_value(figure));
    }
    json_decref(statistics);
    text_add(text, "made by       %s\n", text_string(&header->command_line));
    return text->status;
}

Status describe_part(const PartHeader *part, bool as_json, Text *text)
{
    const ModelHeader header = {.frame = part->frame, .space = part->space};
    const RowCounts *row_counts = &part->row_counts;
    if (as_json) {
        json_t *axes = json_array();
        for (int a = 0; a < part->frame.count; a++)
            json_array_append_new(axes, axis_json(&header, a));
        return json_finish(json_pack("{sssIsIsosososIso}", "kind", "part", "rows",
                                     (json_int_t)row_counts->rows, "points", (json_int_t)row_counts->points,
                                     "axes", axes, "value", json_name(part->frame.value.name), "crs",
                                     crs_json(&part->frame.crs), "samples", (json_int_t)part->rhs_count,
                                     "options", json_name(text_string(&part->command_line))),
                           text);
    }
    text_add(text,
             "part          %" PRId64 " points; skipped %" PRId64 " missing, %" PRId64 " outside, %" PRId64
             " filtered\n",
             row_counts->points, row_counts->missing, row_counts->outside, row_counts->filtered);
    for (int a = 0; a < part->frame.count; a++) {
        text_add(text, "axis          ");
        summary_add_axis(&header, a, text);
        text_add(text, "\n");
    }
    add_crs_line("system        ", &part->frame.crs, text);
    return text->status;
}

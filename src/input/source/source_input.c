#include "input/source/source_input.h"

#include "base/core/memory.h"
#include "input/formats/formats.h"
#include "input/source/region_skip.h"
#include "input/table/selection.h"

#include <math.h>

enum { MOST_CHOSEN = 2 * MAX_AXES + 2 + MAX_CONDITIONS + 1 + MAX_GROUP_COLUMNS };

static Status describe_frame(const Reader *reader, const Selection *selection, Frame *frame,
                             TimeUnits *time_units)
{
    const int last = selection->axes - 1;
    *frame = (Frame){.count = selection->axes};
    for (int a = 0; a <= last; a++) {
        const Column *column = &reader->columns[selection->coordinates[a]];
        frame->axes[a] = column->quantity;
        if (a < last && column_is_dated(column)) {
            return REFUSE(
                "%s: column %d holds time, which must be the last coordinate; put it last in --coords",
                reader->path, selection->coordinates[a] + 1);
        }
    }
    if (selection->value != NO_COLUMN)
        frame->value = reader->columns[selection->value].quantity;
    TRY(column_time_units(reader, selection->coordinates[last], time_units, &frame->dated));
    frame->calendar = time_units->calendar;
    frame->timed = frame->dated || frame->count == MAX_AXES ||
                   column_role(&reader->columns[selection->coordinates[last]]) == ROLE_TIME;
    return DRAPE_OK;
}

static int add_conditions(Filter *filter, bool on_labels, int *columns, int count)
{
    for (int c = 0; c < filter->count; c++) {
        if (filter->conditions[c].on_labels != on_labels)
            continue;
        filter->conditions[c].slot = count;
        columns[count++] = filter->conditions[c].column;
    }
    return count;
}

static Status prepare_columns(Source *source, const Selection *selection)
{
    Reader *reader = &source->reader;
    int columns[MOST_CHOSEN];
    int count = 0;
    for (; count < selection->axes; count++)
        columns[count] = selection->coordinates[count];
    if (source->request.model == NULL)
        columns[count++] = selection->value;
    if (selection->sigma_or_weight != NO_COLUMN)
        columns[count++] = selection->sigma_or_weight;
    for (int k = 0; k < selection->extra_count; k++)
        columns[count++] = selection->extras[k];
    source->extras = selection->extra_count;
    const int numbers = add_conditions(&source->filter, false, columns, count);
    count = add_conditions(&source->filter, true, columns, numbers);
    for (int g = 0; g < selection->group_count; g++)
        columns[count++] = selection->groups[g];
    reader->group_count = selection->group_count;
    reader->labels = grouping_labels(&source->grouping, selection->group_count);
    return reader_prepare(reader, columns, count, count - numbers, selection->value);
}

static Status open_reader(Source *source, int input)
{
    const SourceRequest *request = &source->request;
    Reader *reader = &source->reader;
    if (request->table)
        return reader_open_table(reader, request->table, &request->settings.reader);
    TRY(reader_open_input(reader, input_list_get(&source->inputs, input), &request->settings.reader,
                          request->model ? request->model->calendar : CALENDAR_STANDARD));
    /* Whoever inspected a compressed file has been through all of it. */
    if (source->facts && source->facts[input].length > 0 && reader->bytes.length == UNKNOWN_LENGTH)
        reader->bytes.length = source->facts[input].length;
    return DRAPE_OK;
}

Status source_open_input(Source *source, int input)
{
    Reader *reader = &source->reader;
    Frame *frame = &source->input_frame;
    if (source->input == input)
        return DRAPE_OK;
    source->input = NO_INPUT;
    reader_free(reader);
    filter_free(&source->filter);
    const Status opened = open_reader(source, input);
    if (reader->has_no_rows && (source->request.path_count > 1 || source->request.may_have_no_rows))
        return DRAPE_OK;
    TRY(opened);
    Selection selection;
    TRY(selection_make(reader, source->request.model, &selection));
    TRY(reprojection_order(&source->reprojection, reader, &selection));
    TRY(describe_frame(reader, &selection, frame, &source->time_units));
    TRY(reprojection_locate(&source->reprojection, reader, &selection, frame));
    if (selection.value != NO_COLUMN && reader->columns[selection.value].declared_role == ROLE_VALUE &&
        frame->value.units[0] == '\0')
        string_copy(frame->value.units, NAME_CAPACITY,
                    length_unit_name(source->reprojection.system.vertical.unit_metres));
    TRY(filter_create(&source->filter, reader, &source->request.settings));
    TRY(prepare_columns(source, &selection));
    source->input_has_sigma_or_weight = selection.sigma_or_weight != NO_COLUMN;
    source->input = input;
    return DRAPE_OK;
}

static Status convert_time(Source *source)
{
    const TimeUnits units = source->time_units;
    double *time = batch_column(&source->batch, source->frame.count - 1);
    for (int64_t i = 0; i < source->batch.rows; i++) {
        const double stored = time[i];
        time[i] = time_units_years(&units, stored);
        if (units.spells_dates && isnan(time[i]) && !isnan(stored)) {
            return reader_blame_row(
                &source->reader, source->piece, i,
                REFUSE("%.15g is no date of the form 20190702; mend the row, or give --nodata", stored));
        }
    }
    return DRAPE_OK;
}

/* Heights in feet beside heights in metres take the first input's unit, with their sigmas. */
static void convert_lengths(Source *source)
{
    const double factor =
        length_unit_metres(source->input_frame.value.units) / length_unit_metres(source->frame.value.units);
    const bool has_sigma = source->has_sigma_or_weight && source->request.settings.reader.weight == NULL;
    if (source->request.model || !isnormal(factor) || factor == 1)
        return;
    for (int k = 0; k <= has_sigma; k++) {
        double *numbers = batch_column(&source->batch, source->frame.count + k);
        for (int64_t i = 0; i < source->batch.rows; i++)
            numbers[i] *= factor;
    }
}

static Status project(Source *source)
{
    const Transform *transform = &source->reprojection.transform;
    double *x = batch_column(&source->batch, 0);
    double *y = batch_column(&source->batch, 1);
    for (int64_t i = 0; i < source->batch.rows && transform->from_degrees; i++) {
        if (fabs(y[i]) > 90 + 1e-9 && source->fates[i] == ROW_USED && !isnan(x[i])) {
            return reader_blame_row(
                &source->reader, source->piece, i,
                REFUSE("%.10g is no latitude; put longitude first in --coords, and check --crs and --nodata",
                       y[i]));
        }
    }
    transform_apply(transform, x, y, source->batch.rows);
    for (int64_t i = 0; i < source->batch.rows; i++) {
        if (isinf(x[i])) {
            source->fates[i] = source->request.model ? source->fates[i] : ROW_OUTSIDE;
            x[i] = y[i] = NAN;
        }
    }
    return DRAPE_OK;
}

/* Where there is no point builder to count them, filtered rows simply go. */
static void drop_filtered_rows(Source *source)
{
    Batch *batch = &source->batch;
    int64_t kept = 0;
    for (int64_t row = 0; row < batch->rows; row++) {
        for (int a = 0; a < source->frame.count; a++)
            batch_column(batch, a)[kept] = batch_column(batch, a)[row];
        kept += source->fates[row] != ROW_FILTERED;
    }
    batch->rows = kept;
    source->has_fates = false;
}

static Status filter_and_project(Source *source)
{
    TRY(RESERVE(source->fates, source->fate_capacity, source->batch.rows));
    for (int64_t row = 0; row < source->batch.rows; row++)
        source->fates[row] = ROW_USED;
    filter_apply(&source->filter, &source->batch, source->fates);
    if (source->reprojection.transform.operation)
        TRY(project(source));
    if (source->request.model)
        drop_filtered_rows(source);
    return DRAPE_OK;
}

/* The batch stands for the piece's rows, without holding them. */
static Status pass_over_piece(Source *source)
{
    source->rows_passed_over = source->reader.index.items[source->piece].rows;
    return batch_reserve(&source->batch, source->reader.chosen_count, 0);
}

Status source_read_piece(Source *source)
{
    TRY(reprojection_connect(&source->reprojection, source->reader.path));
    if (region_skips_piece(source))
        return pass_over_piece(source);
    TRY(reader_read(&source->reader, source->piece, &source->batch));
    TRY(grouping_apply(&source->grouping, &source->reader, source->piece, &source->batch));
    if (source->input_frame.dated)
        TRY(convert_time(source));
    convert_lengths(source);
    source->has_fates = source->filter.count > 0 || source->reprojection.transform.operation;
    return source->has_fates ? filter_and_project(source) : DRAPE_OK;
}

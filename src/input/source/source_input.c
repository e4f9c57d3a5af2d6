#include "input/source/source_input.h"

#include "base/core/memory.h"
#include "geo/height.h"
#include "input/formats/formats.h"
#include "input/source/input_frame.h"
#include "input/source/region_skip.h"
#include "input/table/selection.h"

#include <math.h>

enum { MOST_CHOSEN = MOST_RECONCILED + MAX_CONDITIONS + 2 + MAX_GROUP_COLUMNS };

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

/* Unless the user has already chosen by them. */
static int find_classes_to_watch(const Source *source)
{
    const Reader *reader = &source->reader;
    int column = 0;
    while (column < reader->column_count && reader->columns[column].code != CODE_LIDAR_CLASSES)
        column++;
    for (int c = 0; c < source->filter.count; c++)
        if (source->filter.conditions[c].column == column)
            return NO_COLUMN;
    return column < reader->column_count && !source->request.model && !source->is_advised ? column
                                                                                          : NO_COLUMN;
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
    const int classes = find_classes_to_watch(source);
    source->class_slot = classes != NO_COLUMN ? count : 0;
    if (classes != NO_COLUMN)
        columns[count++] = classes;
    const int numbers = add_conditions(&source->filter, false, columns, count);
    count = add_conditions(&source->filter, true, columns, numbers);
    for (int g = 0; g < selection->group_count; g++)
        columns[count++] = selection->groups[g];
    reader->group_count = selection->group_count;
    reader->labels = grouping_labels(&source->grouping, selection->group_count);
    reader->spellings = &source->grouping.spellings;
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
    if (source->input == input)
        return DRAPE_OK;
    source->input = NO_INPUT;
    source->reconciliation.is_planned = false;
    reader_free(reader);
    filter_free(&source->filter);
    const Status opened = open_reader(source, input);
    if (reader->has_no_rows && (source->request.path_count > 1 || source->request.may_have_no_rows))
        return DRAPE_OK;
    source->has_no_points = reader->has_no_rows;
    TRY(opened);
    Selection selection;
    TRY(selection_make(reader, source->request.model, &selection));
    TRY(input_frame_order(source, &selection));
    TRY(input_frame_describe(source, &selection));
    TRY(filter_create(&source->filter, reader, &source->request.settings));
    TRY(prepare_columns(source, &selection));
    input_frame_describe_heights(source);
    source->input_has_sigma_or_weight = selection.sigma_or_weight != NO_COLUMN;
    source->input = input;
    return DRAPE_OK;
}

Status source_reconcile_input(Source *source, Remarks *remarks)
{
    const SourceRequest *request = &source->request;
    TRY(reprojection_connect(&source->reprojection, source->reader.path));
    if (source->reconciliation.is_planned && remarks == NULL)
        return DRAPE_OK;
    const Sides sides = {.settings = &request->settings,
                         .input = &source->input_frame,
                         .model = request->model ? request->model : &source->frame,
                         .input_others = source->input_others,
                         .model_others = source->others,
                         .other_count = source->input_has_sigma_or_weight + source->extras,
                         .has_value = request->model == NULL,
                         .has_spread = source->input_has_sigma_or_weight,
                         .may_omit_units = request->model || request->like};
    return error_locate(reconciliation_plan(&source->reconciliation, &sides, remarks), "%s",
                        source->reader.path);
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

static Status filter_rows(Source *source)
{
    TRY(RESERVE(source->fates, source->fate_capacity, source->batch.rows));
    for (int64_t row = 0; row < source->batch.rows; row++)
        source->fates[row] = ROW_USED;
    filter_apply(&source->filter, &source->batch, source->fates);
    return DRAPE_OK;
}

/* An input that states its direction has the model's, once it is reconciled. */
static void watch_rows(Source *source)
{
    const Batch *batch = &source->batch;
    if (source->class_slot > 0)
        sightings_count_noise(&source->sightings, batch_column(batch, source->class_slot),
                              source->has_fates ? source->fates : NULL, batch->rows);
    if (source->piece > 0 || source->request.path_count < 2)
        return;
    const int k = frame_directed_column(&source->input_frame);
    const bool is_stated = frame_column(&source->input_frame, k)->direction != DIRECTION_UNSTATED;
    sightings_add_leaning(&source->sightings, source->input,
                          is_stated ? frame_column(&source->frame, k)->direction
                                    : input_frame_leaning(source, batch));
}

static Status reconcile_rows(Source *source)
{
    if (source->input_frame.dated)
        TRY(convert_time(source));
    const int64_t unreached = reconciliation_apply(&source->reconciliation, &source->batch,
                                                   source->has_fates ? source->fates : NULL);
    if (unreached >= 0) {
        return reader_blame_row(&source->reader, source->piece, unreached,
                                REFUSE("PROJ's grid from the vertical datum %s to the model's does not cover "
                                       "this point; install a wider one, or give --any-datum",
                                       source->input_frame.crs.vertical.datum));
    }
    return source->reprojection.transform.operation ? project(source) : DRAPE_OK;
}

/* The batch stands for the piece's rows, without holding them. */
static Status pass_over_piece(Source *source)
{
    source->rows_passed_over = source->reader.index.items[source->piece].rows;
    return batch_reserve(&source->batch, source->reader.chosen_count, 0);
}

Status source_read_piece(Source *source)
{
    TRY(source_reconcile_input(source, NULL));
    if (region_skips_piece(source))
        return pass_over_piece(source);
    TRY(reader_read(&source->reader, source->piece, &source->batch));
    TRY(grouping_apply(&source->grouping, &source->reader, source->piece, &source->batch));
    source->has_fates = source->filter.count > 0 || source->reprojection.transform.operation;
    if (source->has_fates)
        TRY(filter_rows(source));
    if (!source->is_advised && !source->request.model)
        watch_rows(source);
    TRY(reconcile_rows(source));
    if (source->has_fates && source->request.model)
        drop_filtered_rows(source);
    return DRAPE_OK;
}

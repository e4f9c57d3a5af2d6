#include "input/source.h"

#include "base/memory.h"
#include "input/selection.h"

enum { NO_INPUT = -1 };

static bool column_is_dated(const Column *column)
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

static Status open_input(Source *source, int input)
{
    const SourceRequest *request = &source->request;
    Reader *reader = &source->reader;
    if (source->input == input)
        return DRAPE_OK;
    source->input = NO_INPUT;
    reader_free(reader);
    if (request->table)
        TRY(reader_open_table(reader, request->table, request->options));
    else
        TRY(reader_open(reader, request->paths[input], request->options,
                        request->model ? request->model->calendar : CALENDAR_STANDARD));
    Selection selection;
    TRY(selection_make(reader, request->model, &selection));
    TRY(describe_frame(reader, &selection, &source->input_frame, &source->time_units));
    int columns[MAX_AXES + 2 + MAX_GROUP_COLUMNS];
    int count = 0;
    for (; count < selection.axes; count++)
        columns[count] = selection.coordinates[count];
    if (request->model == NULL)
        columns[count++] = selection.value;
    if (selection.spread != NO_COLUMN)
        columns[count++] = selection.spread;
    for (int g = 0; g < selection.group_count; g++)
        columns[count++] = selection.groups[g];
    reader->labels = grouping_labels(&source->grouping, selection.group_count);
    TRY(reader_prepare(reader, columns, count, selection.group_count, selection.value));
    source->input = input;
    return DRAPE_OK;
}

static Status check_against_model(const Source *source)
{
    const Frame *model = source->request.model;
    const Frame *input = &source->input_frame;
    if (input->dated && !model->dated) {
        return REFUSE(
            "%s: has dated time, and the model has none; give plain numbers, or fit with --time-units",
            source->reader.path);
    }
    if (input->dated && !calendars_agree(input->calendar, model->calendar))
        return REFUSE("%s: has the %s calendar, and the model the %s one; give the times as years",
                      source->reader.path, calendar_name(input->calendar), calendar_name(model->calendar));
    return DRAPE_OK;
}

static Status check_against_first(const Source *source)
{
    const Frame *first = &source->frame;
    const Frame *input = &source->input_frame;
    if (input->count != first->count)
        return REFUSE("%s: gives %d coordinates, and %s gives %d; name them with --coords and --value",
                      source->reader.path, input->count, source->request.paths[0], first->count);
    if (input->dated != first->dated || !calendars_agree(input->calendar, first->calendar))
        return REFUSE("%s: its time is not on the scale of %s; give --time-units, or use one calendar",
                      source->reader.path, source->request.paths[0]);
    return DRAPE_OK;
}

static Status inspect_input(Source *source, int input)
{
    TRY(open_input(source, input));
    source->first_piece[input + 1] = source->reader.pieces;
    return source->request.model ? check_against_model(source) : check_against_first(source);
}

/* The ranks share the work of opening the inputs, which may be thousands. */
static Status count_pieces(Source *source)
{
    const Team *team = source->team;
    const int count = source->request.path_count;
    TRY(ALLOCATE(source->first_piece, count + 1));
    for (int input = team->rank; input - team->rank < count; input += team->size)
        TRY(team_agree(team, input < count ? inspect_input(source, input) : DRAPE_OK));
    MPI_Allreduce(MPI_IN_PLACE, source->first_piece, count + 1, MPI_INT64_T, MPI_SUM, team->comm);
    for (int input = 0; input < count; input++)
        source->first_piece[input + 1] += source->first_piece[input];
    source->rounds = divide_up(source->first_piece[count], team->size);
    return DRAPE_OK;
}

Status source_open(Source *source, const Team *team, const SourceRequest *request)
{
    *source = (Source){
        .team = team, .request = *request, .grouping = grouping_from(request->options), .input = NO_INPUT};
    source->has_spread =
        option_given(request->options, OPTION_SIGMA) || option_given(request->options, OPTION_WEIGHT);
    TRY(team_agree(team, team->rank == 0 || request->table ? open_input(source, 0) : DRAPE_OK));
    source->frame = source->input_frame;
    team_share(team, &source->frame, sizeof source->frame);
    if (request->table == NULL)
        return count_pieces(source);
    source->rounds = (int64_t)team_max(team, (double)source->reader.pieces);
    if (team_any(team, source->input_frame.count != source->frame.count))
        return REFUSE("the table has other columns on some ranks; give all ranks the same");
    return DRAPE_OK;
}

static Status find_piece(Source *source, int64_t round, bool *exists)
{
    if (source->request.table) {
        source->piece = round;
        *exists = round < source->reader.pieces;
        return DRAPE_OK;
    }
    const int64_t piece = round * source->team->size + source->team->rank;
    *exists = piece < source->first_piece[source->request.path_count];
    if (!*exists)
        return DRAPE_OK;
    int input = source->input != NO_INPUT && source->first_piece[source->input] <= piece ? source->input : 0;
    while (source->first_piece[input + 1] <= piece)
        input++;
    source->piece = piece - source->first_piece[input];
    TRY(open_input(source, input));
    if (source->reader.pieces != source->first_piece[input + 1] - source->first_piece[input])
        return REFUSE("%s: changed while it was read; wait until it is complete", source->reader.path);
    return DRAPE_OK;
}

Status source_read(Source *source, int64_t round)
{
    bool exists = false;
    source->batch.rows = 0;
    TRY(find_piece(source, round, &exists));
    if (!exists)
        return batch_reserve(&source->batch, MAX_AXES + 2, 0);
    TRY(reader_read(&source->reader, source->piece, &source->batch));
    TRY(grouping_apply(&source->grouping, &source->reader, source->piece, &source->batch));
    if (source->input_frame.dated) {
        double *time = batch_column(&source->batch, source->frame.count - 1);
        for (int64_t i = 0; i < source->batch.rows; i++)
            time[i] = time_units_years(&source->time_units, time[i]);
    }
    return DRAPE_OK;
}

Status source_blame_row(Source *source, int64_t row, Status status)
{
    SCOPED(text_free) Text place = {0};
    source->reader.format->locate(&source->reader, source->piece, row, &place);
    return error_locate(status, "%s, %s", source->reader.path, text_string(&place));
}

const char *source_current_path(const Source *source)
{
    return source->reader.path ? source->reader.path : source_name(source);
}

bool source_is_grouped(const Source *source)
{
    return source->grouping.by_input || source->grouping.by_columns;
}

const char *source_name(const Source *source)
{
    if (source->request.table)
        return "the table";
    return source->request.path_count == 1 ? source->request.paths[0] : "the inputs";
}

void source_free(Source *source)
{
    reader_free(&source->reader);
    batch_free(&source->batch);
    grouping_free(&source->grouping);
    memory_release(&source->first_piece);
}

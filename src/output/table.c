#include "output/table.h"

#include "base/log.h"
#include "base/memory.h"

static const char *column_name(const TableSpec *spec, int column)
{
    return column < spec->frame.count ? frame_axis_name(&spec->frame, column) : spec->value.name;
}

/* Only rank 0 may print, so it takes the other ranks' text in turn. */
static Status print_in_order(TableWriter *table)
{
    const Team *team = table->target->team;
    Text *text = &table->text;
    const int64_t longest = (int64_t)team_max(team, (double)text->length);
    TRY(team_agree(team, RESERVE(text->data, text->capacity, longest + 1)));
    if (team->rank > 0)
        MPI_Ssend(text->data, (int)text->length, MPI_CHAR, 0, 0, team->comm);
    Status status = log_result(text_string(text));
    for (int sender = 1; team->rank == 0 && sender < team->size; sender++) {
        MPI_Status envelope;
        int length = 0;
        MPI_Recv(text->data, (int)longest, MPI_CHAR, sender, 0, team->comm, &envelope);
        MPI_Get_count(&envelope, MPI_CHAR, &length);
        text->data[length] = '\0';
        status = status == DRAPE_OK ? log_result(text->data) : status;
    }
    return team_agree(team, status);
}

static Status flush_text(TableWriter *table)
{
    const Team *team = table->target->team;
    TRY(team_agree(team, table->text.status));
    if (table->target->is_file) {
        const int64_t offset = table->written + team_count_before(team, table->text.length);
        TRY(team_agree(team,
                       staged_write(&table->target->file, offset, table->text.data, table->text.length)));
        table->written += team_count(team, table->text.length);
    } else {
        TRY(print_in_order(table));
    }
    text_clear(&table->text);
    return DRAPE_OK;
}

static Status begin_netcdf(TableWriter *table)
{
    const TableSpec *spec = table->spec;
    const int axes = spec->frame.count;
    NcWriter *writer = &table->netcdf;
    TRY(target_require_space(table->target, (double)spec->rows * (axes + 1) * sizeof(double),
                             "make room or write fewer rows"));
    TRY(nc_writer_create(writer, table->target->team, &table->target->file));
    const int dimension = nc_writer_dimension(writer, "obs", spec->rows);
    SCOPED(text_free) Text names = {0};
    for (int c = 0; c <= axes; c++)
        table->variables[c] = nc_writer_variable(writer, column_name(spec, c), 1, &dimension);
    for (int a = 0; a < axes; a++) {
        cf_describe_axis(writer, table->variables[a], &spec->frame, a);
        text_add(&names, "%s%s", a > 0 ? " " : "", column_name(spec, a));
    }
    cf_describe_value(writer, table->variables[axes], &spec->value);
    nc_writer_text(writer, table->variables[axes], "coordinates", text_string(&names));
    cf_describe_file(writer, &spec->provenance);
    return nc_writer_begin_data(writer);
}

Status table_begin(TableWriter *table, const Target *target, const TableSpec *spec)
{
    *table = (TableWriter){.target = target, .spec = spec};
    if (target->format == TARGET_NETCDF)
        return begin_netcdf(table);
    for (int c = 0; c <= spec->frame.count && target->team->rank == 0; c++)
        text_add(&table->text, "%s%c", column_name(spec, c), c < spec->frame.count ? ',' : '\n');
    return DRAPE_OK;
}

static Status add_netcdf(TableWriter *table, int64_t rows, const double *const *columns)
{
    const Team *team = table->target->team;
    const Frame *frame = &table->spec->frame;
    const int64_t first = table->written + team_count_before(team, rows);
    const Box box = {.low = {first}, .high = {first + rows, 1, 1, 1}};
    SCOPED_MEMORY double *days = NULL;
    TRY(team_agree(team, ALLOCATE(days, frame->dated ? rows : 0)));
    for (int64_t i = 0; frame->dated && i < rows; i++)
        days[i] = days_from_years(frame->calendar, columns[frame->count - 1][i]);
    for (int c = 0; c <= frame->count; c++)
        TRY(nc_writer_put(&table->netcdf, table->variables[c], 1, &box,
                          frame_is_dated(frame, c) ? days : columns[c]));
    table->written += team_count(team, rows);
    return DRAPE_OK;
}

static void add_cell(TableWriter *table, int column, double number)
{
    const Frame *frame = &table->spec->frame;
    if (table->spec->shows_dates && frame_is_dated(frame, column)) {
        char date[DATE_CAPACITY];
        years_format(frame->calendar, number, date);
        text_add(&table->text, "%s", date);
    } else {
        text_add_number(&table->text, number);
    }
    text_add_bytes(&table->text, column < frame->count ? "," : "\n", 1);
}

Status table_add(TableWriter *table, int64_t rows, const double *const *columns)
{
    if (table->target->format == TARGET_NETCDF)
        return add_netcdf(table, rows, columns);
    for (int64_t i = 0; i < rows; i++)
        for (int c = 0; c <= table->spec->frame.count; c++)
            add_cell(table, c, columns[c][i]);
    return flush_text(table);
}

Status table_finish(TableWriter *table)
{
    return table->target->format == TARGET_NETCDF ? nc_writer_close(&table->netcdf) : flush_text(table);
}

void table_free(TableWriter *table)
{
    text_free(&table->text);
    nc_writer_free(&table->netcdf);
}

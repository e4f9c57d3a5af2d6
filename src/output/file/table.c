#include "output/file/table.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "geo/grid_mapping.h"

#include <string.h>

static TableColumn *add_column(TableSpec *spec, CellKind kind, const char *name)
{
    assert(spec->column_count < MAX_TABLE_COLUMNS);
    TableColumn *column = &spec->columns[spec->column_count++];
    column->kind = kind;
    string_copy(column->quantity.name, NAME_CAPACITY, name);
    return column;
}

void table_spec_coordinates(TableSpec *spec)
{
    for (int a = 0; a < spec->frame.count; a++) {
        TableColumn *column = add_column(spec, CELL_COORDINATE, frame_axis_name(&spec->frame, a));
        column->axis = a;
    }
}

void table_spec_quantity(TableSpec *spec, const Quantity *quantity)
{
    TableColumn *column = add_column(spec, CELL_NUMBER, quantity->name);
    column->quantity = *quantity;
}

void table_spec_number(TableSpec *spec, const char *name, const char *long_name, const char *units)
{
    TableColumn *column = add_column(spec, CELL_NUMBER, name);
    string_copy(column->quantity.long_name, NAME_CAPACITY, long_name);
    string_copy(column->quantity.units, NAME_CAPACITY, units);
}

void table_spec_labels(TableSpec *spec, const char *name, const char *const *labels, int64_t count)
{
    TableColumn *column = add_column(spec, CELL_LABEL, name);
    column->labels = labels;
    column->label_count = count;
}

static bool holds_dated_time(const TableSpec *spec, int c)
{
    return spec->columns[c].kind == CELL_COORDINATE && frame_is_dated(&spec->frame, spec->columns[c].axis);
}

/* Only rank 0 may print, so it takes the other ranks' text in turn. */
static Status print_in_order(TableWriter *table)
{
    const Comm *comm = table->target->comm;
    Text *text = &table->text;
    const int64_t longest = (int64_t)comm_max(comm, (double)text->length);
    TRY(comm_agree(comm, RESERVE(text->data, text->capacity, longest + 1)));
    if (comm->rank > 0)
        MPI_Ssend(text->data, (int)text->length, MPI_CHAR, 0, 0, comm->mpi);
    Status status = log_result(text_string(text));
    for (int sender = 1; comm->rank == 0 && sender < comm->size; sender++) {
        MPI_Status envelope;
        int length = 0;
        MPI_Recv(text->data, (int)longest, MPI_CHAR, sender, 0, comm->mpi, &envelope);
        MPI_Get_count(&envelope, MPI_CHAR, &length);
        text->data[length] = '\0';
        if (status == DRAPE_OK)
            status = log_result(text->data);
    }
    return comm_agree(comm, status);
}

/* In a file, each rank writes at the offset that a prefix sum of the lengths gives it. */
static Status flush_text(TableWriter *table)
{
    const Comm *comm = table->target->comm;
    TRY(comm_agree(comm, table->text.status));
    if (table->target->is_file) {
        const int64_t offset = table->written + comm_count_before(comm, table->text.length);
        TRY(comm_agree(comm,
                       staged_write(&table->target->file, offset, table->text.data, table->text.length)));
        table->written += comm_count(comm, table->text.length);
    } else {
        TRY(print_in_order(table));
    }
    text_clear(&table->text);
    return DRAPE_OK;
}

static Status begin_netcdf(TableWriter *table)
{
    const TableSpec *spec = table->spec;
    NcWriter *writer = &table->netcdf;
    TRY(target_require_space(table->target, (double)spec->rows * spec->column_count * sizeof(double),
                             "make room or write fewer rows"));
    TRY(nc_writer_create(writer, table->target->comm, &table->target->file));
    const int dimension = nc_writer_dimension(writer, "obs", spec->rows);
    SCOPED(text_free) Text names = {0};
    for (int a = 0; a < spec->frame.count; a++)
        text_add(&names, "%s%s", a > 0 ? " " : "", frame_axis_name(&spec->frame, a));
    for (int c = 0; c < spec->column_count; c++) {
        const TableColumn *column = &spec->columns[c];
        table->variables[c] = nc_writer_variable(writer, column->quantity.name, 1, &dimension);
        if (column->kind == CELL_COORDINATE) {
            cf_describe_axis(writer, table->variables[c], &spec->frame, column->axis);
            continue;
        }
        cf_describe_value(writer, table->variables[c], &column->quantity);
        nc_writer_text(writer, table->variables[c], "coordinates", text_string(&names));
        grid_mapping_attach(writer, table->variables[c], &spec->frame.crs);
        if (column->kind == CELL_LABEL)
            TRY(cf_describe_flags(writer, table->variables[c], column->labels, column->label_count));
    }
    grid_mapping_write(writer, &spec->frame.crs);
    cf_describe_file(writer, text_string(&table->target->command_line),
                     spec->earlier_history ? spec->earlier_history : "");
    return nc_writer_begin_data(writer);
}

Status table_begin(TableWriter *table, const Target *target, const TableSpec *spec)
{
    *table = (TableWriter){.target = target, .spec = spec};
    if (target->format == TARGET_NETCDF)
        return begin_netcdf(table);
    for (int c = 0; c < spec->column_count && target->comm->rank == 0; c++)
        text_add(&table->text, "%s%c", spec->columns[c].quantity.name,
                 c + 1 < spec->column_count ? ',' : '\n');
    return DRAPE_OK;
}

static Status add_netcdf(TableWriter *table, int64_t rows, const double *const *columns)
{
    const Comm *comm = table->target->comm;
    const TableSpec *spec = table->spec;
    const int64_t first = table->written + comm_count_before(comm, rows);
    const Box box = {.low = {first}, .high = {first + rows, 1, 1, 1}};
    SCOPED_MEMORY double *days = NULL;
    TRY(comm_agree(comm, ALLOCATE(days, spec->frame.dated ? rows : 0)));
    for (int c = 0; c < spec->column_count; c++) {
        const bool is_dated = holds_dated_time(spec, c);
        for (int64_t i = 0; is_dated && i < rows; i++)
            days[i] = days_from_years(spec->frame.calendar, columns[c][i]);
        TRY(nc_writer_put(&table->netcdf, table->variables[c], 1, &box, is_dated ? days : columns[c]));
    }
    table->written += comm_count(comm, rows);
    return DRAPE_OK;
}

/* A leading apostrophe keeps a spreadsheet from running the text as a formula. */
static void add_label(Text *text, const char *label)
{
    const bool is_quoted = strpbrk(label, ",\"\r\n") != NULL;
    const bool is_formula = label[0] != '\0' && strchr("=+-@\t\r", label[0]) != NULL;
    text_add(text, "%s%s", is_quoted ? "\"" : "", is_formula ? "'" : "");
    for (const char *c = label; *c != '\0'; c++) {
        text_add_bytes(text, c, 1);
        if (*c == '"')
            text_add_bytes(text, c, 1);
    }
    if (is_quoted)
        text_add(text, "\"");
}

static void add_cell(TableWriter *table, int c, double number)
{
    const TableSpec *spec = table->spec;
    if (spec->columns[c].kind == CELL_LABEL) {
        add_label(&table->text, spec->columns[c].labels[(int64_t)number]);
    } else if (spec->shows_dates && holds_dated_time(spec, c)) {
        char date[DATE_CAPACITY];
        years_format(spec->frame.calendar, number, date);
        text_add(&table->text, "%s", date);
    } else {
        text_add_number(&table->text, number);
    }
    text_add_bytes(&table->text, c + 1 < spec->column_count ? "," : "\n", 1);
}

Status table_add(TableWriter *table, int64_t rows, const double *const *columns)
{
    if (table->target->format == TARGET_NETCDF)
        return add_netcdf(table, rows, columns);
    for (int64_t i = 0; i < rows; i++)
        for (int c = 0; c < table->spec->column_count; c++)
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

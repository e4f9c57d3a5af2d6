/* Declared in table_pictures.h. */
#include "picture/table_pictures.h"

#include "base/io/nc_file.h"
#include "input/formats/formats.h"
#include "input/table/labels.h"
#include "input/table/selection.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* The chosen columns: the coordinates, and then those of the digest's fields that the file has. */
typedef struct Reading {
    Reader *reader;
    Frame frame;
    TimeUnits time_units;
    int slots[DIGEST_FIELDS];
    double outlier; /* in the column of the status */
    Batch batch;
} Reading;

static void reading_free(Reading *reading)
{
    batch_free(&reading->batch);
}

bool file_is_grid(const Reader *reader)
{
    SCOPED(ncfile_free) NcFile file = {0};
    int count = 0;
    if (reader->format != &NETCDF_FORMAT || ncfile_open(&file, reader->path) != DRAPE_OK)
        return reader->format == &RASTER_FORMAT;
    nc_inq_nvars(file.id, &count);
    for (int variable = 0; variable < count; variable++) {
        int64_t lengths[MAX_AXES] = {0};
        int rank = 0;
        int varying = 0;
        nc_type type = NC_CHAR;
        nc_inq_var(file.id, variable, NULL, &type, &rank, NULL, NULL);
        if (type == NC_CHAR || rank > MAX_AXES || !ncfile_lengths(&file, variable, rank, lengths))
            continue;
        for (int a = 0; a < rank; a++)
            varying += lengths[a] > 1;
        if (varying >= 2)
            return true;
    }
    return false;
}

Status column_flag_names(const Reader *reader, int column, Words *names)
{
    SCOPED(ncfile_free) NcFile file = {0};
    SCOPED(text_free) Text meanings = {0};
    int variable = 0;
    if (reader->format != &NETCDF_FORMAT || ncfile_open(&file, reader->path) != DRAPE_OK ||
        nc_inq_varid(file.id, reader->columns[column].quantity.name, &variable) != NC_NOERR ||
        !ncfile_text(file.id, variable, "flag_meanings", &meanings))
        return DRAPE_OK;
    return words_split(names, text_string(&meanings), ' ');
}

/* drape's own tables, by their names. */
static void select_own(const Reader *reader, Selection *selection)
{
    static const char *const axes[] = {"x", "y", "level", "time"};
    const bool has_residuals =
        column_lookup(reader, "status") != NO_COLUMN && column_lookup(reader, "residual") != NO_COLUMN;
    *selection = (Selection){.value = column_lookup(reader, has_residuals ? "residual" : "value")};
    for (int a = 0; a < MAX_AXES && selection->value != NO_COLUMN; a++)
        if (column_lookup(reader, axes[a]) != NO_COLUMN)
            selection->coordinates[selection->axes++] = column_lookup(reader, axes[a]);
}

static Status select_columns(const Reader *reader, const char *shown, bool as_data, Selection *selection)
{
    const ReaderSettings *settings = reader->settings;
    select_own(reader, selection);
    if (as_data || selection->axes == 0 || settings->coordinates.count > 0 || settings->value)
        TRY(selection_make(reader, NULL, selection));
    return as_data ? DRAPE_OK : column_find(reader, "--show", shown, &selection->value);
}

static Status find_outlier_mark(Reading *reading, int column)
{
    SCOPED(words_free) Words flags = {0};
    TRY(column_flag_names(reading->reader, column, &flags));
    reading->outlier = label_key("outlier");
    for (int k = 0; k < flags.count; k++)
        reading->outlier = strcmp(flags.items[k], "outlier") == 0 ? k : reading->outlier;
    return DRAPE_OK;
}

static Status prepare(Reading *reading, const char *shown, bool as_data, Digest *digest)
{
    Reader *reader = reading->reader;
    Frame *frame = &reading->frame;
    Selection selection;
    TRY(select_columns(reader, shown, as_data, &selection));
    int columns[MAX_AXES + DIGEST_FIELDS];
    for (; frame->count < selection.axes; frame->count++)
        frame->axes[frame->count] =
            reader->columns[columns[frame->count] = selection.coordinates[frame->count]].quantity;
    TRY(column_time_units(reader, selection.coordinates[selection.axes - 1], &reading->time_units,
                          &frame->dated));
    frame->calendar = reading->time_units.calendar;
    frame->timed =
        frame->dated || column_role(&reader->columns[selection.coordinates[selection.axes - 1]]) == ROLE_TIME;
    digest->quantity = reader->columns[selection.value].quantity;
    char sigma[NAME_CAPACITY + 8];
    snprintf(sigma, sizeof sigma, "%s_sigma", digest->quantity.name);
    const bool is_residual = string_is_one_of(digest->quantity.name, "residual");
    const int status =
        column_lookup(reader, "residual") != NO_COLUMN ? column_lookup(reader, "status") : NO_COLUMN;
    const int found[DIGEST_FIELDS] = {NO_COLUMN,
                                      NO_COLUMN,
                                      selection.value,
                                      column_lookup(reader, sigma),
                                      is_residual ? column_lookup(reader, "observed") : NO_COLUMN,
                                      status};
    int count = frame->count;
    for (int field = DIGEST_VALUE; field < DIGEST_FIELDS; field++) {
        reading->slots[field] = found[field] == NO_COLUMN ? NO_COLUMN : count;
        columns[count] = found[field];
        count += found[field] != NO_COLUMN;
    }
    if (is_residual && column_lookup(reader, "fitted_x") != NO_COLUMN)
        string_copy(digest->quantity.name, NAME_CAPACITY, "distance from the curve");
    if (is_residual)
        digest->quantity.long_name[0] = '\0';
    if (status != NO_COLUMN)
        TRY(find_outlier_mark(reading, status));
    return reader_prepare(reader, columns, count,
                          status != NO_COLUMN && reader->columns[status].kind == COLUMN_TEXT,
                          selection.value);
}

static Status read_piece(Reading *reading, int64_t piece)
{
    TRY(reader_read(reading->reader, piece, &reading->batch));
    double *time = batch_column(&reading->batch, reading->frame.count - 1);
    for (int64_t i = 0; reading->frame.dated && i < reading->batch.rows; i++)
        time[i] = time_units_years(&reading->time_units, time[i]);
    return DRAPE_OK;
}

static bool row_is_whole(const Reading *reading, int64_t row)
{
    for (int k = 0; k <= reading->frame.count; k++)
        if (!isfinite(batch_column(&reading->batch, k)[row]))
            return false;
    return true;
}

static Status summarise_rows(Reading *reading, const Comm *comm, Scale *scales, int64_t *total)
{
    for (int64_t piece = comm->rank; piece < reading->reader->pieces; piece += comm->size) {
        TRY(read_piece(reading, piece));
        for (int64_t row = 0; row < reading->batch.rows; row++) {
            if (!row_is_whole(reading, row))
                continue;
            ++*total;
            for (int a = 0; a < reading->frame.count; a++)
                scale_include(&scales[a], batch_column(&reading->batch, a)[row]);
        }
    }
    return DRAPE_OK;
}

static Status digest_rows(Reading *reading, const Comm *comm, Digest *digest)
{
    TRY(digest_allocate(digest));
    for (int64_t piece = comm->rank; piece < reading->reader->pieces; piece += comm->size) {
        TRY(read_piece(reading, piece));
        for (int64_t row = 0; row < reading->batch.rows; row++) {
            double record[DIGEST_FIELDS];
            for (int field = 0; field < DIGEST_FIELDS; field++) {
                record[field] = reading->slots[field] == NO_COLUMN
                                    ? (double)NAN
                                    : batch_column(&reading->batch, reading->slots[field])[row];
            }
            record[DIGEST_Y] = digest->axes == 1 ? 0 : record[DIGEST_Y];
            record[DIGEST_OUTLIER] = record[DIGEST_OUTLIER] == reading->outlier;
            if (row_is_whole(reading, row))
                digest_add(digest, record);
        }
    }
    return DRAPE_OK;
}

Status digest_of_file(Digest *digest, const Comm *comm, Reader *reader, const char *shown, bool as_data)
{
    SCOPED(reading_free) Reading reading = {.reader = reader, .slots = {0, NO_COLUMN}};
    Scale scales[MAX_AXES] = {0};
    TRY(comm_agree(comm, prepare(&reading, shown, as_data, digest)));
    for (int a = 0; a < reading.frame.count; a++)
        scales[a] = scale_of_axis(&reading.frame, a);
    TRY(comm_agree(comm, summarise_rows(&reading, comm, scales, &digest->total)));
    digest->total = comm_count(comm, digest->total);
    if (digest->total == 0)
        return REFUSE("%s: has no row with a value and all its coordinates; check it with 'drape info'",
                      reader->path);
    for (int a = 0; a < reading.frame.count; a++) {
        scales[a].low = comm_min(comm, scales[a].low);
        scales[a].high = comm_max(comm, scales[a].high);
        if (digest->axes == 2 ||
            (scales[a].low == scales[a].high && (digest->axes > 0 || a + 1 < reading.frame.count)))
            continue;
        reading.slots[digest->axes] = a;
        digest->scales[digest->axes++] = scales[a];
    }
    digest->is_map = reading.slots[DIGEST_Y] == 1 && !frame_is_time(&reading.frame, 1);
    TRY(comm_agree(comm, digest_rows(&reading, comm, digest)));
    return digest_gather(digest, comm);
}

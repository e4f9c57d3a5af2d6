#include "estimate/observations/covariance_file.h"

#include "base/core/memory.h"
#include "base/io/nc_file.h"
#include "input/formats/formats.h"

#include <inttypes.h>
#include <math.h>

/* Of the root of the two variances; text with six digits passes. */
static const double ASYMMETRY = 1e-5;

typedef struct Numbers {
    double *data;
    int64_t count;
    int64_t capacity;
} Numbers;

static void numbers_free(Numbers *numbers)
{
    free(numbers->data);
}

static Status check_size(const char *path, int64_t rows, int64_t most_rows)
{
    if (rows <= most_rows)
        return DRAPE_OK;
    return REFUSE("%s: has more than the %" PRId64
                  " rows that --covariance takes; thin the data, or use --sigma and --bias",
                  path, most_rows);
}

static Status check_square(const char *path, int64_t rows, int64_t columns)
{
    if (rows > 0 && rows == columns)
        return DRAPE_OK;
    return REFUSE("%s: is not square, but has %" PRId64 " rows and %" PRId64
                  " columns; give it a row and a column for each row of the input",
                  path, rows, columns);
}

/* The reader of points will not do, since a matrix often has one dimension twice. */
static Status read_variable(const char *path, int64_t most_rows, Matrix *matrix)
{
    SCOPED(ncfile_free) NcFile file = {0};
    int variable = 0;
    int64_t lengths[2] = {0};
    TRY(ncfile_open(&file, path));
    if (nc_inq_varid(file.id, "covariance", &variable) != NC_NOERR ||
        !ncfile_lengths(&file, variable, 2, lengths))
        return REFUSE("%s: has no variable 'covariance' with two dimensions; give the matrix that name",
                      path);
    TRY(check_square(path, lengths[1], lengths[0]));
    TRY(check_size(path, lengths[0], most_rows));
    TRY(matrix_create(matrix, lengths[0], lengths[0]));
    TRY(ncfile_check(&file, nc_get_var_double(file.id, variable, matrix->data), "read the covariance"));

    double fill = NC_FILL_DOUBLE;
    double scale = 1;
    double offset = 0;
    ncfile_numbers(file.id, variable, "_FillValue", &fill, 1);
    ncfile_numbers(file.id, variable, "scale_factor", &scale, 1);
    ncfile_numbers(file.id, variable, "add_offset", &offset, 1);
    for (int64_t i = 0; i < lengths[0] * lengths[0]; i++)
        matrix->data[i] =
            matrix->data[i] == fill && fill != 0 ? (double)NAN : matrix->data[i] * scale + offset;
    return DRAPE_OK;
}

/* A first column of words names the rows. */
static Status choose_columns(Reader *reader)
{
    SCOPED_MEMORY int *columns = NULL;
    int count = 0;
    TRY(ALLOCATE(columns, reader->column_count));
    for (int c = reader->columns[0].kind == COLUMN_TEXT; c < reader->column_count; c++)
        if (reader->columns[c].kind != COLUMN_EMPTY)
            columns[count++] = c;
    return reader_prepare(reader, columns, count, 0, NO_COLUMN);
}

static Status read_numbers(Reader *reader, int64_t most_rows, Numbers *numbers)
{
    SCOPED(batch_free) Batch batch = {0};
    const int columns = reader->chosen_count;
    for (int64_t piece = 0; piece < reader->pieces; piece++) {
        TRY(reader->format->read(reader, piece, &batch));
        for (int64_t row = 0; row < batch.rows; row++) {
            bool is_blank = true;
            TRY(RESERVE(numbers->data, numbers->capacity, numbers->count + columns));
            for (int k = 0; k < columns; k++) {
                numbers->data[numbers->count + k] = batch_column(&batch, k)[row];
                is_blank = is_blank && isnan(numbers->data[numbers->count + k]);
            }
            numbers->count += is_blank ? 0 : columns;
            TRY(check_size(reader->path, numbers->count / columns, most_rows));
        }
    }
    return DRAPE_OK;
}

/* Whether the numbers count up from 0 or 1, as those that a spreadsheet or pandas puts beside a table do. */
static bool are_labels(const double *numbers, int64_t count, int64_t stride)
{
    for (int64_t i = 1; i < count; i++)
        if (numbers[i * stride] != numbers[0] + (double)i)
            return false;
    return count > 1 && (numbers[0] == 0 || numbers[0] == 1);
}

static bool is_blank_column(const Numbers *numbers, int64_t columns, int64_t column)
{
    for (int64_t i = column; i < numbers->count; i += columns)
        if (!isnan(numbers->data[i]))
            return false;
    return true;
}

/* Leaves out blank columns, and the numbers of the rows and columns. A whole square has none of them. */
static Status trim_table(Numbers *numbers, int64_t *rows, int64_t *columns)
{
    double *data = numbers->data;
    const int64_t width = *columns;
    if (*rows == 0 || (*rows == width && !isnan(data[0])))
        return DRAPE_OK;
    const int64_t corner = isnan(data[0]);
    const int64_t first_row = are_labels(data + corner, width - corner, 1);
    SCOPED_MEMORY int64_t *kept = NULL;
    TRY(ALLOCATE(kept, width));
    *rows -= first_row;
    *columns = 0;
    for (int64_t c = *rows > 0 && are_labels(data + first_row * width, *rows, width); c < width; c++)
        if (!is_blank_column(numbers, width, c))
            kept[(*columns)++] = c;
    for (int64_t row = 0; row < *rows; row++)
        for (int64_t c = 0; c < *columns; c++)
            data[row * *columns + c] = data[(row + first_row) * width + kept[c]];
    return DRAPE_OK;
}

static Status read_table(Reader *reader, int64_t most_rows, Matrix *matrix)
{
    SCOPED(numbers_free) Numbers numbers = {0};
    if (reader->format != &TEXT_FORMAT)
        return REFUSE("%s: is neither text nor NetCDF; save the matrix as one of them", reader->path);
    TRY(choose_columns(reader));
    TRY(read_numbers(reader, most_rows, &numbers));
    int64_t columns = reader->chosen_count;
    int64_t rows = numbers.count / max64(columns, 1);
    TRY(trim_table(&numbers, &rows, &columns));
    TRY(check_square(reader->path, rows, columns));
    *matrix = (Matrix){rows, rows, rows, numbers.data};
    numbers.data = NULL;
    return DRAPE_OK;
}

static Status check_entries(const char *path, Matrix matrix, bool allows_zeros)
{
    for (int64_t i = 0; i < matrix.rows; i++) {
        const double variance = matrix_column(matrix, i)[i];
        if (isnan(variance))
            return REFUSE("%s: has no variance in row %" PRId64 "; give every row one, skipped rows included",
                          path, i + 1);
        if (!(variance > 0 && isfinite(variance)) && !(variance == 0 && allows_zeros)) {
            return REFUSE("%s: is not positive definite, for the variance in row %" PRId64
                          " is %g; make it positive",
                          path, i + 1, variance);
        }
        for (int64_t j = 0; j < i; j++) {
            const double difference = matrix_column(matrix, i)[j] - matrix_column(matrix, j)[i];
            if (!(fabs(difference) <= ASYMMETRY * sqrt(variance) * sqrt(matrix_column(matrix, j)[j]))) {
                return REFUSE("%s: is %s in row %" PRId64 ", column %" PRId64
                              "; give the whole symmetric matrix",
                              path, isnan(difference) ? "incomplete" : "not symmetric", i + 1, j + 1);
            }
        }
    }
    return DRAPE_OK;
}

Status covariance_file_read(const char *path, int64_t most_rows, bool allows_zeros, Matrix *matrix)
{
    const ReaderSettings defaults = {0};
    SCOPED(reader_free) Reader reader = {0};
    TRY(reader_open(&reader, path, &defaults, CALENDAR_STANDARD));
    TRY(reader.format == &NETCDF_FORMAT ? read_variable(path, most_rows, matrix)
                                        : read_table(&reader, most_rows, matrix));
    return check_entries(path, *matrix, allows_zeros);
}

#include "estimate/covariance_file.h"

#include "base/memory.h"
#include "input/formats.h"
#include "input/selection.h"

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

static Status choose_columns(Reader *reader)
{
    const int variable = column_lookup(reader, "covariance");
    if (variable != NO_COLUMN)
        return reader_prepare(reader, &variable, 1, 0, variable);
    if (reader->format != &TEXT_FORMAT)
        return REFUSE("%s: has no variable 'covariance'; give the matrix that name", reader->path);
    SCOPED_MEMORY int *columns = NULL;
    int count = 0;
    TRY(ALLOCATE(columns, reader->column_count));
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].kind != COLUMN_EMPTY)
            columns[count++] = c;
    return reader_prepare(reader, columns, count, 0, NO_COLUMN);
}

static Status read_numbers(Reader *reader, int64_t most_rows, Numbers *numbers)
{
    SCOPED(batch_free) Batch batch = {0};
    for (int64_t piece = 0; piece < reader->pieces; piece++) {
        TRY(reader->format->read(reader, piece, &batch));
        const int64_t count = numbers->count + batch.rows * reader->chosen_count;
        if (count > most_rows * most_rows)
            return REFUSE("%s: has more than the %" PRId64
                          " rows that --covariance takes; thin the data, or use --sigma and --bias",
                          reader->path, most_rows);
        TRY(RESERVE(numbers->data, numbers->capacity, count));
        for (int64_t row = 0; row < batch.rows; row++)
            for (int k = 0; k < reader->chosen_count; k++)
                numbers->data[numbers->count++] = batch_column(&batch, k)[row];
    }
    return DRAPE_OK;
}

static Status check_entries(const char *path, Matrix matrix, bool allows_zeros)
{
    for (int64_t i = 0; i < matrix.rows; i++) {
        const double variance = matrix_column(matrix, i)[i];
        if (!(variance > 0 && isfinite(variance)) && !(variance == 0 && allows_zeros))
            return REFUSE("%s: is not positive definite, for the variance in row %" PRId64
                          " is %g; make it positive",
                          path, i + 1, variance);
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
    const Options no_options = {0};
    SCOPED(reader_free) Reader reader = {0};
    SCOPED(numbers_free) Numbers numbers = {0};
    TRY(reader_open(&reader, path, &no_options, CALENDAR_STANDARD));
    TRY(choose_columns(&reader));
    TRY(read_numbers(&reader, most_rows, &numbers));
    const int64_t rows =
        reader.format == &TEXT_FORMAT ? reader.chosen_count : llround(sqrt((double)numbers.count));
    if (rows == 0 || rows * rows != numbers.count)
        return REFUSE("%s: is not square; give it a row and a column for each row of the input", path);
    *matrix = (Matrix){rows, rows, rows, numbers.data};
    numbers.data = NULL;
    return check_entries(path, *matrix, allows_zeros);
}

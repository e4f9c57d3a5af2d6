/* Whatever stands above a table, the last lines of a generous sample are rows. They tell the dialect and
 * which columns hold numbers. The data start at the first line that looks like them. */
#include "input/text_layout.h"

#include "base/memory.h"
#include "base/number.h"
#include "input/text_header.h"

#include <math.h>
#include <string.h>

enum { FIRST_SAMPLE = 1 << 17, LARGEST_SAMPLE = 1 << 24, TAIL_LINES = 48 };

static const char SEPARATORS[] = {',', ';', '\t', '|', BLANKS}; /* in the order of --separator's choices */

typedef struct Sample {
    Text text;
    const char **lines; /* those that are not empty */
    int64_t count;
    int64_t capacity;
    const char *tail[TAIL_LINES]; /* the last that are no remarks */
    int tail_count;
} Sample;

typedef struct Census {
    int fields;
    int of[FIELD_KINDS];
} Census;

/* How well a dialect reads the tail. Only rows with the commonest number of fields count. */
typedef struct Trial {
    Dialect dialect;
    int fields;
    int rows;
    int numbers;
    int words;
} Trial;

static void sample_free(Sample *sample)
{
    text_free(&sample->text);
    free(sample->lines);
    *sample = (Sample){0};
}

static Status take_sample(const TextFile *file, int64_t first, int64_t size, Sample *sample)
{
    TRY(text_file_read(file, first, size, &sample->text));
    const char *end = sample->text.data + sample->text.length;
    const bool whole = first + size >= file->length;
    for (const char *line = sample->text.data; line < end; line = line_end(line) + 1) {
        if (is_line_end(*line) || (line_end(line) == end && !whole))
            continue;
        TRY(RESERVE(sample->lines, sample->capacity, sample->count + 1));
        sample->lines[sample->count++] = line;
    }
    for (int64_t i = sample->count - 1; i >= 0 && sample->tail_count < TAIL_LINES; i--)
        if (!line_is_remark(sample->lines[i]) &&
            strcspn(sample->lines[i], "0123456789") < strcspn(sample->lines[i], "\r\n"))
            sample->tail[sample->tail_count++] = sample->lines[i];
    return DRAPE_OK;
}

static const char *next_kind(const char *text, const Dialect *dialect, FieldKind *kind)
{
    Field field;
    double number = 0;
    Date date;
    const char *next = field_scan(text, dialect->separator, &field);
    *kind = field_read(&field, dialect, &number, &date);
    return next;
}

static Census take_census(const char *line, const Dialect *dialect)
{
    Census census = {0};
    for (FieldKind kind = FIELD_EMPTY; line != NULL; census.fields++) {
        line = next_kind(line, dialect, &kind);
        census.of[kind]++;
    }
    return census;
}

static int numbers_in(const Census *census)
{
    return census->of[FIELD_NUMBER] + census->of[FIELD_DATE];
}

static Trial try_dialect(const Sample *sample, Dialect dialect)
{
    Census rows[TAIL_LINES];
    for (int i = 0; i < sample->tail_count; i++)
        rows[i] = take_census(sample->tail[i], &dialect);
    Trial best = {.dialect = dialect};
    for (int i = 0; i < sample->tail_count; i++) {
        Trial trial = {.dialect = dialect, .fields = rows[i].fields};
        for (int k = 0; k < sample->tail_count; k++) {
            if (rows[k].fields != trial.fields || numbers_in(&rows[k]) == 0)
                continue;
            trial.rows++;
            trial.numbers += numbers_in(&rows[k]);
            trial.words += rows[k].of[FIELD_WORD];
        }
        if (trial.rows > best.rows || (trial.rows == best.rows && trial.numbers > best.numbers))
            best = trial;
    }
    return best;
}

static bool beats(const Trial *trial, const Trial *best)
{
    /* Blanks inside the text fields of a delimited table may part further numbers, which are no columns. */
    const bool best_is_delimited =
        best->dialect.separator != BLANKS && best->numbers >= 2 * best->rows && best->rows >= trial->rows;
    if (trial->dialect.separator == BLANKS && best_is_delimited && trial->words > 0 &&
        trial->words >= best->words)
        return false;
    return trial->numbers > best->numbers || (trial->numbers == best->numbers && trial->words < best->words);
}

static Status choose_dialect(const Sample *sample, const Options *options, Trial *best)
{
    int separator = -1;
    int mark = -1;
    TRY(option_choice(options, OPTION_SEPARATOR, &separator));
    TRY(option_choice(options, OPTION_DECIMAL, &mark));
    *best = (Trial){0};
    for (int s = 0; s < COUNT_OF(SEPARATORS); s++) {
        for (int m = 0; m < 2; m++) {
            if ((separator >= 0 && s != separator) || (mark >= 0 && m != mark))
                continue;
            const Trial trial =
                try_dialect(sample, (Dialect){SEPARATORS[s], ".,"[m], &options -> values[OPTION_NODATA]});
            if (beats(&trial, best))
                *best = trial;
        }
    }
    return DRAPE_OK;
}

/* Whether every comma in a number could as well be grouping thousands, as in 1,234. */
static bool commas_may_group_thousands(const Sample *sample, const Dialect *dialect)
{
    bool any = false;
    for (int64_t i = 0; i < sample->count; i++) {
        for (const char *next = sample->lines[i]; next != NULL;) {
            Field field;
            double number = 0;
            next = field_scan(next, dialect->separator, &field);
            const char *comma = memchr(field.start, ',', (size_t)(field.end - field.start));
            if (comma == NULL || number_scan(field.start, ',', &number) != field.end)
                continue;
            if (field.end - comma != 4 || fabs(number) < 1 || fabs(number) >= 1000)
                return false;
            any = true;
        }
    }
    return any;
}

/* Sets each column's kind by the majority of its fields; `numeric` marks those in which numbers were seen. */
static Status classify_columns(const Sample *sample, const Trial *trial, Reader *reader, bool *numeric)
{
    SCOPED_MEMORY Census *columns = NULL;
    TRY(ALLOCATE(columns, trial->fields));
    for (int i = 0; i < sample->tail_count; i++) {
        const Census row = take_census(sample->tail[i], &trial->dialect);
        const char *next = row.fields == trial->fields && numbers_in(&row) > 0 ? sample->tail[i] : NULL;
        for (int c = 0; next != NULL; c++) {
            FieldKind kind = FIELD_EMPTY;
            next = next_kind(next, &trial->dialect, &kind);
            columns[c].of[kind]++;
        }
    }
    for (int c = 0; c < trial->fields; c++) {
        const int *count = columns[c].of;
        numeric[c] = numbers_in(&columns[c]) > 0 && numbers_in(&columns[c]) >= count[FIELD_WORD];
        if (numeric[c])
            reader->columns[c].kind = count[FIELD_DATE] > count[FIELD_NUMBER] ? COLUMN_DATES : COLUMN_NUMBERS;
        else if (count[FIELD_WORD] > 0)
            reader->columns[c].kind = COLUMN_TEXT;
        else
            reader->columns[c].kind = count[FIELD_MISSING] > 0 ? COLUMN_NUMBERS : COLUMN_EMPTY;
    }
    return DRAPE_OK;
}

static bool looks_like_row(const char *line, const TextLayout *layout, const bool *numeric)
{
    if (line_is_remark(line))
        return false;
    bool has_number = false;
    for (int c = 0; c < layout->required_fields; c++) {
        FieldKind kind = FIELD_EMPTY;
        if (line == NULL)
            return false;
        line = next_kind(line, &layout->dialect, &kind);
        if (numeric[c] && kind == FIELD_WORD)
            return false;
        has_number = has_number || (numeric[c] && (kind == FIELD_NUMBER || kind == FIELD_DATE));
    }
    return has_number;
}

/* The nearest line above that is neither a remark nor all empty fields; -1 if there is none. */
static int64_t line_above(const Sample *sample, int64_t line, const Dialect *dialect, Census *census)
{
    *census = (Census){0};
    while (--line >= 0) {
        const Census found = take_census(sample->lines[line], dialect);
        if (!line_is_remark(sample->lines[line]) && found.of[FIELD_EMPTY] < found.fields) {
            *census = found;
            break;
        }
    }
    return line;
}

/* Damaged or incomplete rows at the top must not pass for titles, or they would be lost in silence. */
static int64_t include_doubtful_rows(const Sample *sample, int64_t first_row, const TextLayout *layout)
{
    for (;;) {
        Census row;
        Census above;
        const int64_t line = line_above(sample, first_row, &layout->dialect, &row);
        if (line < 0)
            return first_row;
        line_above(sample, line, &layout->dialect, &above);
        const bool under_header = above.of[FIELD_WORD] >= layout->required_fields && numbers_in(&above) == 0;
        const bool is_point_count = row.fields == 1 && !under_header;
        const bool mostly_numbers = numbers_in(&row) > row.of[FIELD_WORD] && !is_point_count;
        const bool as_wide = row.fields >= layout->required_fields;
        const bool all_missing = as_wide && row.of[FIELD_MISSING] > 0 && row.of[FIELD_WORD] == 0;
        const bool partly_numbers =
            as_wide && under_header && above.fields == row.fields && numbers_in(&row) > 0;
        if (!mostly_numbers && !all_missing && !partly_numbers)
            return first_row;
        first_row = line;
    }
}

static Status describe_table(const Sample *sample, const Trial *trial, TextLayout *layout, Reader *reader)
{
    if (trial->fields > MAX_COLUMNS)
        return REFUSE("%s: has over %d columns; write one point a row", reader->path, MAX_COLUMNS);
    SCOPED_MEMORY bool *numeric = NULL;
    TRY(ALLOCATE(numeric, trial->fields));
    TRY(ALLOCATE(reader->columns, trial->fields));
    reader->column_count = trial->fields;
    TRY(classify_columns(sample, trial, reader, numeric));
    layout->dialect = trial->dialect;
    for (int c = 0; c < trial->fields; c++)
        if (reader->columns[c].kind == COLUMN_NUMBERS || numeric[c])
            layout->required_fields = c + 1;
    int64_t first_row = 0;
    while (first_row < sample->count && !looks_like_row(sample->lines[first_row], layout, numeric))
        first_row++;
    if (first_row == sample->count)
        return REFUSE("%s: cannot tell where its rows begin; give --skip and --separator", reader->path);
    first_row = include_doubtful_rows(sample, first_row, layout);
    layout->data_start += sample->lines[first_row] - sample->text.data;
    return text_header_read(sample->lines, first_row, layout, reader);
}

Status text_layout_detect(TextLayout *layout, const TextFile *file, Reader *reader)
{
    int64_t skip = 0;
    TRY(option_integer(reader->options, OPTION_SKIP, 0, INT32_MAX, &skip));
    *layout = (TextLayout){0};
    TRY(text_file_skip_lines(file, skip, &layout->data_start));
    SCOPED(sample_free) Sample sample = {0};
    Trial trial = {0};
    for (int64_t size = FIRST_SAMPLE; size <= LARGEST_SAMPLE; size *= 2) {
        sample_free(&sample);
        TRY(take_sample(file, layout->data_start, size, &sample));
        TRY(choose_dialect(&sample, reader->options, &trial));
        const bool convincing = 2 * trial.rows > TAIL_LINES && trial.numbers >= trial.words / 4;
        if (convincing || layout->data_start + size >= file->length)
            break;
    }
    if (trial.rows == 0)
        return REFUSE("%s: has no rows of numbers%s; give a table with one point a row", reader->path,
                      skip > 0 ? " after --skip" : "");
    if (trial.dialect.decimal_mark == ',' && trial.dialect.separator != ';' &&
        !option_given(reader->options, OPTION_DECIMAL) && commas_may_group_thousands(&sample, &trial.dialect))
        return REFUSE(
            "%s: its commas, as in 1,234, may mark decimals or thousands; give --decimal comma, or save it "
            "without thousands separators",
            reader->path);
    return describe_table(&sample, &trial, layout, reader);
}

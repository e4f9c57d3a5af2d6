/* Whatever stands above a table, the last lines of a generous sample are rows. They tell the dialect and
 * which columns hold numbers. The data start at the first line that looks like them. */
#include "input/text_layout.h"

#include "base/memory.h"
#include "base/number.h"
#include "input/text_header.h"
#include "input/text_number.h"

#include <math.h>
#include <string.h>

enum { FIRST_SAMPLE = 1 << 17, LARGEST_SAMPLE = 1 << 24, TAIL_LINES = 48, SURVEYED_LINES = 1 << 15 };

static const char SEPARATORS[] = {',', ';', '\t', '|', BLANKS}; /* in the order of --separator's choices */
static const char DECIMAL_MARKS[] = {'.', ','};

typedef struct Sample {
    Text text;
    bool is_whole;      /* it reaches the end of the file */
    const char **lines; /* those that are not empty */
    int64_t count;
    int64_t capacity;
    const char *tail[TAIL_LINES]; /* the last that are no remarks */
    int tail_count;
} Sample;

typedef struct Census {
    int fields;
    int of[FIELD_KINDS];
    int near_numbers; /* among the words */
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
    sample->is_whole = sample->text.length < size;
    for (const char *line = sample->text.data, *next = NULL; line < end; line = next) {
        next = line_end(line) + 1;
        if (next - line > LONGEST_LINE + 1)
            return text_file_refuse_long_line(file, first + (line - sample->text.data));
        if (is_line_end(*line) || (next > end && !sample->is_whole))
            continue;
        TRY(RESERVE(sample->lines, sample->capacity, sample->count + 1));
        sample->lines[sample->count++] = line;
    }
    for (int64_t i = sample->count - 1; i >= 0 && sample->tail_count < TAIL_LINES; i--) {
        if (!line_is_remark(sample->lines[i]) &&
            strcspn(sample->lines[i], "0123456789") < strcspn(sample->lines[i], "\r\n"))
            sample->tail[sample->tail_count++] = sample->lines[i];
    }
    return DRAPE_OK;
}

static const char *count_field(const char *text, const Dialect *dialect, Census *census)
{
    Field field;
    double number = 0;
    Date date;
    const char *next = field_scan(text, dialect->separator, &field);
    const FieldKind kind = field_read(&field, dialect, &number, &date);
    census->fields++;
    census->of[kind]++;
    census->near_numbers += kind == FIELD_WORD && field_resembles_number(&field);
    return next;
}

static Census take_census(const char *line, const Dialect *dialect)
{
    Census census = {0};
    while (line != NULL)
        line = count_field(line, dialect, &census);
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
    if (trial->numbers != best->numbers)
        return trial->numbers > best->numbers;
    /* "1,5;north" reads as well at its comma as at its semicolon, but only commas occur inside numbers. */
    const bool replaces_comma = best->dialect.separator == ',' && trial->dialect.separator != ',' &&
                                trial->dialect.separator != BLANKS && trial->fields > 1;
    return trial->words < best->words || (trial->words == best->words && replaces_comma);
}

static bool tail_holds(const Sample *sample, char letter)
{
    for (int i = 0; i < sample->tail_count; i++)
        if (memchr(sample->tail[i], letter, (size_t)(line_end(sample->tail[i]) - sample->tail[i])))
            return true;
    return false;
}

static int64_t count_numbers(const Sample *sample, const Dialect *dialect)
{
    int64_t count = 0;
    for (int64_t i = 0; i < min64(sample->count, SURVEYED_LINES); i++)
        if (!line_is_remark(sample->lines[i]))
            count += take_census(sample->lines[i], dialect).of[FIELD_NUMBER];
    return count;
}

/* A tail of whole numbers leaves the decimal mark to the rows above it. */
static void settle_decimal_mark(const Sample *sample, Trial *trial)
{
    Dialect other = trial->dialect;
    other.decimal_mark = ',';
    if (other.separator != ',' && trial->dialect.decimal_mark == '.' &&
        try_dialect(sample, other).numbers == trial->numbers &&
        count_numbers(sample, &other) > count_numbers(sample, &trial->dialect))
        trial->dialect = other;
}

static bool proves_grouping(const char *const *lines, int64_t count, const Dialect *dialect)
{
    for (int64_t i = 0; i < count; i++) {
        for (const char *next = lines[i]; next != NULL;) {
            Field field;
            next = field_scan(next, dialect->separator, &field);
            if (field_proves_grouping(&field, dialect->decimal_mark))
                return true;
        }
    }
    return false;
}

static Status choose_dialect(const Sample *sample, const Options *options, Trial *best)
{
    int separator = -1;
    int mark = -1;
    int order = ORDER_UNKNOWN;
    TRY(option_choice(options, OPTION_DATE_ORDER, &order));
    TRY(option_choice(options, OPTION_SEPARATOR, &separator));
    TRY(option_choice(options, OPTION_DECIMAL, &mark));
    *best = (Trial){0};
    for (int s = 0; s < COUNT_OF(SEPARATORS); s++) {
        for (int m = 0; m < COUNT_OF(DECIMAL_MARKS); m++) {
            if ((separator >= 0 && s != separator) || (mark >= 0 && m != mark))
                continue;
            Dialect dialect = {SEPARATORS[s], DECIMAL_MARKS[m], &options->values[OPTION_NODATA], mark >= 0,
                               (DateOrder)order};
            /* Only quotes let a comma be both. */
            if (dialect.separator == dialect.decimal_mark && separator < 0 && !tail_holds(sample, '"'))
                continue;
            /* A separator that parts nothing reads the rows as the first of its kind did. */
            if (dialect.separator != BLANKS && s > 1 && separator < 0 && !tail_holds(sample, ';') &&
                !tail_holds(sample, dialect.separator))
                continue;
            dialect.groups_thousands =
                mark >= 0 || proves_grouping(sample->tail, sample->tail_count, &dialect);
            const Trial trial = try_dialect(sample, dialect);
            if (beats(&trial, best))
                *best = trial;
        }
    }
    if (mark < 0 && best->rows > 0)
        settle_decimal_mark(sample, best);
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
        for (int c = 0; next != NULL; c++)
            next = count_field(next, &trial->dialect, &columns[c]);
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
        Census field = {0};
        if (line == NULL)
            return false;
        line = count_field(line, &layout->dialect, &field);
        if (numeric[c] && field.of[FIELD_WORD] > 0)
            return false;
        has_number = has_number || (numeric[c] && numbers_in(&field) > 0);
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

static bool is_partly_numbers(const Census *row)
{
    return numbers_in(row) > 0 || (row->near_numbers > 0 && row->near_numbers == row->of[FIELD_WORD]);
}

/* Whether names stand above a line, with nothing between but lines of its width that may be damaged rows. */
static bool is_under_header(const Sample *sample, int64_t line, int fields, const TextLayout *layout)
{
    Census above;
    do
        line = line_above(sample, line, &layout->dialect, &above);
    while (above.fields == fields && is_partly_numbers(&above) && line > 0);
    const bool as_wide = above.fields == fields || fields < layout->required_fields;
    return as_wide && above.of[FIELD_WORD] >= layout->required_fields && numbers_in(&above) == 0;
}

static bool is_row_in_any_dialect(const char *line, const TextLayout *layout)
{
    for (int s = 0; s < COUNT_OF(SEPARATORS); s++) {
        for (int m = 0; m < COUNT_OF(DECIMAL_MARKS); m++) {
            const Dialect dialect = {SEPARATORS[s], DECIMAL_MARKS[m], layout->dialect.missing_words, false,
                                     layout->dialect.date_order};
            const Census row = take_census(line, &dialect);
            if (row.of[FIELD_WORD] == 0 && row.of[FIELD_NUMBER] >= max64(layout->required_fields, 2))
                return true;
        }
    }
    return false;
}

static bool is_doubtful_row(const Sample *sample, int64_t line, const Census *row, const TextLayout *layout)
{
    const char *text = sample->lines[line];
    const bool as_wide = row->fields >= layout->required_fields;
    const bool under_header = is_under_header(sample, line, row->fields, layout);
    if (text_header_is_rule(text))
        return false;
    if (as_wide && row->of[FIELD_MISSING] > 0 && row->of[FIELD_WORD] == 0)
        return true;
    if (under_header && row->of[FIELD_WORD] > 0 && text_header_gives_units(text, layout->dialect.separator))
        return false;
    if (under_header && is_partly_numbers(row) && (as_wide || row->fields == 1))
        return true;
    const bool is_point_count = row->fields == 1 && numbers_in(row) == 1;
    if (is_point_count)
        return false;
    /* Between blanks, a leading number may as well start a title: "14 points". */
    Census first = {0};
    count_field(text, &layout->dialect, &first);
    const bool starts_like_row = as_wide && layout->dialect.separator != BLANKS && numbers_in(&first) > 0;
    return starts_like_row || numbers_in(row) > row->of[FIELD_WORD] || is_row_in_any_dialect(text, layout);
}

/* Damaged or incomplete rows at the top must not pass for titles, or they would be lost in silence. */
static int64_t include_doubtful_rows(const Sample *sample, int64_t first_row, const TextLayout *layout)
{
    for (;;) {
        Census row;
        const int64_t line = line_above(sample, first_row, &layout->dialect, &row);
        if (line < 0 || !is_doubtful_row(sample, line, &row, layout))
            return first_row;
        first_row = line;
    }
}

/* A column may be blank or spoilt in the tail alone, so the rows above it have a say as well. */
static Status survey_other_columns(const Sample *sample, int64_t first_row, const bool *numeric,
                                   TextLayout *layout, Reader *reader)
{
    SCOPED_MEMORY Census *columns = NULL;
    if (memchr(numeric, false, (size_t)reader->column_count) == NULL)
        return DRAPE_OK;
    TRY(ALLOCATE(columns, reader->column_count));
    for (int64_t i = first_row; i < min64(sample->count, first_row + SURVEYED_LINES); i++) {
        const char *next = line_is_remark(sample->lines[i]) ? NULL : sample->lines[i];
        for (int c = 0; next != NULL && c < reader->column_count; c++)
            next = count_field(next, &layout->dialect, &columns[c]);
    }
    for (int c = 0; c < reader->column_count; c++) {
        const Census *seen = &columns[c];
        ColumnKind *kind = &reader->columns[c].kind;
        if (numbers_in(seen) > seen->of[FIELD_WORD])
            *kind = seen->of[FIELD_DATE] > seen->of[FIELD_NUMBER] ? COLUMN_DATES : COLUMN_NUMBERS;
        else if (*kind == COLUMN_EMPTY && seen->of[FIELD_WORD] > 0)
            *kind = COLUMN_TEXT;
        layout->is_note[c] = *kind == COLUMN_TEXT && numbers_in(seen) + seen->near_numbers == 0;
    }
    return DRAPE_OK;
}

/* Adds the orders in which a field cannot be a date, if it is one in the other. */
static void rule_out_orders(const Field *field, bool ruled_out[2])
{
    Date date;
    /* A year of two digits could as well come first. */
    if (!field_read_date(field, ORDER_YMD, &date) || date.month != 0)
        return;
    field_read_date(field, ORDER_DMY, &date);
    ruled_out[ORDER_DMY] = ruled_out[ORDER_DMY] || (date.month > 12 && date.day <= 12);
    ruled_out[ORDER_MDY] = ruled_out[ORDER_MDY] || (date.day > 12 && date.month <= 12);
}

/* One 25/04/2020 tells how to read every 03/04/2020. */
static void settle_date_order(const Sample *sample, int64_t first_row, const Reader *reader, Dialect *dialect)
{
    int columns = reader->column_count;
    while (columns > 0 && reader->columns[columns - 1].kind != COLUMN_DATES)
        columns--;
    bool ruled_out[2] = {false, false};
    for (int64_t i = first_row; i < sample->count && columns > 0; i++) {
        const char *next = line_is_remark(sample->lines[i]) ? NULL : sample->lines[i];
        for (int c = 0; next != NULL && c < columns; c++) {
            Field field;
            next = field_scan(next, dialect->separator, &field);
            if (reader->columns[c].kind == COLUMN_DATES)
                rule_out_orders(&field, ruled_out);
        }
    }
    if (dialect->date_order == ORDER_UNKNOWN && ruled_out[ORDER_DMY] != ruled_out[ORDER_MDY])
        dialect->date_order = ruled_out[ORDER_DMY] ? ORDER_MDY : ORDER_DMY;
}

/* "1,5" under a single name may be one number or two. */
static bool may_be_one_column(const Sample *sample, int64_t first_row, const Trial *trial)
{
    if (trial->dialect.separator != ',' || trial->fields != 2 || first_row == 0)
        return false;
    const Dialect whole = {BLANKS, ',', trial->dialect.missing_words, false, trial->dialect.date_order};
    const char *name = sample->lines[first_row - 1];
    const Census above = take_census(name, &whole);
    const Trial other = try_dialect(sample, whole);
    return above.fields == 1 && above.of[FIELD_WORD] == 1 && is_line_end(name[strcspn(name, ",;|\r\n")]) &&
           !line_is_remark(name) && other.fields == 1 && other.rows >= trial->rows;
}

static bool holds_clock(const char *line, int column, char separator)
{
    Field field = {line, line};
    double seconds = 0;
    for (int c = 0; c <= column && line != NULL; c++)
        line = field_scan(line, separator, &field);
    return field_read_clock(&field, &seconds);
}

/* Loggers write the time of day after the date. The two become one column, which answers to both names. */
static void join_clock(const Sample *sample, TextLayout *layout, Reader *reader)
{
    for (int c = 1; c < reader->column_count && layout->clock_column == 0; c++) {
        Column *date = &reader->columns[c - 1];
        Column *clock = &reader->columns[c];
        const bool is_named = clock->label[0] != '\0';
        if (date->kind != COLUMN_DATES || clock->kind != COLUMN_TEXT ||
            (is_named && !text_header_names_clock(clock->label)))
            continue;
        int clocks = 0;
        for (int i = 0; i < sample->tail_count; i++)
            clocks += holds_clock(sample->tail[i], c, layout->dialect.separator);
        if (2 * clocks <= sample->tail_count)
            continue;
        layout->clock_column = c;
        if (is_named)
            string_copy(date->quantity.name, NAME_CAPACITY, clock->quantity.name);
        *clock = (Column){.kind = COLUMN_EMPTY};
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
    if (!option_given(reader->options, OPTION_SEPARATOR) && !option_given(reader->options, OPTION_DECIMAL) &&
        may_be_one_column(sample, first_row, trial)) {
        return REFUSE("%s: has one name over rows like 1,5, which may be one number or two; give --decimal "
                      "comma or --separator comma",
                      reader->path);
    }
    TRY(survey_other_columns(sample, first_row, numeric, layout, reader));
    settle_date_order(sample, first_row, reader, &layout->dialect);
    layout->data_start += sample->lines[first_row] - sample->text.data;
    TRY(text_header_read(sample->lines, first_row, layout, reader));
    join_clock(sample, layout, reader);
    return DRAPE_OK;
}

static Status refuse_rowless(const Sample *sample, int64_t skip, Reader *reader)
{
    enum { HEADER_LINES = 2 }; /* names and units */
    if (!sample->is_whole)
        return REFUSE("%s: has no rows of numbers within 16 MB; pass over a longer header with --skip",
                      reader->path);
    int64_t lines = 0;
    for (int64_t i = 0; i < sample->count; i++)
        lines += !line_is_remark(sample->lines[i]);
    reader->is_void = lines <= HEADER_LINES;
    return REFUSE("%s: has no rows of numbers%s; give a table with one point a row", reader->path,
                  skip > 0 ? " after --skip" : "");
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
        if (convincing || sample.is_whole)
            break;
    }
    if (trial.rows == 0)
        return refuse_rowless(&sample, skip, reader);
    if (trial.dialect.decimal_mark == ',' && trial.dialect.separator != ';' &&
        !option_given(reader->options, OPTION_DECIMAL) &&
        commas_may_group_thousands(&sample, &trial.dialect)) {
        return REFUSE("%s: its commas, as in 1,234, may mark decimals or thousands; give --decimal comma or "
                      "--decimal point",
                      reader->path);
    }
    return describe_table(&sample, &trial, layout, reader);
}

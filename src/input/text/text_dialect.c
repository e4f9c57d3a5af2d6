#include "input/text/text_dialect.h"

#include "base/core/box.h"
#include "base/core/number.h"
#include "input/text/text_number.h"

#include <math.h>
#include <string.h>

static const char SEPARATORS[] = {',', ';', '\t', '|', BLANKS};
static const char DECIMAL_MARKS[] = {'.', ','};

static DialectTrial try_dialect(const TextSample *sample, Dialect dialect)
{
    FieldCounts rows[TAIL_LINES];
    for (int i = 0; i < sample->tail_count; i++)
        rows[i] = count_fields(sample->tail[i], &dialect);
    DialectTrial best = {.dialect = dialect};
    for (int i = 0; i < sample->tail_count; i++) {
        DialectTrial trial = {.dialect = dialect, .fields = rows[i].fields};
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

static bool beats(const DialectTrial *trial, const DialectTrial *best)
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

static bool tail_holds(const TextSample *sample, char letter)
{
    for (int i = 0; i < sample->tail_count; i++)
        if (memchr(sample->tail[i], letter, (size_t)(line_end(sample->tail[i]) - sample->tail[i])))
            return true;
    return false;
}

static int64_t count_numbers(const TextSample *sample, const Dialect *dialect)
{
    int64_t count = 0;
    for (int64_t i = 0; i < min64(sample->count, INSPECTED_LINES); i++)
        if (!line_is_remark(sample->lines[i]))
            count += count_fields(sample->lines[i], dialect).of[FIELD_NUMBER];
    return count;
}

/* A tail of whole numbers leaves the decimal mark to the rows above it. */
static void settle_decimal_mark(const TextSample *sample, DialectTrial *trial)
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

/* Whether a separator that the user has not named could read the tail in a new way. */
static bool is_worth_trying(const TextSample *sample, char separator, char decimal_mark)
{
    /* Only quotes let a comma be both. */
    if (separator == decimal_mark)
        return tail_holds(sample, '"');
    /* If it parts nothing, it reads the rows as an absent semicolon has already done. */
    if (separator == '\t' || separator == '|')
        return tail_holds(sample, ';') || tail_holds(sample, separator);
    return true;
}

DialectTrial dialect_choose(const TextSample *sample, const ReaderSettings *settings)
{
    const TextSettings *given = &settings->text;
    const bool has_separator = given->separator != '\0';
    const bool has_mark = given->decimal_mark != '\0';
    DialectTrial best = {0};
    for (int s = 0; s < COUNT_OF(SEPARATORS); s++) {
        for (int m = 0; m < COUNT_OF(DECIMAL_MARKS); m++) {
            Dialect dialect = {.separator = SEPARATORS[s],
                               .decimal_mark = DECIMAL_MARKS[m],
                               .missing_words = &settings->missing_words,
                               .groups_thousands = has_mark,
                               .date_order = given->date_order};
            if (has_separator && dialect.separator != given->separator)
                continue;
            if (has_mark && dialect.decimal_mark != given->decimal_mark)
                continue;
            if (!has_separator && !is_worth_trying(sample, dialect.separator, dialect.decimal_mark))
                continue;
            if (!has_mark)
                dialect.groups_thousands = proves_grouping(sample->tail, sample->tail_count, &dialect);
            const DialectTrial trial = try_dialect(sample, dialect);
            if (beats(&trial, &best))
                best = trial;
        }
    }
    if (!has_mark && best.rows > 0)
        settle_decimal_mark(sample, &best);
    return best;
}

bool dialect_may_group_thousands(const TextSample *sample, const Dialect *dialect)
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

bool dialect_may_split_numbers(const TextSample *sample, int64_t first_row, const DialectTrial *trial)
{
    if (trial->dialect.separator != ',' || trial->fields != 2 || first_row == 0)
        return false;
    const Dialect whole = {BLANKS, ',', trial->dialect.missing_words, false, trial->dialect.date_order};
    const char *name = sample->lines[first_row - 1];
    const FieldCounts above = count_fields(name, &whole);
    const DialectTrial other = try_dialect(sample, whole);
    return above.fields == 1 && above.of[FIELD_WORD] == 1 && is_line_end(name[strcspn(name, ",;|\r\n")]) &&
           !line_is_remark(name) && other.fields == 1 && other.rows >= trial->rows;
}

bool dialect_any_reads_row(const char *line, const Dialect *own, int fields)
{
    for (int s = 0; s < COUNT_OF(SEPARATORS); s++) {
        for (int m = 0; m < COUNT_OF(DECIMAL_MARKS); m++) {
            const Dialect dialect = {SEPARATORS[s], DECIMAL_MARKS[m], own->missing_words, false,
                                     own->date_order};
            const FieldCounts row = count_fields(line, &dialect);
            if (row.of[FIELD_WORD] == 0 && row.of[FIELD_NUMBER] >= max64(fields, 2))
                return true;
        }
    }
    return false;
}

#include "input/source/filter.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "base/io/text_document.h"
#include "geo/date_text.h"
#include "input/table/column.h"

#include <math.h>
#include <string.h>

/* A date, or on a column of dates a decimal year, becomes what the column holds. */
static Status parse_instant(const Reader *reader, int column, const char *word, double *value)
{
    TimeUnits units;
    bool dated = false;
    double years = 0;
    TRY(column_time_units(reader, column, &units, &dated));
    TRY(instant_parse(word, units.calendar, &years));
    if (units.spells_dates) {
        *value = spelt_date_from_years(units.calendar, years);
        return DRAPE_OK;
    }
    Date date;
    const double days =
        date_scan(word, &date) ? date_days(units.calendar, &date) : days_from_years(units.calendar, years);
    *value = units.already_years ? years : (days - units.origin_days) * units.per_day;
    return DRAPE_OK;
}

static Status parse_value(const Reader *reader, const Condition *condition, char *word, double *value)
{
    const Column *column = &reader->columns[condition->column];
    const bool is_number = number_parse(word, value);
    char shortest[NUMBER_CAPACITY];
    if (condition->on_labels) {
        SCOPED(text_free) Text label = {0};
        text_add(&label, "%s", string_unquote(word));
        text_tidy_spaces(&label);
        *value = label_key(label_shortened(text_string(&label), shortest));
        return label.status;
    }
    const bool has_time_units = units_are_dated(column->quantity.units) ||
                                (column_role(column) == ROLE_TIME && reader->settings->time_units);
    if (column->kind == COLUMN_DATES || (!is_number && has_time_units))
        return parse_instant(reader, condition->column, word, value);
    if (!is_number)
        return REFUSE("'%s' is not a number, which '%s' holds; compare it with one", word, column->label);
    *value = column_rounded(column, *value);
    return DRAPE_OK;
}

static Status parse_values(const Reader *reader, const Words *values, Condition *condition)
{
    const bool compares_size = condition->accepts != ACCEPTS_EQUAL && condition->accepts != ACCEPTS_UNEQUAL;
    condition->on_labels = reader->columns[condition->column].kind == COLUMN_TEXT;
    if (compares_size && values->count > 1)
        return REFUSE("only == and != take a list; write decimals with a point");
    if (compares_size && condition->on_labels)
        return REFUSE("that column holds text; compare it with == or !=");
    TRY(ALLOCATE(condition->values, values->count));
    condition->value_count = values->count;
    for (int i = 0; i < values->count; i++)
        TRY(parse_value(reader, condition, values->items[i], &condition->values[i]));
    return DRAPE_OK;
}

static Status add_condition(Filter *filter, const Reader *reader, const ConditionSettings *wanted)
{
    Condition *condition = &filter->conditions[filter->count++];
    condition->accepts = wanted->accepts;
    SCOPED(words_free) Words values = {0};
    TRY(words_split(&values, wanted->values, ','));
    TRY(column_find(reader, "--where", wanted->column, &condition->column));
    return error_locate(parse_values(reader, &values, condition), "--where %s", wanted->expression);
}

Status filter_create(Filter *filter, const Reader *reader, const InputSettings *settings)
{
    *filter = (Filter){0};
    bool drops_withheld = reader->withheld_column != NO_COLUMN;
    for (int i = 0; i < settings->condition_count; i++) {
        TRY(add_condition(filter, reader, &settings->conditions[i]));
        drops_withheld = drops_withheld && filter->conditions[i].column != reader->withheld_column;
    }
    if (!drops_withheld)
        return DRAPE_OK;
    Condition *is_zero = &filter->conditions[filter->count++];
    *is_zero = (Condition){.column = reader->withheld_column, .accepts = ACCEPTS_EQUAL, .value_count = 1};
    return ALLOCATE(is_zero->values, 1);
}

static bool holds(const Condition *condition, double number)
{
    unsigned outcome = number < condition->values[0] ? ACCEPTS_BELOW : ACCEPTS_ABOVE;
    for (int v = 0; v < condition->value_count; v++)
        outcome = number == condition->values[v] ? ACCEPTS_EQUAL : outcome;
    return !isnan(number) && (outcome & condition->accepts) != 0;
}

void filter_apply(const Filter *filter, const Batch *batch, RowFate *fates)
{
    for (int c = 0; c < filter->count; c++) {
        const Condition condition = filter->conditions[c];
        const double *numbers = batch_column(batch, condition.slot);
        for (int64_t row = 0; row < batch->rows; row++)
            fates[row] = holds(&condition, numbers[row]) ? fates[row] : ROW_FILTERED;
    }
}

void filter_free(Filter *filter)
{
    for (int c = 0; c < filter->count; c++)
        free(filter->conditions[c].values);
    filter->count = 0;
}

#include "geo/time_units.h"

#include "base/core/number.h"
#include "base/core/text.h"
#include "geo/date_text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* How many of the named unit make a day; 0 if it is no unit of time. */
static double units_per_day(const char *name, Calendar calendar)
{
    const double year = calendar_year_days(calendar);
    const struct {
        const char *names;
        double per_day;
    } units[] = {
        {"ns|nanosecond|nanoseconds", 1e9 * SECONDS_PER_DAY},
        {"us|microsecond|microseconds", 1e6 * SECONDS_PER_DAY},
        {"ms|msec|millisecond|milliseconds", 1e3 * SECONDS_PER_DAY},
        {"s|sec|secs|second|seconds", SECONDS_PER_DAY},
        {"min|mins|minute|minutes", 1440},
        {"h|hr|hrs|hour|hours", 24},
        {"d|day|days", 1},
        {"w|week|weeks", 1.0 / 7},
        {"mo|mon|month|months", 12 / year},
        {"a|y|yr|yrs|year|years", 1 / year},
        {"common_year|common_years", 1.0 / 365},
        {"julian_year|julian_years", 1 / 365.25},
    };
    for (int i = 0; i < COUNT_OF(units); i++)
        if (string_is_one_of(name, units[i].names))
            return units[i].per_day;
    return 0;
}

/* The same for the last word before `end`. */
static double per_day_before(const char *text, const char *end, Calendar calendar)
{
    while (end > text && end[-1] == ' ')
        end--;
    const char *start = end;
    while (start > text && start[-1] != ' ')
        start--;
    char name[16] = "";
    if (end - start < (int)sizeof name)
        memcpy(name, start, (size_t)(end - start));
    return units_per_day(name, calendar);
}

/* Drops the prose round a date, as in "the start of 1970 in the UTC timezone." */
static void keep_telling_words(const char *text, Text *kept)
{
    static const char prose[] = "in|the|of|on|at|timezone|time|zone|start|beginning|midnight|epoch|utc|gmt";
    static const char gaps[] = " ()[]";
    for (text += strspn(text, gaps); *text != '\0'; text += strspn(text, gaps)) {
        char word[64];
        const size_t length = strcspn(text, gaps);
        const bool ends_sentence = text[length] == '\0' && text[length - 1] == '.';
        snprintf(word, sizeof word, "%.*s", (int)length - ends_sentence, text);
        if (!string_is_one_of(word, prose))
            text_add(kept, "%s%s", kept->length > 0 ? " " : "", word);
        text += length;
    }
}

static bool parse_origin(const char *text, Date *origin)
{
    static const struct {
        const char *names;
        Date date;
    } epochs[] = {{"unix epoch|the unix epoch|posix epoch|the posix epoch", {1970, 1, 1, 0}},
                  {"gps epoch|the gps epoch", {1980, 1, 6, 0}}};
    for (int i = 0; i < COUNT_OF(epochs); i++) {
        *origin = epochs[i].date;
        if (string_is_one_of(text, epochs[i].names))
            return true;
    }
    SCOPED(text_free) Text kept = {0};
    keep_telling_words(text, &kept);
    return date_parse_origin(text, origin) || date_parse_origin(text_string(&kept), origin);
}

/* The word between a unit and its origin, with the blanks round it; NULL if there is none. Others than
 * "since" count only before a date, as "days from launch" names none. */
static const char *find_since(const char *units, const char **origin)
{
    static const char *const words[] = {" since ", "_since_", " after ",      " from ",
                                        " ref ",   " past ",  " relative to "};
    for (int i = 0; i < COUNT_OF(words); i++) {
        const char *word = strcasestr(units, words[i]);
        if (word == NULL)
            continue;
        *origin = word + strlen(words[i]);
        const bool starts_like_date = strspn(*origin, "0123456789") == 4 && (*origin)[4] == '-';
        if (i == 0 || starts_like_date ||
            (per_day_before(units, word, CALENDAR_STANDARD) > 0 && parse_origin(*origin, &(Date){0})))
            return word;
    }
    return NULL;
}

bool units_are_dated(const char *units)
{
    /* CDO's "day as %Y%m%d.%f" and its kin must not pass for plain numbers. */
    return find_since(units, &(const char *){NULL}) != NULL || strstr(units, " as %Y") != NULL;
}

Status time_units_parse(const char *text, Calendar calendar, TimeUnits *units)
{
    *units = (TimeUnits){.calendar = calendar,
                         .already_years = string_is_one_of(text, "year|years|yr|decimal year|decimal years")};
    units->spells_dates = string_is_one_of(text, "yyyymmdd|day as %Y%m%d.%f|day as %Y%m%d");
    if (units->already_years || units->spells_dates)
        return DRAPE_OK;
    const char *after_since = NULL;
    const char *since = find_since(text, &after_since);
    units->per_day = per_day_before(text, since ? since : text, calendar);
    Date origin;
    if (since == NULL || units->per_day == 0 || !parse_origin(after_since, &origin) ||
        !date_exists(calendar, &origin))
        return REFUSE("cannot read the time units '%s'", text);
    units->origin_days = date_days(calendar, &origin);
    return DRAPE_OK;
}

double years_from_spelt_date(Calendar calendar, double number)
{
    if (!(number >= 1e4 && number < 1e8))
        return NAN;
    const int digits = (int)number;
    const Date date = {digits / 10000, digits / 100 % 100, digits % 100, (number - digits) * SECONDS_PER_DAY};
    return date_exists(calendar, &date) ? years_from_days(calendar, date_days(calendar, &date)) : (double)NAN;
}

double spelt_date_from_years(Calendar calendar, double years)
{
    const Date date = date_from_years(calendar, years);
    return (date.year * 100 + date.month) * 100 + date.day + date.seconds / SECONDS_PER_DAY;
}

Status instant_parse(const char *text, Calendar calendar, double *years)
{
    if (number_parse(text, years))
        return DRAPE_OK;
    Date date = {0};
    const char *end = date_scan(text, &date);
    if (end == NULL || *end != '\0' || !date_exists(calendar, &date))
        return REFUSE("'%s' is no time in the %s calendar; write 2019.5 or 2019-07-02", text,
                      calendar_name(calendar));
    *years = years_from_days(calendar, date_days(calendar, &date));
    return DRAPE_OK;
}

Status duration_parse(const char *text, Calendar calendar, double *years)
{
    const char *unit = number_scan(text, '.', years);
    if (unit)
        unit += strspn(unit, " \t");
    if (unit == NULL || !isfinite(*years) || (*unit != '\0' && units_per_day(unit, calendar) == 0))
        return REFUSE("'%s' is no duration; write years, as in 0.25, or 3mo, 30d or 6h", text);
    if (*unit != '\0')
        *years /= units_per_day(unit, calendar) * calendar_year_days(calendar);
    return DRAPE_OK;
}

bool time_units_show_dates(const char *text)
{
    return text == NULL || units_are_dated(text) || string_is_one_of(text, "yyyymmdd");
}

#include "geo/calendar.h"

#include "base/core/box.h"
#include "base/core/number.h"
#include "base/core/text.h"

#include <math.h>
#include <stdio.h>

static const struct {
    const char *name;
    const char *synonyms;
    double year_days;
} CALENDARS[] = {
    [CALENDAR_STANDARD] = {"standard", "gregorian|utc|tai|", 365.25},
    [CALENDAR_PROLEPTIC] = {"proleptic_gregorian", "iso8601", 365.25},
    [CALENDAR_JULIAN] = {"julian", "julian", 365.25},
    [CALENDAR_360_DAY] = {"360_day", "360_days|360", 360},
    [CALENDAR_365_DAY] = {"365_day", "noleap|no_leap|365_days|365", 365},
    [CALENDAR_366_DAY] = {"366_day", "all_leap|366_days|366", 366},
};

static const int64_t MILLISECONDS_PER_DAY = 1000 * (int64_t)SECONDS_PER_DAY;

Status calendar_find(const char *name, Calendar *calendar)
{
    for (int c = 0; c < COUNT_OF(CALENDARS); c++) {
        *calendar = (Calendar)c;
        if (string_is_one_of(name, CALENDARS[c].name) || string_is_one_of(name, CALENDARS[c].synonyms))
            return DRAPE_OK;
    }
    return REFUSE("the calendar '%s' is not known; set the attribute to standard, 360_day or another of CF's",
                  name);
}

const char *calendar_name(Calendar calendar)
{
    return CALENDARS[calendar].name;
}

double calendar_year_days(Calendar calendar)
{
    return CALENDARS[calendar].year_days;
}

bool calendars_agree(Calendar a, Calendar b)
{
    return a == b || (a <= CALENDAR_PROLEPTIC && b <= CALENDAR_PROLEPTIC);
}

static int64_t divide_down(int64_t number, int64_t divisor)
{
    return (number - modulo(number, divisor)) / divisor;
}

/* Counts from a March, so that a leap day is the last of its year. */
static int64_t day_number(Calendar rule, int64_t year, int month, int day)
{
    if (rule == CALENDAR_360_DAY)
        return 360 * year + 30 * (int64_t)month + day;
    const int64_t years = year - (month < 3);
    const int64_t common = 365 * years + (153 * ((month + 9) % 12) + 2) / 5 + day;
    if (rule == CALENDAR_365_DAY)
        return common;
    if (rule == CALENDAR_366_DAY)
        return common + years;
    if (rule == CALENDAR_JULIAN)
        return common + divide_down(years, 4) - 2; /* in step with the Gregorian count */
    return common + divide_down(years, 4) - divide_down(years, 100) + divide_down(years, 400);
}

static int64_t whole_days(Calendar calendar, int64_t year, int month, int day)
{
    const bool before_reform = calendar == CALENDAR_STANDARD && (year * 100 + month) * 100 + day < 15821015;
    return day_number(before_reform ? CALENDAR_JULIAN : calendar, year, month, day) -
           day_number(calendar, 2000, 1, 1);
}

bool date_exists(Calendar calendar, const Date *date)
{
    if (date->month < 1 || date->month > 12 || date->day < 1)
        return false;
    const int64_t next_month = whole_days(calendar, date->year + date->month / 12, date->month % 12 + 1, 1);
    return whole_days(calendar, date->year, date->month, date->day) < next_month;
}

double date_days(Calendar calendar, const Date *date)
{
    return (double)whole_days(calendar, date->year, date->month, date->day) + date->seconds / SECONDS_PER_DAY;
}

double years_from_days(Calendar calendar, double days)
{
    return 2000 + days / calendar_year_days(calendar);
}

static double milliseconds_from_years(Calendar calendar, double years)
{
    return round((years - 2000) * calendar_year_days(calendar) * (double)MILLISECONDS_PER_DAY);
}

double days_from_years(Calendar calendar, double years)
{
    return milliseconds_from_years(calendar, years) / (double)MILLISECONDS_PER_DAY;
}

static Date date_of_day(Calendar calendar, int64_t days)
{
    Date date = {.year = 2000 + (int)((double)days / calendar_year_days(calendar)), .month = 12, .day = 31};
    while (whole_days(calendar, date.year + 1, 1, 1) <= days)
        date.year++;
    while (whole_days(calendar, date.year, 1, 1) > days)
        date.year--;
    while (whole_days(calendar, date.year, date.month, 1) > days)
        date.month--;
    while (whole_days(calendar, date.year, date.month, date.day) > days)
        date.day--;
    return date;
}

Date date_from_years(Calendar calendar, double years)
{
    const int64_t total = (int64_t)milliseconds_from_years(calendar, years);
    Date date = date_of_day(calendar, divide_down(total, MILLISECONDS_PER_DAY));
    date.seconds = (double)modulo(total, MILLISECONDS_PER_DAY) / 1000;
    return date;
}

void years_format(Calendar calendar, double years, char text[DATE_CAPACITY])
{
    if (!(years >= 1 && years < 9999)) {
        number_format(years, text);
        return;
    }
    const Date date = date_from_years(calendar, years);
    const int of_day = (int)lround(1000 * date.seconds);
    snprintf(text, DATE_CAPACITY, "%04d-%02d-%02dT%02d:%02d:%02d.%03d", (short)date.year, (char)date.month,
             (char)date.day, of_day / 3600000, of_day / 60000 % 60, of_day / 1000 % 60, of_day % 1000);
}

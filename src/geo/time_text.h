/* Reading dates, instants, durations and CF time units. */
#pragma once

#include "geo/calendar.h"

/* How the numbers of a column become years. */
typedef struct TimeUnits {
    Calendar calendar;
    bool already_years;
    double origin_days; /* since 2000-01-01 */
    double per_day;     /* units in a day */
} TimeUnits;

/* Reads "2019-07-02", "2019/7/2" or "2-Jul-2019", with any time of day and zone after it, and returns the
 * end; NULL if the text starts with no such date. */
const char *date_scan(const char *text, Date *date);

/* Whether units are meant as "UNIT since DATE", readable or not. */
bool units_are_dated(const char *units);

/* Takes "year", or "UNIT since DATE" as loosely as files write it. */
Status time_units_parse(const char *text, Calendar calendar, TimeUnits *units);

static inline double time_units_years(const TimeUnits *units, double time)
{
    return units->already_years
               ? time
               : years_from_days(units->calendar, units->origin_days + time / units->per_day);
}

/* "2019.5" or a date, as years. */
Status instant_parse(const char *text, Calendar calendar, double *years);

/* "0.25", "3mo", "30d" or "6h", as years. */
Status duration_parse(const char *text, Calendar calendar, double *years);

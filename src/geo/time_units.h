/* CF time units, instants and durations, as years. */
#pragma once

#include "geo/calendar.h"

/* How the numbers of a column become years. */
typedef struct TimeUnits {
    Calendar calendar;
    bool already_years;
    bool spells_dates;  /* as in 20190702, with any fraction of the day */
    double origin_days; /* since 2000-01-01 */
    double per_day;     /* units in a day */
} TimeUnits;

/* Whether units are meant as "UNIT since DATE", readable or not. */
bool units_are_dated(const char *units);

/* Takes "year", "yyyymmdd", or "UNIT since DATE" as loosely as files write it. */
Status time_units_parse(const char *text, Calendar calendar, TimeUnits *units);

/* NaN if the number spells no date. */
double years_from_spelt_date(Calendar calendar, double number);

double spelt_date_from_years(Calendar calendar, double years);

static inline double time_units_years(const TimeUnits *units, double time)
{
    if (units->spells_dates)
        return years_from_spelt_date(units->calendar, time);
    return units->already_years
               ? time
               : years_from_days(units->calendar, units->origin_days + time / units->per_day);
}

/* "2019.5" or a date, as years. */
Status instant_parse(const char *text, Calendar calendar, double *years);

/* "0.25", "3mo", "30d" or "6h", as years. */
Status duration_parse(const char *text, Calendar calendar, double *years);

/* Whether times in these units, which may be NULL, are written back as dates rather than as years. */
bool time_units_show_dates(const char *text);

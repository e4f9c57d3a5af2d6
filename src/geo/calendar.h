/* Dates, and time as drape holds it: in years, 2000 + (days since 2000-01-01) / (days in the calendar's
 * year). */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

typedef enum Calendar {
    CALENDAR_STANDARD, /* Julian until 1582-10-04, then Gregorian */
    CALENDAR_PROLEPTIC,
    CALENDAR_JULIAN,
    CALENDAR_360_DAY,
    CALENDAR_365_DAY,
    CALENDAR_366_DAY
} Calendar;

enum { DATE_CAPACITY = 48, SECONDS_PER_DAY = 86400 };

typedef struct Date {
    int year;
    int month;      /* from 1 */
    int day;        /* from 1 */
    double seconds; /* since midnight, UTC; a time zone can take them past either end of the day */
} Date;

/* Takes the names of the CF conventions; no name means the standard calendar. */
Status calendar_find(const char *name, Calendar *calendar);

const char *calendar_name(Calendar calendar);
double calendar_year_days(Calendar calendar);

/* Whether times in the two calendars lie on one scale. */
bool calendars_agree(Calendar a, Calendar b);

bool date_exists(Calendar calendar, const Date *date);

/* Days since 2000-01-01. */
double date_days(Calendar calendar, const Date *date);

double years_from_days(Calendar calendar, double days);

/* Rounded to the millisecond, so that a midnight stays a midnight. */
double days_from_years(Calendar calendar, double years);

/* To the millisecond, for years of up to four digits. */
Date date_from_years(Calendar calendar, double years);

/* ISO 8601, to the millisecond. Years that have no four-digit form stay numbers. */
void years_format(Calendar calendar, double years, char text[DATE_CAPACITY]);

#include "geo/date_text.h"

#include "base/core/number.h"
#include "base/core/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

/* Each scanner returns the end of what it read, or NULL; given NULL, it passes that on. */

static const char *scan_integer(const char *text, int least_digits, int most_digits, int *integer)
{
    if (text == NULL)
        return NULL;
    int count = 0;
    for (*integer = 0; count < most_digits && is_digit(text[count]); count++)
        *integer = 10 * *integer + (text[count] - '0');
    return count >= least_digits ? text + count : NULL;
}

static const char *scan_letter(const char *text, const char *choices)
{
    return text && *text && strchr(choices, *text) ? text + 1 : NULL;
}

static const char *skip_letter(const char *text, const char *choices)
{
    return scan_letter(text, choices) ? text + 1 : text;
}

static const char *scan_month_name(const char *text, int *month)
{
    static const char *const names[] = {"january",   "february", "march",    "april",
                                        "may",       "june",     "july",     "august",
                                        "september", "october",  "november", "december"};
    size_t length = 0;
    while (text && isalpha((unsigned char)text[length]))
        length++;
    for (*month = 1; length >= 3 && *month <= 12; ++*month)
        if (strncasecmp(text, names[*month - 1], length) == 0)
            return text + length;
    return NULL;
}

static const char *scan_year_first(const char *text, int year_digits, Date *date)
{
    const char *end = scan_integer(text, year_digits, 4, &date->year);
    /* 01/02/03 could be in any order. */
    end = scan_letter(end, end && end - text == 4 ? "-/." : "-");
    const char separator[] = {(char)(end ? end[-1] : '-'), '\0'};
    end = scan_letter(scan_integer(end, 1, 2, &date->month), separator);
    return scan_integer(end, 1, 2, &date->day);
}

/* With points the day always comes first; with slashes it depends on the country. */
static const char *scan_with_points(const char *text, Date *date)
{
    const char *end = scan_letter(scan_integer(text, 1, 2, &date->day), ".");
    end = scan_letter(scan_integer(end, 1, 2, &date->month), ".");
    return scan_integer(end, 4, 4, &date->year);
}

/* "2-Jul-2019", "2 July 2019", "02JUL2019", "2019-Jul-02" or "Jul 2, 2019". */
static const char *scan_with_month_name(const char *text, Date *date)
{
    const char *end = scan_month_name(
        skip_letter(skip_letter(scan_integer(text, 1, 2, &date->day), "."), "-/ "), &date->month);
    if (end)
        return scan_integer(skip_letter(skip_letter(end, ".,"), "-/ "), 4, 4, &date->year);
    end = scan_month_name(scan_letter(scan_integer(text, 4, 4, &date->year), "-/ "), &date->month);
    if (end)
        return scan_integer(scan_letter(end, "-/ "), 1, 2, &date->day);
    end = scan_integer(scan_letter(skip_letter(scan_month_name(text, &date->month), "."), "- "), 1, 2,
                       &date->day);
    return scan_integer(skip_letter(scan_letter(end, ",- "), " "), 4, 4, &date->year);
}

static const char *scan_day(const char *text, int year_digits, Date *date)
{
    const char *end = scan_year_first(text, year_digits, date);
    end = end ? end : scan_with_points(text, date);
    end = end ? end : scan_with_month_name(text, date);
    return end && !is_digit(*end) ? end : NULL;
}

static const char *scan_seconds(const char *text, double *seconds)
{
    int whole = 0;
    const char *end = scan_integer(text, 1, 2, &whole);
    *seconds = whole;
    return end && (*end == '.' || (*end == ',' && is_digit(end[1]))) ? number_scan(text, *end, seconds) : end;
}

/* Returns `text` itself if neither AM nor PM follows. */
static const char *scan_half_day(const char *text, int *hour)
{
    const char *word = skip_letter(text, " ");
    const char *end = scan_letter(scan_letter(word, "AaPp"), "Mm");
    if (end == NULL || isalnum((unsigned char)*end) || *hour > 12)
        return text;
    *hour = *hour % 12 + (*word == 'P' || *word == 'p' ? 12 : 0);
    return end;
}

static const char *scan_clock(const char *text, double *seconds)
{
    int hour = 0;
    int minute = 0;
    double second = 0;
    const char *end = scan_integer(scan_letter(scan_integer(text, 1, 2, &hour), ":"), 1, 2, &minute);
    if (end && end[0] == ':' && is_digit(end[1]))
        end = scan_seconds(end + 1, &second);
    if (end == NULL || hour > 24 || minute > 59 || second >= 61)
        return NULL;
    end = scan_half_day(end, &hour);
    *seconds = 3600.0 * hour + 60.0 * minute + second;
    return end;
}

/* Returns `text` itself if no zone follows. */
static const char *scan_zone(const char *text, Date *date)
{
    if (*text == 'Z' || *text == 'z')
        return text + 1;
    const char *word = text + (*text == ' ');
    if (strncasecmp(word, "UTC", 3) == 0 || strncasecmp(word, "GMT", 3) == 0)
        return word + 3;
    int hours = 0;
    int minutes = 0;
    const char *end = scan_integer(scan_letter(word, "+-"), 1, 2, &hours);
    /* After a blank, only a colon tells an offset from the next column. */
    if (end == NULL || (word != text && *end != ':'))
        return text;
    const char *after_minutes = scan_integer(end + (*end == ':'), 2, 2, &minutes);
    date->seconds -= (*word == '-' ? -60.0 : 60.0) * (60 * hours + (after_minutes ? minutes : 0));
    return after_minutes ? after_minutes : end;
}

const char *clock_scan(const char *text, double *seconds)
{
    Date date = {0};
    const char *end = scan_clock(text, &date.seconds);
    end = end ? scan_zone(end, &date) : NULL;
    *seconds = date.seconds;
    return end;
}

/* ISO 8601 by the day of the year, which only its T tells from a serial number: "2019-183". */
static const char *scan_ordinal_day(const char *text, Date *date)
{
    int day = 0;
    const char *end = scan_integer(scan_letter(scan_integer(text, 4, 4, &date->year), "-"), 3, 3, &day);
    if (end == NULL || *end != 'T')
        return NULL;
    const bool is_leap = date_exists(CALENDAR_PROLEPTIC, &(Date){date->year, 2, 29, 0});
    const int lengths[] = {31, 28 + is_leap, 31, 30, 31, 30, 31, 31, 30, 31, 30};
    for (date->month = 1; date->month < 12 && day > lengths[date->month - 1]; date->month++)
        day -= lengths[date->month - 1];
    date->day = day;
    return end;
}

/* ISO 8601 without separators, which only its T tells from a number: "20190702". */
static const char *scan_compact_day(const char *text, Date *date)
{
    const char *end = scan_integer(scan_integer(scan_integer(text, 4, 4, &date->year), 2, 2, &date->month), 2,
                                   2, &date->day);
    return end && *end == 'T' && is_digit(end[1]) ? end : NULL;
}

/* "123005", "1230" or "12". */
static const char *scan_compact_clock(const char *text, double *seconds)
{
    int hour = 0;
    int minute = 0;
    double second = 0;
    const char *end = scan_integer(text, 2, 2, &hour);
    end = end && is_digit(*end) ? scan_integer(end, 2, 2, &minute) : end;
    end = end && is_digit(*end) ? scan_seconds(end, &second) : end;
    if (end == NULL || *end == ':' || hour > 24 || minute > 59 || second >= 61)
        return NULL;
    *seconds = 3600.0 * hour + 60.0 * minute + second;
    return end;
}

/* "2019-07" stands for its first day. */
static const char *scan_month(const char *text, Date *date)
{
    const char *end =
        scan_integer(scan_letter(scan_integer(text, 4, 4, &date->year), "-"), 2, 2, &date->month);
    date->day = 1;
    return end && !is_digit(*end) && *end != '-' && date->month <= 12 && date->year < 3000 ? end : NULL;
}

static const char *scan_time_of_day(const char *text, Date *date)
{
    date->seconds = 0;
    const char *end = scan_clock(scan_letter(text, "Tt _"), &date->seconds);
    end = end ? end : scan_compact_clock(scan_letter(text, "T"), &date->seconds);
    /* GMT ends a bare date with a T. */
    return end ? scan_zone(end, date) : skip_letter(text, "TZ");
}

const char *date_scan(const char *text, Date *date)
{
    const char *end = scan_day(text, 4, date);
    end = end ? end : scan_compact_day(text, date);
    end = end ? end : scan_ordinal_day(text, date);
    return end ? scan_time_of_day(end, date) : scan_month(text, date);
}

/* Three numbers with one separator, of which the last has two or four digits. */
static const char *scan_bare_numbers(const char *text, int numbers[3], char *separator, bool *is_short)
{
    const char *end = scan_letter(scan_integer(text, 1, 2, &numbers[0]), "/-.");
    if (end == NULL)
        return NULL;
    *separator = end[-1];
    const char *last = scan_letter(scan_integer(end, 1, 2, &numbers[1]), (const char[]){*separator, '\0'});
    end = scan_integer(last, 2, 4, &numbers[2]);
    *is_short = end && end - last == 2;
    return end && end - last != 3 && !is_digit(*end) ? end : NULL;
}

const char *date_scan_ordered(const char *text, DateOrder order, Date *date)
{
    int n[3] = {0};
    char separator = 0;
    bool is_short = false;
    const char *end = scan_bare_numbers(text, n, &separator, &is_short);
    /* Unasked, 1.2.10 and 1-2-10 are more likely versions or serial numbers. */
    if (end == NULL || (order == ORDER_UNKNOWN && (separator == '.' || (is_short && separator != '/'))))
        return date_scan(text, date);
    if (order == ORDER_YMD)
        *date = (Date){n[0], is_short ? n[1] : 0, n[2], 0};
    else
        *date = (Date){n[2], n[order != ORDER_MDY], n[order == ORDER_MDY], 0};
    if (is_short)
        date->year += date->year < 69 ? 2000 : 1900; /* as POSIX does */
    if (order == ORDER_UNKNOWN && (is_short || n[0] != n[1]))
        date->month = 0;
    return scan_time_of_day(end, date);
}

static const char *skip_blanks(const char *text)
{
    return text ? text + strspn(text, " \t") : NULL;
}

/* The forms that only an origin may have: "Jan 1, 2000", "20000101", "2000-01" and "2000". */
static const char *scan_loose_day(const char *text, Date *date)
{
    const char *end = scan_integer(skip_blanks(scan_month_name(text, &date->month)), 1, 2, &date->day);
    if (end)
        return scan_integer(skip_blanks(scan_letter(end, ", ")), 4, 4, &date->year);
    const char *after_year = scan_integer(text, 4, 4, &date->year);
    end = scan_integer(scan_integer(after_year, 2, 2, &date->month), 2, 2, &date->day);
    if (end)
        return is_digit(*end) ? NULL : end;
    date->day = 1;
    end = scan_integer(scan_letter(after_year, "-"), 1, 2, &date->month);
    date->month = end ? date->month : 1;
    end = end ? end : after_year;
    return end && *skip_blanks(end) == '\0' ? end : NULL;
}

/* A time of day, or a bare hour. Returns `text` itself if there is neither. */
static const char *scan_clock_or_hour(const char *text, double *seconds)
{
    int hour = 0;
    const char *end = scan_clock(text, seconds);
    if (end)
        return end;
    end = scan_integer(text, 1, 2, &hour);
    *seconds = 3600.0 * hour;
    return end ? end : text;
}

/* "UTC", "(UTC)", "-6:00", "UTC+1", or as udunits allows, an offset without its plus sign. */
static bool parse_origin_zone(const char *text, Date *date)
{
    double offset = 0;
    const char *end = scan_clock_or_hour(text, &offset);
    date->seconds -= offset;
    end = skip_blanks(scan_zone(skip_blanks(scan_zone(end, date)), date));
    return string_is_one_of(end, "|(utc)|(gmt)|ut|tai|gps");
}

bool date_parse_origin(const char *text, Date *date)
{
    *date = (Date){0};
    text = skip_blanks(text);
    const char *after_clock = skip_blanks(scan_clock(text, &date->seconds));
    const char *day = after_clock ? after_clock : text;
    const char *end = scan_day(day, 1, date);
    end = skip_blanks(end ? end : scan_loose_day(day, date));
    if (end && !after_clock)
        end = scan_clock_or_hour(scan_letter(end, "Tt_") ? end + 1 : end, &date->seconds);
    return end && parse_origin_zone(skip_blanks(end), date);
}

#include "checks.h"

#include "geo/date_text.h"
#include "geo/time_units.h"

#include <time.h>

TEST(gregorian_days_match_the_c_library)
{
    for (time_t seconds = -9000000000; seconds < 9000000000; seconds += 7654321) {
        struct tm utc;
        char expected[DATE_CAPACITY];
        char written[DATE_CAPACITY];
        strftime(expected, sizeof expected, "%Y-%m-%dT%H:%M:%S.000", gmtime_r(&seconds, &utc));
        double years = 0;
        assert_ok(instant_parse(expected, CALENDAR_STANDARD, &years));
        assert_near(years, 2000 + (double)(seconds - 946684800) / (365.25 * SECONDS_PER_DAY), 1e-12);
        years_format(CALENDAR_STANDARD, years, written);
        assert_string_equal(written, expected);
    }
}

TEST(each_calendar_has_its_own_days)
{
    const Date leap_day = {2001, 2, 29, 0};
    assert_false(date_exists(CALENDAR_STANDARD, &leap_day));
    assert_true(date_exists(CALENDAR_366_DAY, &leap_day));
    assert_true(date_exists(CALENDAR_360_DAY, &(Date){2001, 2, 30, 0}));
    assert_true(date_exists(CALENDAR_JULIAN, &(Date){1900, 2, 29, 0}));
    assert_false(date_exists(CALENDAR_365_DAY, &(Date){2000, 2, 29, 0}));
    assert_near(date_days(CALENDAR_360_DAY, &(Date){2002, 7, 1, 0}), 900, 0);
    assert_near(date_days(CALENDAR_365_DAY, &(Date){2008, 3, 1, 0}), 8 * 365 + 59, 0);
    assert_near(date_days(CALENDAR_STANDARD, &(Date){1582, 10, 15, 0}) -
                    date_days(CALENDAR_STANDARD, &(Date){1582, 10, 4, 0}),
                1, 0);
}

TEST(time_units_are_read_loosely)
{
    static const struct {
        const char *text;
        double origin_days;
        double per_day;
    } cases[] = {
        {"days since 1858-11-17", -51544, 1},
        {"UTC seconds since 00:00:00 1-Jan-2000", 0, 86400},
        {"hours since 1-1-1 00:00:0.0", -730121, 24},
        {"Seconds since 1970-01-01T00:00:00Z", -10957, 86400},
        {"minutes since 2000-01-01 06:00:00 -6:00", 0.5, 1440},
    };
    TimeUnits units;
    for (int i = 0; i < (int)(sizeof cases / sizeof *cases); i++) {
        assert_ok(time_units_parse(cases[i].text, CALENDAR_STANDARD, &units));
        assert_near(units.origin_days, cases[i].origin_days, 0);
        assert_near(units.per_day, cases[i].per_day, 0);
    }
    assert_int_equal(time_units_parse("days since launch", CALENDAR_STANDARD, &units), DRAPE_BAD_INPUT);
    assert_int_equal(time_units_parse("metres since 2000-01-01", CALENDAR_STANDARD, &units), DRAPE_BAD_INPUT);
}

TEST(durations_are_years)
{
    double years = 0;
    assert_ok(duration_parse("3mo", CALENDAR_STANDARD, &years));
    assert_near(years, 0.25, 1e-16);
    assert_ok(duration_parse("30d", CALENDAR_360_DAY, &years));
    assert_near(years, 1.0 / 12, 1e-16);
    assert_ok(duration_parse("6h", CALENDAR_STANDARD, &years));
    assert_near(years, 0.25 / 365.25, 1e-18);
    assert_int_equal(duration_parse("3m", CALENDAR_STANDARD, &years), DRAPE_BAD_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gregorian_days_match_the_c_library),
        cmocka_unit_test(each_calendar_has_its_own_days),
        cmocka_unit_test(time_units_are_read_loosely),
        cmocka_unit_test(durations_are_years),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

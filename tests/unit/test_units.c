#include "checks.h"

#include "geo/angle_text.h"
#include "geo/time_units.h"
#include "geo/units.h"

TEST(units_convert_as_their_definitions_say)
{
    static const struct {
        const char *from;
        const char *to;
        double ten; /* what ten of the first are in the second */
    } cases[] = {
        {"feet", "Meters", 3.048},
        {"FT", "M", 3.048},
        {"US survey foot", "m", 12000.0 / 3937},
        {"ft NAVD88", "m a.s.l.", 3.048},
        {"meters above sea level", "km", 0.01},
        {"fathoms", "ft", 60},
        {"in", "mm", 254},
        {"radians", "degrees_east", 1800 / M_PI},
        {"gon", "deg", 9},
        {"°C", "K", 283.15},
        {"deg F", "Celsius", -110.0 / 9},
        {"h", "minutes", 600},
        {"cm/yr", "m a-1", 0.1},
        {"m/day", "m/year", 3652.5},
        {"mm/mo", "mm yr^-1", 120},
        {"km3", "m3", 1e10},
        {"km³", "m^3", 1e10},
        {"Gt/yr", "kg s-1", 1e13 / 31557600},
        {"g/cm3", "kg m-3", 1e4},
        {"mb", "Pa", 1000},
        {"dbar", "hPa", 1000},
        {"mGal", "m s-2", 1e-4},
        {"knots", "km/h", 18.52},
        {"degC/decade", "K/yr", 1},
        {"%", "1", 0.1},
        {"PSU", "psu", 10},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Scaling scaling;
        assert_ok(units_convert(cases[i].from, cases[i].to, &scaling));
        assert_near(scaling_apply(scaling, 10), cases[i].ten, 1e-12 * fabs(cases[i].ten));
    }
}

TEST(other_units_do_not_convert)
{
    static const struct {
        const char *from;
        const char *to;
        UnitMatch match;
    } cases[] = {
        {"m", "K", UNITS_INCOMPATIBLE},  {"m/yr", "m", UNITS_INCOMPATIBLE},
        {"Hz", "s", UNITS_INCOMPATIBLE}, {"mm", "kg m-2", UNITS_INCOMPATIBLE},
        {"m w.e.", "m", UNITS_UNKNOWN},  {"corrected", "m", UNITS_UNKNOWN},
        {"1e-3", "1", UNITS_UNKNOWN},    {"", "m", UNITS_UNKNOWN},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Scaling scaling;
        assert_int_equal(units_match(cases[i].from, cases[i].to, &scaling), cases[i].match);
        assert_true(scaling_is_idle(scaling));
        assert_int_equal(units_convert(cases[i].from, cases[i].to, &scaling), DRAPE_BAD_INPUT);
    }
}

TEST(a_name_may_end_in_its_unit)
{
    static const char *const cases[][2] = {{"depth_ft", "ft"},    {"Elev_M", "m"}, {"x_km", "km"},
                                           {"lon_rad", "radian"}, {"h_min", ""},   {"h_li", ""},
                                           {"cost_per_m", ""},    {"_m", ""}};
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(unit_ending(cases[i][0]), cases[i][1]);
}

TEST(angles_are_read_in_all_their_spellings)
{
    static const char *const spellings[] = {"70°12'36\"W", "70° 12' 36.0\" W", "W70°12.6'",  "-70°12′36″",
                                            "70º12’36”w",  "70\26012'36\"\"W", "70 12 36 W", "70:12:36W",
                                            "-70:12:36",   "70d12m36sW",       "70-12-36S",  "70.21W",
                                            "S 70.21°",    "−70.21°"};
    Angle angle;
    for (int i = 0; i < COUNT_OF(spellings); i++) {
        assert_true(angle_parse(spellings[i], '.', &angle));
        assert_near(angle.degrees, -70.21, 1e-13);
    }
    assert_true(angle_parse("0°30,6'N", ',', &angle) && angle.is_marked);
    assert_near(angle.degrees, 0.51, 1e-15);
    assert_true(angle_parse("-0°30'", '.', &angle));
    assert_near(angle.degrees, -0.5, 0);
}

TEST(other_words_are_no_angles)
{
    static const char *const words[] = {"",       "N",         "70°61'W", "91.5N",    "-70.2W",
                                        "N70.2W", "5412.345N", "12.5°C",  "70.5°12'", "70°W5"};
    static const char *const doubtful[] = {"12N", "12:30:05", "12.5s", "3d", "1-2"};
    Angle angle;
    for (int i = 0; i < COUNT_OF(words); i++)
        assert_false(angle_parse(words[i], '.', &angle));
    for (int i = 0; i < COUNT_OF(doubtful); i++)
        assert_true(angle_parse(doubtful[i], '.', &angle) && !angle.is_marked);
}

TEST(time_units_may_be_prose)
{
    static const struct {
        const char *text;
        double origin_days;
    } cases[] = {{"Seconds from 1970 in the UTC timezone.", -10957},
                 {"seconds since the Unix epoch", -10957},
                 {"seconds since GPS epoch", -7300},
                 {"days since the start of 2001", 366},
                 {"hours after midnight on 1 Jan 2001 (UTC)", 366},
                 {"days relative to 2000-01-02", 1}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        TimeUnits units;
        assert_true(units_are_dated(cases[i].text));
        assert_ok(time_units_parse(cases[i].text, CALENDAR_STANDARD, &units));
        assert_near(units.origin_days, cases[i].origin_days, 0);
    }
    assert_false(units_are_dated("days from launch") || units_are_dated("m relative to 2011"));
}

TEST(spaces_of_any_width_look_alike)
{
    SCOPED(text_free) Text text = {0};
    text_add(&text, "\u00A0line\u00A0A\u202F1\u200B2 é\u3000");
    text_tidy_spaces(&text);
    assert_string_equal(text_string(&text), "line A 12 é");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(units_convert_as_their_definitions_say),
                                       cmocka_unit_test(other_units_do_not_convert),
                                       cmocka_unit_test(a_name_may_end_in_its_unit),
                                       cmocka_unit_test(angles_are_read_in_all_their_spellings),
                                       cmocka_unit_test(other_words_are_no_angles),
                                       cmocka_unit_test(time_units_may_be_prose),
                                       cmocka_unit_test(spaces_of_any_width_look_alike)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

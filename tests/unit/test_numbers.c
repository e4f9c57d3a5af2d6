#include "checks.h"

#include "base/core/number.h"
#include "base/core/random.h"
#include "base/core/status.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TRIALS = 200000 };

/* Alternately of an everyday size, and of any. */
static double random_number(int trial)
{
    Random random = random_for(2, trial);
    const double decades = trial % 2 ? 24 : 620;
    return (random_uniform(&random) - 0.5) * pow(10, fmin(decades * (random_uniform(&random) - 0.51), 308));
}

static void check_against_strtod(const char *text)
{
    double number = 0;
    assert_true(number_parse(text, &number));
    assert_near(number, strtod(text, NULL), 0);
}

TEST(reading_rounds_as_the_c_library_does)
{
    static const char *const hard[] = {"9007199254740993",
                                       "9007199254740993.0000000000000000000001",
                                       "1e23",
                                       "8.41e21",
                                       "2.2250738585072011e-308",
                                       "4.9e-324",
                                       "1.7976931348623157e308",
                                       "0.000000000000000000000000001",
                                       "+.5",
                                       "5.",
                                       "00012",
                                       "1e-999"};
    for (int i = 0; i < COUNT_OF(hard); i++)
        check_against_strtod(hard[i]);
    for (int trial = 0; trial < TRIALS; trial++) {
        char text[400];
        snprintf(text, sizeof text, trial % 3 ? "%.*g" : "%.*f", trial / 3 % 22, random_number(trial));
        check_against_strtod(text);
    }
}

TEST(other_spellings_are_read_or_refused)
{
    static const char *const refused[] = {"",     "-",  ".",   "e5",  "1e",    "1.2.3",
                                          "0x10", "1 ", "nan", "inf", "1e999", "--1"};
    double number = 0;
    for (int i = 0; i < COUNT_OF(refused); i++)
        assert_false(number_parse(refused[i], &number));
    assert_true(number_parse("1.5D+02", &number));
    assert_near(number, 150, 0);
    assert_string_equal(number_scan("-3,25;", ',', &number), ";");
    assert_near(number, -3.25, 0);
}

TEST(written_numbers_read_back_exactly)
{
    char text[NUMBER_CAPACITY];
    for (int trial = 0; trial < TRIALS; trial++) {
        const double near_power = nextafter(pow(10, trial % 41 - 20), trial % 2 ? 0 : 1e300);
        const double number = trial < 82 ? near_power : random_number(trial);
        const int length = number_format(number, text);
        assert_int_equal(length, strlen(text));
        assert_near(strtod(text, NULL), number, 0);
    }
}

TEST(short_numbers_stay_short)
{
    static const char *const forms[] = {
        "0",  "0.1", "-38.1763", "1000", "5438010.25", "0.00001", "1e-7", "1e22", "0.30000000000000004",
        "NaN"};
    for (int i = 0; i < COUNT_OF(forms); i++) {
        char text[NUMBER_CAPACITY];
        number_format(strtod(forms[i], NULL), text);
        assert_string_equal(text, forms[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reading_rounds_as_the_c_library_does),
        cmocka_unit_test(other_spellings_are_read_or_refused),
        cmocka_unit_test(written_numbers_read_back_exactly),
        cmocka_unit_test(short_numbers_stay_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

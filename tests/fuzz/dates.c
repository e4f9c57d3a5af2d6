/* Dates, angles, units, instants and durations are read or refused, and a date that is read is written back.
 */
#include "target.h"

#include "geo/angle_text.h"
#include "geo/date_text.h"
#include "geo/time_units.h"
#include "geo/units.h"

#include <math.h>
#include <string.h>

/* The first byte of an input chooses the calendar and the order. */
bool fuzz_seed(int number, Text *seed)
{
    static const char *const seeds[] = {"02019-07-02T12:30:05.25+02:00",
                                        "120190702T123005Z",
                                        "22-Jul-2019 1:30 PM",
                                        "3July 2, 2019",
                                        "402.07.2019 24:00",
                                        "625/04/20 12:00 UTC",
                                        "01582-10-15",
                                        "02019-07",
                                        "02020-366T12",
                                        "03mo",
                                        "02019.5",
                                        "0UTC seconds since 00:00:00 1-Jan-2000",
                                        "3days since 2000-1-1 12 -6:00",
                                        "0hours since Jan 1, 2000",
                                        "0common_years after 2000-01-01 TAI",
                                        "0yyyymmdd",
                                        "0Seconds from 1970 in the UTC timezone.",
                                        "070°12'30.5\"W",
                                        "0S 33d 10m 5.25s",
                                        "0ft above NAVD88",
                                        "0kg m-2 yr^-1"};
    if (number < COUNT_OF(seeds))
        text_add(seed, "%s", seeds[number]);
    return number < COUNT_OF(seeds);
}

static void check_round_trip(Calendar calendar, const Date *date)
{
    const double days = date_days(calendar, date);
    const double years = years_from_days(calendar, days);
    char written[DATE_CAPACITY];
    Date again;
    years_format(calendar, years, written);
    if (years < 2 || years >= 9998)
        return;
    REQUIRE(date_scan(written, &again) == written + strlen(written) && date_exists(calendar, &again));
    REQUIRE(fabs(date_days(calendar, &again) - days) * SECONDS_PER_DAY < 1e-3);
}

/* The parser of UDUNITS-2 loses a word after an error of syntax. */
/* NOLINTBEGIN(bugprone-reserved-identifier): LeakSanitizer asks by this name */
__attribute__((visibility("default"))) const char *__lsan_default_suppressions(void);

const char *__lsan_default_suppressions(void)
{
    return "leak:libudunits2";
}
/* NOLINTEND(bugprone-reserved-identifier) */

static void check_angle_and_unit(const char *text)
{
    Angle angle;
    Scaling scaling;
    REQUIRE(!angle_parse(text, '.', &angle) || fabs(angle.degrees) <= 360);
    units_match(text, "m", &scaling);
    REQUIRE(isnormal(scaling.factor) && isfinite(scaling.offset));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    SCOPED(words_free) Words exact = {0};
    REQUIRE(words_add_bytes(&exact, (const char *)data + 1, (int64_t)size - 1) == DRAPE_OK);
    const char *text = exact.items[0];
    const Calendar calendar = (Calendar)(data[0] % (CALENDAR_366_DAY + 1));
    Date date;
    const char *end = date_scan_ordered(text, (DateOrder)(data[0] / 6 % ORDER_COUNT), &date);
    REQUIRE(end == NULL || (end > text && end <= text + strlen(text)));
    if (end && date_exists(calendar, &date))
        check_round_trip(calendar, &date);
    check_angle_and_unit(text);
    double seconds = 0;
    REQUIRE(clock_scan(text, &seconds) == NULL || isfinite(seconds));
    TimeUnits units;
    double years = 0;
    if (accepted(time_units_parse(text, calendar, &units), "time units"))
        REQUIRE(isfinite(time_units_years(&units, 20190702)));
    if (accepted(instant_parse(text, calendar, &years), "'"))
        REQUIRE(isfinite(years) && !isinf(years_from_spelt_date(calendar, years)));
    if (accepted(duration_parse(text, calendar, &years), "'"))
        REQUIRE(!isnan(years));
    return 0;
}

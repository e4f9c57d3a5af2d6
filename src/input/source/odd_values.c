#include "input/source/odd_values.h"

#include "base/core/log.h"
#include "base/core/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Wider than for positions, since values have tails. */
static const double REACH = 5;

/* All nines, the end of a type's range, or a huge number. */
static bool looks_like_fill(double value)
{
    char digits[NUMBER_CAPACITY];
    snprintf(digits, sizeof digits, "%.7g", fabs(value));
    const bool is_nines = fabs(value) >= 99 && digits[strspn(digits, "9.")] == '\0';
    return is_nines || fabs(value) >= 1e20 || (fabs(value) >= 1e6 && strncmp(digits, "1e+", 3) == 0) ||
           string_is_one_of(digits, "999.25|8888|32767|32768|65535|2.147484e+09|4.294967e+09");
}

/* Whether the number at one end is alone in its bin, and well apart from the rest, whose nearest it gives. */
static bool stands_apart(const Histogram *histogram, int side, double *nearest)
{
    const int step = side == 0 ? 1 : -1;
    const int end = side == 0 ? 0 : HISTOGRAM_BINS - 1;
    const int next = histogram_next(histogram, end + step, step);
    if (next < 0 || histogram->least[end] != histogram->most[end])
        return false;
    *nearest = side == 0 ? histogram->least[next] : histogram->most[next];
    const double gap = fabs(*nearest - histogram->range[side]);
    const double rest = fabs(histogram->range[1 - side] - *nearest);
    return gap > (histogram->counts[end] > 1 ? 0.25 : 2) * rest;
}

static Status warn_of_fill(Scrutiny *scrutiny, int side, bool *is_found)
{
    const int column = scrutiny->builder->shape.axes;
    Ranges rest = scrutiny_extent(scrutiny);
    const double fill = rest.of[column][side];
    if (!looks_like_fill(fill) || rest.of[column][0] == rest.of[column][1])
        return DRAPE_OK;
    Histogram values;
    scrutiny_count_sample(scrutiny, column, &values);
    if (!stands_apart(&values, side, &rest.of[column][side]))
        return DRAPE_OK;
    TRY(scrutiny_count_all(scrutiny, column, &values));
    if (!stands_apart(&values, side, &rest.of[column][side]))
        return DRAPE_OK;
    SCOPED(text_free) Text names = {0};
    int64_t count = 0;
    TRY(scrutiny_list_outside(scrutiny, &rest, true, &count, &names));
    text_add(&names, "--nodata ");
    text_add_number(&names, fill);
    log_warning("%" PRId64 " value%s like a fill value, and %s fitted: %s leaves %s out", count,
                count == 1 ? " looks" : "s look", count == 1 ? "is" : "are", text_string(&names),
                count == 1 ? "it" : "them");
    *is_found = true;
    return DRAPE_OK;
}

static Status warn_of_blunders(Scrutiny *scrutiny)
{
    const int column = scrutiny->builder->shape.axes;
    Ranges cores = scrutiny_extent(scrutiny);
    const double *core = cores.of[column];
    TRY(scrutiny_find_cores(scrutiny, 1U << column, REACH, &cores));
    if (core[0] == scrutiny->footprint->low[column] && core[1] == scrutiny->footprint->high[column])
        return DRAPE_OK;
    SCOPED(text_free) Text names = {0};
    int64_t count = 0;
    TRY(scrutiny_list_outside(scrutiny, &cores, true, &count, &names));
    log_warning(
        "%" PRId64
        " value%s far beyond the rest, which run from %.6g to %.6g: %s--robust tukey or --snoop 0.001 "
        "takes blunders out, and --nodata a fill value",
        count, count == 1 ? " lies" : "s lie", core[0], core[1], text_string(&names));
    return DRAPE_OK;
}

Status odd_values_report(Scrutiny *scrutiny)
{
    bool has_fill = false;
    for (int side = 0; side < 2; side++)
        TRY(warn_of_fill(scrutiny, side, &has_fill));
    return has_fill || scrutiny->source->request.settings.seeks_blunders ? DRAPE_OK
                                                                         : warn_of_blunders(scrutiny);
}

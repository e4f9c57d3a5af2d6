#include "base/core/number.h"

#include <assert.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const double POWERS_OF_TEN[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* Powers of ten up to this are exact in a 64-bit significand. */
enum { WIDE_POWER_LIMIT = 27 };

/* No double needs more digits than this to round correctly. */
enum { DECISIVE_DIGITS = 780 };

/* The value is `digits`, as an integer, times ten to `exponent`. */
typedef struct Decimal {
    char digits[DECISIVE_DIGITS + 16];
    int count;
    int64_t exponent;
} Decimal;

static bool has_wide_power(int64_t exponent)
{
    return LDBL_MANT_DIG >= 64 && llabs(exponent) <= WIDE_POWER_LIMIT;
}

/* The power is exact, so the result is rounded only once. */
static long double times_power_of_ten(long double number, int64_t exponent)
{
    const int64_t size = llabs(exponent);
    const long double power = (long double)POWERS_OF_TEN[size / 2] * POWERS_OF_TEN[size - size / 2];
    return exponent < 0 ? number / power : number * power;
}

/* Rounding to long double and then to double is correct, unless the first result lies halfway between two
 * doubles. Only then is the second result, mirrored about the first, another double. */
bool number_from_digits(uint64_t digits, int64_t exponent, double *number)
{
    if (!has_wide_power(exponent))
        return false;
    const long double wide = times_power_of_ten((long double)digits, exponent);
    *number = (double)wide;
    const long double mirrored = 2 * wide - *number;
    return wide == *number || (long double)(double)mirrored != mirrored;
}

static double convert(Decimal *decimal)
{
    double number = 0;
    if (decimal->count <= 19) {
        uint64_t digits = 0;
        decimal->digits[decimal->count] = '\0';
        scan_digits(decimal->digits, &digits);
        if (digits == 0 || number_from_digits(digits, decimal->exponent, &number))
            return number;
    }
    /* Without a decimal mark in the text, the locale does not affect strtod. */
    snprintf(decimal->digits + decimal->count, sizeof decimal->digits - (size_t)decimal->count, "e%" PRId64,
             decimal->exponent);
    return strtod(decimal->digits, NULL);
}

static const char *collect_digits(const char *text, bool after_mark, Decimal *decimal)
{
    for (; is_digit(*text); text++) {
        if (after_mark)
            decimal->exponent--;
        if (decimal->count == DECISIVE_DIGITS) {
            /* Of further digits, it only matters whether any is not 0. */
            decimal->exponent++;
            if (*text != '0')
                decimal->digits[DECISIVE_DIGITS - 1] = '1';
        } else if (decimal->count > 0 || *text != '0') {
            decimal->digits[decimal->count++] = *text;
        }
    }
    return text;
}

static const char *skip_sign(const char *text)
{
    return *text == '-' || *text == '+' ? text + 1 : text;
}

static const char *collect_exponent(const char *text, Decimal *decimal)
{
    if (!is_exponent_mark(*text))
        return text;
    const char *digit = skip_sign(text + 1);
    if (!is_digit(*digit))
        return text;
    int64_t size = 0;
    for (; is_digit(*digit); digit++)
        if (size < 10000000)
            size = size * 10 + (*digit - '0');
    decimal->exponent += text[1] == '-' ? -size : size;
    return digit;
}

const char *number_scan_any(const char *text, char decimal_mark, double *number)
{
    const char *start = skip_sign(text);
    if (!is_digit(*start) && !(*start == decimal_mark && is_digit(start[1])))
        return NULL;
    Decimal decimal;
    decimal.count = 0;
    decimal.exponent = 0;
    const char *end = collect_digits(start, false, &decimal);
    if (*end == decimal_mark)
        end = collect_digits(end + 1, true, &decimal);
    end = collect_exponent(end, &decimal);
    const double magnitude = convert(&decimal);
    *number = *text == '-' ? -magnitude : magnitude;
    return end;
}

bool number_parse(const char *text, double *number)
{
    const char *end = number_scan(text, '.', number);
    return end != NULL && *end == '\0' && isfinite(*number);
}

/* Rounds a positive number to about `precision` digits times ten to `exponent`. */
static void round_to_digits(double number, int precision, uint64_t *digits, int *exponent)
{
    *exponent = (int)floor(log10(number)) + 1 - precision;
    if (has_wide_power(*exponent)) {
        const long double scaled = times_power_of_ten(number, -*exponent);
        *digits = (uint64_t)llrintl(scaled);
        if (scaled >= POWERS_OF_TEN[precision - 1])
            return;
    }
    char printed[2 * NUMBER_CAPACITY];
    snprintf(printed, sizeof printed, "%.*e", precision - 1, number);
    *digits = 0;
    const char *c = printed;
    for (; *c != 'e'; c++)
        if (is_digit(*c))
            *digits = *digits * 10 + (uint64_t)(*c - '0');
    *exponent = (int)strtol(c + 1, NULL, 10) + 1 - precision;
}

static bool reads_back(uint64_t digits, int exponent, double number)
{
    double read = 0;
    if (number_from_digits(digits, exponent, &read))
        return read == number;
    char printed[2 * NUMBER_CAPACITY];
    snprintf(printed, sizeof printed, "%" PRIu64 "e%d", digits, exponent);
    return strtod(printed, NULL) == number;
}

/* Writes `digits` times ten to `exponent`, in fixed notation unless that would need many zeros. Returns the
 * end of the text. */
static char *write_decimal(uint64_t digits, int exponent, char *out)
{
    assert(digits > 0);
    for (; digits % 10 == 0; digits /= 10)
        exponent++;
    char reversed[NUMBER_CAPACITY];
    int count = 0;
    for (; digits > 0; digits /= 10)
        reversed[count++] = (char)('0' + digits % 10);
    const int leading_power = exponent + count - 1;
    const int written_power = leading_power < -5 || leading_power > 15 ? leading_power : 0;
    const int last = exponent - written_power;
    const int first = last + count - 1;
    for (int power = first > 0 ? first : 0; power >= last || power >= 0; power--) {
        if (power == -1)
            *out++ = '.';
        *out++ = (char)(power > first || power < last ? '0' : reversed[power - last]);
    }
    if (written_power != 0)
        out += snprintf(out, 7, "e%d", (short)written_power % 1000);
    return out;
}

int number_format(double number, char text[NUMBER_CAPACITY])
{
    if (isnan(number))
        return snprintf(text, NUMBER_CAPACITY, "NaN");
    if (isinf(number))
        return snprintf(text, NUMBER_CAPACITY, number < 0 ? "-Inf" : "Inf");
    if (number == 0)
        return snprintf(text, NUMBER_CAPACITY, "0");
    uint64_t digits = 0;
    int exponent = 0;
    round_to_digits(fabs(number), DBL_DIG, &digits, &exponent);
    if (!reads_back(digits, exponent, fabs(number)))
        round_to_digits(fabs(number), DBL_DECIMAL_DIG, &digits, &exponent);
    char *end = text;
    if (number < 0)
        *end++ = '-';
    end = write_decimal(digits, exponent, end);
    *end = '\0';
    return (int)(end - text);
}

/* Conversion between decimal text and doubles, correctly rounded and independent of the locale.
 *
 * Reading takes Clinger's fast path where it can: if the digits and the power of ten are both exact, one
 * division or multiplication rounds correctly. That is tried in double and then in long double precision.
 * All other numbers go to strtod. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { NUMBER_CAPACITY = 32 };

/* The powers of ten that a double holds exactly. */
enum { EXACT_POWER_LIMIT = 22 };
extern const double POWERS_OF_TEN[EXACT_POWER_LIMIT + 1];

/* Rounds `digits` times ten to `exponent` to a double. Returns false if long double arithmetic cannot
 * guarantee the correct rounding. */
bool number_from_digits(uint64_t digits, int64_t exponent, double *number);

/* The general case of number_scan. */
const char *number_scan_any(const char *text, char decimal_mark, double *number);

static inline bool is_digit(char c)
{
    return (unsigned char)(c - '0') < 10;
}

static inline bool is_exponent_mark(char c)
{
    return (c | 0x21) == 'e'; /* e, E, and Fortran's d and D */
}

/* Appends the digits at `text` to `*digits`, which overflows beyond 19 of them. Returns their end. */
static inline const char *scan_digits(const char *text, uint64_t *digits)
{
    for (; is_digit(*text); text++)
        *digits = *digits * 10 + (uint64_t)(*text - '0');
    return text;
}

/* Reads the number at the start of `text`, and returns its end; NULL if there is none.
 * With up to 15 digits and no exponent, one division of exact doubles rounds correctly. */
static inline const char *number_scan(const char *text, char decimal_mark, double *number)
{
    const bool negative = *text == '-';
    const char *start = text + negative;
    uint64_t digits = 0;
    const char *mark = scan_digits(start, &digits);
    const bool has_mark = *mark == decimal_mark;
    const char *end = has_mark ? scan_digits(mark + 1, &digits) : mark;
    const ptrdiff_t count = end - start - has_mark;
    if (count == 0 || count > 15 || is_exponent_mark(*end))
        return number_scan_any(text, decimal_mark, number);
    static const double signs[] = {1, -1};
    *number = signs[negative] * (double)(int64_t)digits / POWERS_OF_TEN[end - mark - has_mark];
    return end;
}

/* Whether the whole of `text` is one finite number. */
bool number_parse(const char *text, double *number);

/* Writes the number with up to 15 digits if those read back exactly, and otherwise with up to 17. Returns the
 * length of the text. */
int number_format(double number, char text[NUMBER_CAPACITY]);

/* For qsort, on doubles. */
static inline int compare_numbers(const void *one, const void *other)
{
    const double a = *(const double *)one;
    const double b = *(const double *)other;
    return (a > b) - (a < b);
}

/* Decimal text to doubles and back: correctly rounded, free of the locale, and quick. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { NUMBER_CAPACITY = 32 };

/* A double holds these exactly. */
enum { EXACT_POWER_LIMIT = 22 };
extern const double POWERS_OF_TEN[EXACT_POWER_LIMIT + 1];

/* Whether `digits` times ten to `exponent` can be rounded correctly without long arithmetic. */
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

/* Writes a form that reads back exactly, with 15 digits or fewer where those do. Returns its length. */
int number_format(double number, char text[NUMBER_CAPACITY]);

/* For qsort, on doubles. */
static inline int compare_numbers(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) - (*(const double *)one < *(const double *)other);
}

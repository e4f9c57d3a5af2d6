/* A faster number_scan, for text that has eight readable bytes after its end. It converts long fractions
 * eight digits at a time in a 64-bit word (SWAR), and reads exponents and up to 19 digits without
 * number_scan_any. */
#pragma once

#include "base/core/little_endian.h"
#include "base/core/number.h"

/* Whether each byte is from 0 to 9. */
static inline bool holds_eight_digits(uint64_t word)
{
    return ((word | (word + 0x7676767676767676U)) & 0x8080808080808080U) == 0;
}

/* Like scan_digits. Three multiplications join the digits into pairs, fours and then all eight. */
static inline const char *scan_digit_words(const char *text, uint64_t *digits)
{
    for (;; text += 8) {
        uint64_t word = load_u64(text) ^ 0x3030303030303030U;
        if (!holds_eight_digits(word))
            break;
        word = (word * (1 + (10 << 8)) >> 8) & 0x00FF00FF00FF00FFU;
        word = (word * (1 + (100 << 16)) >> 16) & 0x0000FFFF0000FFFFU;
        *digits = *digits * 100000000 + (word * (1 + ((uint64_t)10000 << 32)) >> 32);
    }
    return scan_digits(text, digits);
}

/* Adds the exponent at `mark`, and returns its end. One of over three digits is left unread. */
static inline const char *scan_short_exponent(const char *mark, int64_t *exponent)
{
    const char *first = mark + 1 + (mark[1] == '-' || mark[1] == '+');
    uint64_t size = 0;
    const char *end = scan_digits(first, &size);
    if (end == first || end - first > 3)
        return mark;
    *exponent += mark[1] == '-' ? -(int64_t)size : (int64_t)size;
    return end;
}

static inline const char *number_scan_padded(const char *text, char decimal_mark, double *number)
{
    static const double signs[] = {1, -1};
    /* Not a bool, which GCC spills as a byte and reloads as a word: that stall halves the speed. */
    const ptrdiff_t negative = *text == '-';
    const char *start = text + negative;
    uint64_t digits = 0;
    const char *mark = scan_digits(start, &digits);
    const bool has_mark = *mark == decimal_mark;
    const bool is_fraction = digits == 0 && mark - start == 1;
    const char *end = has_mark ? scan_digit_words(mark + 1, &digits) : mark;
    const ptrdiff_t count = end - start - has_mark;
    int64_t exponent = mark + has_mark - end;
    const char *after = is_exponent_mark(*end) ? scan_short_exponent(end, &exponent) : end;
    if (count > 0 && count <= 15 && exponent <= 0 && exponent >= -22 && !is_exponent_mark(*after)) {
        *number = signs[negative] * (double)(int64_t)digits / POWERS_OF_TEN[-exponent];
        return after;
    }
    if (count == 0 || count - is_fraction > 19 || is_exponent_mark(*after) ||
        !number_from_digits(digits, exponent, number))
        return number_scan_any(text, decimal_mark, number);
    *number *= signs[negative];
    return after;
}

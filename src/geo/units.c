#include "geo/units.h"

#include "base/core/number.h"
#include "geo/crs.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_FACTORS = 12, LONGEST_NAME = 32, HIGHEST_POWER = 99 };

typedef struct Factors {
    char names[MOST_FACTORS][LONGEST_NAME];
    int powers[MOST_FACTORS];
    int count;
} Factors;

static bool add_factor(Factors *factors, const char *start, size_t length, int power)
{
    char name[LONGEST_NAME];
    snprintf(name, sizeof name, "%.*s", (int)length, start);
    const char *usual = length_unit_metres(name) > 0 ? length_unit_name(length_unit_metres(name)) : name;
    int k = 0;
    while (k < factors->count && strcmp(factors->names[k], usual) != 0)
        k++;
    if (k == MOST_FACTORS || length >= LONGEST_NAME)
        return false;
    string_copy(factors->names[k], LONGEST_NAME, usual);
    factors->powers[k] += power;
    factors->count += k == factors->count;
    return true;
}

/* False for anything but names with whole powers, such as "m s-1", "kg/m^2" or "W*m**-2". */
static bool parse_factors(const char *text, Factors *factors)
{
    while (*text != '\0' && strcmp(text, "1") != 0) {
        const int sign = *text == '/' ? -1 : 1;
        text += strspn(text, "/* ");
        size_t length = 0;
        while (isalpha((unsigned char)text[length]) || text[length] == '_')
            length++;
        const char *exponent =
            text + length + (text[length] == '^') + (strncmp(text + length, "**", 2) == 0 ? 2 : 0);
        char *end = NULL;
        const long power = is_digit(exponent[*exponent == '-']) ? strtol(exponent, &end, 10) : 1;
        if (length == 0 || labs(power) > HIGHEST_POWER ||
            !add_factor(factors, text, length, sign * (int)power))
            return false;
        text = end ? end : exponent;
        text += strspn(text, " ");
    }
    return true;
}

void units_multiply(char *units, size_t capacity, const char *other)
{
    SCOPED(text_free) Text product = {0};
    Factors factors = {0};
    if (units[0] == '\0' || other[0] == '\0') {
        units[0] = '\0';
        return;
    }
    if (!parse_factors(units, &factors) || !parse_factors(other, &factors)) {
        factors.count = 0;
        text_add(&product, "(%s) (%s)", units, other);
    }
    for (int k = 0; k < factors.count; k++) {
        if (factors.powers[k] != 0)
            text_add(&product, "%s%s", product.length > 0 ? " " : "", factors.names[k]);
        if (factors.powers[k] != 0 && factors.powers[k] != 1)
            text_add(&product, "%d", factors.powers[k]);
    }
    string_copy(units, capacity, product.length > 0 ? text_string(&product) : "1");
}

void units_typeset(const char *units, Text *text)
{
    Factors factors = {0};
    if (!parse_factors(units, &factors) || factors.count == 0) {
        text_add(text, "%s", units);
        return;
    }
    for (int k = 0; k < factors.count; k++) {
        for (char *c = factors.names[k]; (c = strchr(c, '_')) != NULL;)
            *c = ' ';
        text_add(text, "%s%s", k > 0 ? " " : "", factors.names[k]);
        if (factors.powers[k] != 1)
            text_add_exponent(text, factors.powers[k]);
    }
}

void text_add_exponent(Text *text, int exponent)
{
    static const char *const raised[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    char digits[NUMBER_CAPACITY];
    snprintf(digits, sizeof digits, "%d", exponent);
    for (const char *digit = digits; *digit != '\0'; digit++)
        text_add(text, "%s", *digit == '-' ? "⁻" : raised[*digit - '0']);
}

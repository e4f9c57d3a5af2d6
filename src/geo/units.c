#include "geo/units.h"

#include "base/core/number.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <udunits2.h>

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
    const char *usual = length_unit_metres(name) > 0 ? named_unit_find(name)->name : name;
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

/* ---- Conversion ---- */

/* NULL if it is not installed. It stays loaded. */
static const ut_system *database(void)
{
    static ut_system *system;
    static bool was_sought;
    if (!was_sought)
        system = ut_read_xml(NULL);
    was_sought = true;
    return system;
}

/* Puts the names of our table in the words of UDUNITS, also inside a product. */
static void respell(const char *units, Text *text)
{
    Factors factors = {0};
    const NamedUnit *whole = named_unit_find(units);
    if (whole || !parse_factors(units, &factors) || factors.count == 0) {
        text_add(text, "%s", whole ? whole->name : units);
        return;
    }
    for (int k = 0; k < factors.count; k++) {
        const NamedUnit *named = named_unit_find(factors.names[k]);
        text_add(text, "%s%s^%d", k > 0 ? "*" : "", named ? named->name : factors.names[k],
                 factors.powers[k]);
    }
}

/* NULL if it is no unit. The caller frees it. */
static ut_unit *parse_unit(const char *units)
{
    SCOPED(text_free) Text text = {0};
    /* Its scanner would echo a line end. */
    if (strchr(units, '\n') == NULL)
        respell(units, &text);
    /* The library would print its own complaints. */
    const ut_error_message_handler earlier = ut_set_error_message_handler(ut_ignore);
    ut_unit *unit = database() && text.length > 0 ? ut_parse(database(), text_string(&text), UT_UTF8) : NULL;
    ut_set_error_message_handler(earlier);
    return unit;
}

static void release_unit(ut_unit **unit)
{
    ut_free(*unit);
}

static UnitMatch match_in_database(const char *from, const char *to, Scaling *scaling)
{
    SCOPED(release_unit) ut_unit *source = parse_unit(from);
    SCOPED(release_unit) ut_unit *target = parse_unit(to);
    if (source == NULL || target == NULL)
        return strcasecmp(from, to) == 0 ? UNITS_CONVERT : UNITS_UNKNOWN;
    const ut_error_message_handler earlier = ut_set_error_message_handler(ut_ignore);
    cv_converter *converter = ut_get_converter(source, target);
    ut_set_error_message_handler(earlier);
    if (converter == NULL)
        return UNITS_INCOMPATIBLE;
    const double offset = cv_convert_double(converter, 0);
    const Scaling found = {cv_convert_double(converter, 1) - offset, offset};
    const double probe = cv_convert_double(converter, 10);
    cv_free(converter);
    /* UDUNITS also converts to reciprocals and to logarithms. */
    if (!isnormal(found.factor) || !(fabs(scaling_apply(found, 10) - probe) <= 1e-9 * fabs(probe)))
        return UNITS_INCOMPATIBLE;
    *scaling = (Scaling){fabs(found.factor - 1) < 1e-14 ? 1 : found.factor, offset};
    return UNITS_CONVERT;
}

UnitMatch units_match(const char *from, const char *to, Scaling *scaling)
{
    *scaling = NO_SCALING;
    const NamedUnit *source = named_unit_find(from);
    const NamedUnit *target = named_unit_find(to);
    if (strcmp(from, to) == 0 || (source && source == target))
        return UNITS_CONVERT;
    /* Files give the same salinities as "1" and as "1e-3". */
    double numbers[2];
    if (number_parse(from, &numbers[0]) && number_parse(to, &numbers[1]))
        return numbers[0] == numbers[1] ? UNITS_CONVERT : UNITS_UNKNOWN;
    if (!source || !target || source->dimension == DIMENSION_OTHER || target->dimension == DIMENSION_OTHER)
        return match_in_database(from, to, scaling);
    if (source->dimension != target->dimension)
        return UNITS_INCOMPATIBLE;
    *scaling = (Scaling){source->size / target->size, (source->zero - target->zero) / target->size};
    return UNITS_CONVERT;
}

bool units_are_known(const char *units)
{
    SCOPED(release_unit) ut_unit *unit = named_unit_find(units) ? NULL : parse_unit(units);
    return unit || named_unit_find(units);
}

Status units_convert(const char *from, const char *to, Scaling *scaling)
{
    const UnitMatch match = units_match(from, to, scaling);
    if (match == UNITS_CONVERT)
        return DRAPE_OK;
    if (match == UNITS_INCOMPATIBLE || (units_are_known(from) && units_are_known(to)))
        return REFUSE("%s cannot be converted to %s; choose a unit of the same kind", from, to);
    if (database() == NULL)
        return REFUSE("the database of UDUNITS-2 cannot be read; name its udunits2.xml in UDUNITS2_XML_PATH");
    return REFUSE("'%s' is no known unit; write units as in m, cm/yr or 'kg m-2'",
                  units_are_known(from) ? to : from);
}

bool units_agree(const char *one, const char *other)
{
    Scaling scaling;
    return one[0] == '\0' || other[0] == '\0' ||
           (units_match(one, other, &scaling) == UNITS_CONVERT && scaling_is_idle(scaling));
}

/* ---- Products ---- */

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

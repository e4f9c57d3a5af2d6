#include "input/text/text_number.h"

#include "base/core/number.h"

#include <math.h>
#include <string.h>

enum { LONGEST_RESPELT = 64 };

/* A number written again in the plain way. */
typedef struct Respelt {
    char text[LONGEST_RESPELT + 2];
    int groups;     /* separators of thousands */
    bool uses_mark; /* they are points or commas */
} Respelt;

static size_t prefix_length(const char *text, const char *const *prefixes, int count)
{
    for (int i = 0; i < count; i++)
        if (strncmp(text, prefixes[i], strlen(prefixes[i])) == 0)
            return strlen(prefixes[i]);
    return 0;
}

/* Tables copied from print have a minus sign, U+2212, or a dash. */
static size_t minus_length(const char *text)
{
    static const char *const signs[] = {"-", "\xE2\x88\x92", "\xE2\x80\x93"};
    return prefix_length(text, signs, COUNT_OF(signs));
}

/* The other mark, an apostrophe, or a space of some width. */
static size_t separator_length(const char *text, char decimal_mark)
{
    const char *const separators[] = {decimal_mark == '.' ? "," : ".",
                                      "'",
                                      " ",
                                      "\xA0",
                                      "\xC2\xA0",
                                      "\xE2\x80\xAF",
                                      "\xE2\x80\x89",
                                      "\xE2\x80\x99"};
    return prefix_length(text, separators, COUNT_OF(separators));
}

static size_t count_digits(const char *text, const char *end)
{
    const char *c = text;
    while (c < end && is_digit(*c))
        c++;
    return (size_t)(c - text);
}

static const char *copy_whole_part(const char *text, const char *end, char decimal_mark, Respelt *respelt)
{
    const size_t leading = count_digits(text, end);
    const char *separator = text + leading;
    const bool may_group = leading >= 1 && leading <= 3 && *text != '0' && separator < end;
    const size_t gap = may_group ? separator_length(separator, decimal_mark) : 0;
    strncat(respelt->text, text, leading);
    for (text = separator; gap > 0 && text + gap < end && strncmp(text, separator, gap) == 0 &&
                           count_digits(text + gap, end) == 3;
         text += gap + 3) {
        strncat(respelt->text, text + gap, 3);
        respelt->groups++;
    }
    respelt->uses_mark = respelt->groups > 0 && (*separator == '.' || *separator == ',');
    return text;
}

static bool respell(const Field *field, char decimal_mark, Respelt *respelt, double *number)
{
    *respelt = (Respelt){0};
    const size_t minus = minus_length(field->start);
    const char *start = field->start + (minus > 0 ? minus : *field->start == '+');
    if (field->end - field->start > LONGEST_RESPELT || start >= field->end ||
        !(is_digit(*start) || *start == decimal_mark))
        return false;
    respelt->text[0] = minus > 0 ? '-' : '+';
    const char *rest = copy_whole_part(start, field->end, decimal_mark, respelt);
    if (memchr(rest, '\0', (size_t)(field->end - rest)))
        return false;
    /* Fortran drops the E from an exponent of three digits: 1.5-100. */
    const char *sign =
        *rest == decimal_mark && rest < field->end ? rest + 1 + count_digits(rest + 1, field->end) : NULL;
    if (sign && sign + 4 == field->end && (*sign == '-' || *sign == '+') && sign[1] >= '1' &&
        sign[1] <= '3') {
        strncat(respelt->text, rest, (size_t)(sign - rest));
        strncat(respelt->text, "e", 2);
        rest = sign;
    }
    strncat(respelt->text, rest, (size_t)(field->end - rest));
    const char *end = number_scan(respelt->text, decimal_mark, number);
    return end != NULL && *end == '\0' && end[-1] != ',';
}

static bool is_evident(const Respelt *respelt, char decimal_mark)
{
    return !respelt->uses_mark || respelt->groups > 1 || strchr(respelt->text, decimal_mark) != NULL;
}

bool field_read_number(const Field *field, const Dialect *dialect, double *number)
{
    const char mark = dialect->decimal_mark;
    Respelt respelt;
    if (number_scan(field->start, mark, number) == field->end)
        return field->end[-1] != ',' && isfinite(*number);
    return respell(field, mark, &respelt, number) && isfinite(*number) &&
           (dialect->groups_thousands || is_evident(&respelt, mark));
}

bool field_proves_grouping(const Field *field, char decimal_mark)
{
    Respelt respelt;
    double number = 0;
    return memchr(field->start, decimal_mark == '.' ? ',' : '.', (size_t)(field->end - field->start)) &&
           respell(field, decimal_mark, &respelt, &number) && respelt.uses_mark &&
           is_evident(&respelt, decimal_mark);
}

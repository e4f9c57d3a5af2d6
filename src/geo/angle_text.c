#include "geo/angle_text.h"

#include "base/core/number.h"
#include "base/core/text.h"

#include <ctype.h>
#include <string.h>

enum { PARTS = 3, MOST_MARKS = 10, MOST_DIGITS = 18 };

/* In UTF-8 and in Windows-1252, and the longer of two first. A doubled quote is how CSV escapes one. */
static const char *const MARKS[PARTS][MOST_MARKS] = {
    {"°", "º", "˚", "\xB0", "\xBA", "deg", "d"},
    {"'", "′", "’", "´", "\x92", "\xB4", "min", "m"},
    {"\"\"", "\"", "''", "″", "”", "′′", "’’", "\x94", "sec", "s"}};

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " ");
}

static const char *scan_hemisphere(const char *text, char *hemisphere)
{
    const char letter = (char)toupper((unsigned char)*text);
    if (*hemisphere != 0 || letter == '\0' || strchr("NSEW", letter) == NULL)
        return text;
    *hemisphere = letter;
    return skip_blanks(text + 1);
}

/* Without an exponent, since "12E" and "12d30" mean something else here. */
static const char *scan_part(const char *text, char decimal_mark, double *number, bool *has_fraction)
{
    uint64_t digits = 0;
    const char *mark = scan_digits(text, &digits);
    *has_fraction = *mark == decimal_mark && is_digit(mark[1]);
    const char *end = *has_fraction ? scan_digits(mark + 1, &digits) : mark;
    if (end - text > MOST_DIGITS + 1)
        return NULL;
    *number = (double)digits / POWERS_OF_TEN[end - mark - *has_fraction];
    return end;
}

static size_t mark_length(const char *text, int part)
{
    for (int i = 0; i < MOST_MARKS && MARKS[part][i]; i++)
        if (strncmp(text, MARKS[part][i], strlen(MARKS[part][i])) == 0)
            return strlen(MARKS[part][i]);
    return 0;
}

/* Returns the end, or NULL. `*is_fine` tells that there is more than whole degrees. */
static const char *scan_parts(const char *text, char decimal_mark, Angle *angle, bool *is_fine)
{
    static const double per_degree[PARTS] = {1, 60, 3600};
    bool has_fraction = false;
    bool is_lettered = false;
    for (int part = 0; part < PARTS && is_digit(*text) && !has_fraction; part++) {
        double number = 0;
        text = scan_part(text, decimal_mark, &number, &has_fraction);
        if (text == NULL || (part > 0 && number > 60))
            return NULL;
        angle->degrees += number / per_degree[part];
        *is_fine = has_fraction || part > 0;
        text = skip_blanks(text);
        /* An "s" means seconds only after "d" and "m", and otherwise south. */
        const size_t mark = *text == 's' && !is_lettered ? 0 : mark_length(text, part);
        is_lettered = mark > 0 && isalpha((unsigned char)*text);
        angle->is_marked = angle->is_marked || (mark > 0 && (part == 0) != is_lettered);
        const bool is_parted = mark == 0 && (*text == ':' || *text == '-') && is_digit(text[1]);
        text = skip_blanks(text + mark + is_parted);
    }
    return text;
}

bool angle_parse(const char *text, char decimal_mark, Angle *angle)
{
    static const char minus[] = "−";
    const bool has_capital = strpbrk(text, "NSEW") != NULL; /* "12.5s" is more often a duration */
    *angle = (Angle){0};
    text = scan_hemisphere(text, &angle->hemisphere);
    const size_t minus_length = strncmp(text, minus, strlen(minus)) == 0 ? strlen(minus) : *text == '-';
    text += minus_length > 0 ? minus_length : *text == '+';
    bool is_fine = false;
    text = is_digit(*text) ? scan_parts(text, decimal_mark, angle, &is_fine) : NULL;
    if (text == NULL || *scan_hemisphere(text, &angle->hemisphere) != '\0' ||
        (minus_length > 0 && angle->hemisphere != 0))
        return false;
    angle->is_marked = angle->is_marked || (has_capital && is_fine);
    const double most = hemisphere_is_of_latitude(angle->hemisphere) ? 90 : 360;
    if (angle->degrees > most)
        return false;
    if (minus_length > 0 || hemisphere_is_negative(angle->hemisphere))
        angle->degrees = -angle->degrees;
    return true;
}

char hemisphere_find(const char *word)
{
    return (char)(string_is_one_of(word, "n|s|e|w|north|south|east|west") ? toupper((unsigned char)word[0])
                                                                          : 0);
}

#include "input/text/text_cells.h"

#include "base/core/box.h"
#include "base/core/number.h"
#include "input/text/text_field.h"

#include <string.h>

static bool parts_cells(char c)
{
    return c == ',' || c == ';' || c == '\t' || c == '|' || is_line_end(c);
}

/* NULL if the quote is not closed at the end of a cell, or would swallow something like a row. */
static char *find_closing_quote(char *opening, const char *end)
{
    const char *limit = opening + min64(end - opening, LONGEST_BROKEN_CELL - 1);
    bool is_broken = false;
    for (char *c = opening + 1; c < limit; c++) {
        if (is_broken && is_digit(c[-1]) && parts_cells(*c) && !is_line_end(*c))
            return NULL;
        is_broken = is_broken || is_line_end(*c);
        if (*c != '"')
            continue;
        if (c + 1 == end || parts_cells(c[1]))
            return c;
        if (*++c != '"')
            return NULL;
    }
    return NULL;
}

void cells_join_lines(char *text, int64_t length)
{
    const char *end = text + length;
    for (char *c = text; (c = memchr(c, '"', (size_t)(end - c))) != NULL; c++) {
        /* A quote on its own is a ditto mark. */
        const bool opens = (c == text || parts_cells(c[-1])) && c + 1 < end && !parts_cells(c[1]);
        for (const char *closing = opens ? find_closing_quote(c, end) : NULL; closing && c < closing; c++)
            *c = (char)(is_line_end(*c) ? ' ' : *c);
    }
}

#include "base/core/text.h"

#include "base/core/memory.h"
#include "base/core/number.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool make_room(Text *text, int64_t count)
{
    if (text->status == DRAPE_OK)
        text->status = RESERVE(text->data, text->capacity, text->length + count + 1);
    return text->status == DRAPE_OK;
}

void text_add(Text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int count = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (count < 0 || !make_room(text, count))
        return;
    va_start(arguments, format);
    text->length += vsnprintf(text->data + text->length, (size_t)count + 1, format, arguments);
    va_end(arguments);
}

void text_add_bytes(Text *text, const char *bytes, int64_t count)
{
    if (!make_room(text, count))
        return;
    memcpy(text->data + text->length, bytes, (size_t)count);
    text->length += count;
    text->data[text->length] = '\0';
}

void text_add_number(Text *text, double number)
{
    if (make_room(text, NUMBER_CAPACITY))
        text->length += number_format(number, text->data + text->length);
}

void text_add_shell_word(Text *text, const char *word)
{
    bool plain = *word != '\0';
    for (const char *c = word; *c; c++)
        plain = plain && (isalnum((unsigned char)*c) || strchr("+-_.,/=:@%", *c));
    if (plain) {
        text_add(text, "%s", word);
        return;
    }
    text_add(text, "'");
    for (const char *c = word; *c; c++) {
        if (*c == '\'')
            text_add(text, "'\\''");
        else
            text_add_bytes(text, c, 1);
    }
    text_add(text, "'");
}

static bool is_continuation_byte(unsigned char byte)
{
    return (byte & 0xC0) == 0x80;
}

static bool is_utf8(const unsigned char *c, const unsigned char *end)
{
    while (c < end) {
        const int lead = *c++;
        if (lead >= 0x80 && (lead < 0xC2 || lead > 0xF4))
            return false;
        const int continuation_bytes = (lead >= 0xC2) + (lead >= 0xE0) + (lead >= 0xF0);
        for (int i = 0; i < continuation_bytes; i++, c++)
            if (c == end || !is_continuation_byte(*c))
                return false;
    }
    return true;
}

void text_add_character(Text *text, uint32_t code)
{
    static const unsigned char leads[] = {0, 0xC0, 0xE0, 0xF0};
    const int continuation_bytes = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    char bytes[4] = {(char)(leads[continuation_bytes] | code >> 6 * continuation_bytes)};
    for (int i = 1; i <= continuation_bytes; i++)
        bytes[i] = (char)(0x80 | (code >> 6 * (continuation_bytes - i) & 0x3F));
    text_add_bytes(text, bytes, continuation_bytes + 1);
}

void text_add_decoded(Text *text, const char *start, const char *end)
{
    /* The code points of the bytes 0x80 to 0x9F, where Windows-1252 differs from Latin-1. */
    static const uint16_t windows[32] = {0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021,
                                         0x2C6,  0x2030, 0x160,  0x2039, 0x152,  0x8D,   0x17D,  0x8F,
                                         0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                         0x2DC,  0x2122, 0x161,  0x203A, 0x153,  0x9D,   0x17E,  0x178};
    const bool already_utf8 = is_utf8((const unsigned char *)start, (const unsigned char *)end);
    for (const char *c = start; c < end; c++) {
        const uint32_t code = (unsigned char)*c;
        if (code >= 0x80 && !already_utf8)
            text_add_character(text, code < 0xA0 ? windows[code - 0x80] : code);
        else if (code < ' ' || code == 0x7F)
            text_add_bytes(text, " ", 1);
        else
            text_add_bytes(text, c, 1);
    }
}

/* The bytes of the space at `c` in UTF-8, or 0 for any other character. */
static int space_length(const unsigned char *c, bool *has_width)
{
    const bool is_three_bytes = (c[0] & 0xF0) == 0xE0 && c[1] != 0 && c[2] != 0;
    const int code = is_three_bytes ? (c[0] & 0x0F) << 12 | (c[1] & 0x3F) << 6 | (c[2] & 0x3F) : 0;
    *has_width = code != 0x200B && code != 0x2060 && code != 0xFEFF;
    if (!*has_width || (code >= 0x2000 && code <= 0x200A) || code == 0x202F || code == 0x205F ||
        code == 0x3000)
        return 3;
    return c[0] == 0xC2 && c[1] == 0xA0 ? 2 : c[0] == ' ';
}

void text_tidy_spaces(Text *text)
{
    int64_t length = 0;
    for (int64_t i = 0; i < text->length;) {
        bool has_width = true;
        const int space = space_length((const unsigned char *)text->data + i, &has_width);
        if (space == 0)
            text->data[length++] = text->data[i];
        else if (has_width && length > 0)
            text->data[length++] = ' ';
        i += space > 0 ? space : 1;
    }
    while (length > 0 && text->data[length - 1] == ' ')
        length--;
    text_resize(text, length);
}

void text_resize(Text *text, int64_t length)
{
    if (length > text->length && !make_room(text, length - text->length))
        return;
    text->length = length;
    if (text->data)
        text->data[length] = '\0';
}

const char *text_string(const Text *text)
{
    return text->length > 0 ? text->data : "";
}

void text_clear(Text *text)
{
    text->length = 0;
}

void text_free(Text *text)
{
    free(text->data);
    *text = (Text){0};
}

Status words_add_bytes(Words *words, const char *bytes, int64_t count)
{
    TRY(RESERVE(words->items, words->capacity, words->count + 1));
    TRY(ALLOCATE(words->items[words->count], count + 1));
    memcpy(words->items[words->count], bytes, (size_t)count);
    words->count++;
    return DRAPE_OK;
}

Status words_add(Words *words, const char *word)
{
    return words_add_bytes(words, word, (int64_t)strlen(word));
}

Status words_split(Words *words, const char *list, char separator)
{
    for (const char *start = list; start != NULL;) {
        const char *next = strchr(start, separator);
        const char *end = next ? next : start + strlen(start);
        while (start < end && isspace((unsigned char)*start))
            start++;
        while (end > start && isspace((unsigned char)end[-1]))
            end--;
        TRY(words_add_bytes(words, start, end - start));
        start = next ? next + 1 : NULL;
    }
    return DRAPE_OK;
}

void words_free(Words *words)
{
    for (int i = 0; i < words->count; i++)
        free(words->items[i]);
    free(words->items);
    *words = (Words){0};
}

void string_copy(char *to, size_t capacity, const char *from)
{
    size_t length = strnlen(from, capacity - 1);
    while (length > 0 && is_continuation_byte((unsigned char)from[length]))
        length--;
    memmove(to, from, length);
    to[length] = '\0';
}

bool string_is_one_of(const char *word, const char *choices)
{
    const size_t length = strlen(word);
    for (const char *choice = choices;; choice++) {
        const size_t choice_length = strcspn(choice, "|");
        if (choice_length == length && strncasecmp(word, choice, length) == 0)
            return true;
        choice += choice_length;
        if (*choice == '\0')
            return false;
    }
}

bool string_ends_with(const char *string, const char *ending)
{
    const size_t length = strlen(string);
    return length >= strlen(ending) && strcasecmp(string + length - strlen(ending), ending) == 0;
}

int string_distance(const char *from, const char *to)
{
    enum { LONGEST = 64 };
    const int length = (int)strnlen(to, LONGEST);
    int row[LONGEST + 1] = {0};
    for (int j = 0; j <= length; j++)
        row[j] = j;
    for (int i = 0; from[i] != '\0'; i++) {
        int diagonal = row[0];
        row[0] = i + 1;
        for (int j = 1; j <= length; j++) {
            const int by_substitution = diagonal + (tolower((unsigned char)from[i]) != to[j - 1]);
            const int by_insertion_or_deletion = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = by_substitution < by_insertion_or_deletion ? by_substitution : by_insertion_or_deletion;
        }
    }
    return row[length];
}

#include "base/io/text_document.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { LARGEST_DOCUMENT = 64 << 20 };

/* Windows PowerShell writes UTF-16, with a byte-order mark. Anything else stays as it is. */
static void decode_utf16(Text *content)
{
    const unsigned char *bytes = (const unsigned char *)text_string(content);
    const int low = bytes[0] == 0xFE ? 1 : 0; /* the offset of the low byte in each unit */
    if (content->length < 2 || bytes[low] != 0xFF || bytes[1 - low] != 0xFE)
        return;
    Text decoded = {.status = content->status};
    uint32_t plane = 0; /* what the first half of a surrogate pair gives */
    for (int64_t i = 2; i + 1 < content->length; i += 2) {
        const uint32_t unit = bytes[i + low] + 256U * bytes[i + 1 - low];
        const bool starts_pair = (unit & 0xFC00) == 0xD800;
        if (!starts_pair)
            text_add_character(&decoded, plane ? plane + (unit & 0x3FF) : unit);
        plane = starts_pair ? 0x10000 + ((unit & 0x3FF) << 10) : 0;
    }
    text_free(content);
    *content = decoded;
}

Status document_read(Document *document, const char *path, const char *kind)
{
    Text *content = &document->content;
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return REFUSE("%s: cannot open the %s: %s; check the path", path, kind, strerror(errno));
    char block[4096];
    while (content->length <= LARGEST_DOCUMENT) {
        const size_t count = fread(block, 1, sizeof block, file);
        if (count == 0)
            break;
        text_add_bytes(content, block, (int64_t)count);
    }
    const int code = ferror(file) ? errno : 0;
    fclose(file);
    if (code != 0)
        return REFUSE("%s: cannot read the %s: %s; check the path", path, kind, strerror(code));
    if (content->length > LARGEST_DOCUMENT)
        return REFUSE("%s: is over 64 MB, so it is no %s; check the path", path, kind);
    decode_utf16(content);
    if ((int64_t)strlen(text_string(content)) < content->length)
        return REFUSE("%s: is not text; save the %s as UTF-8 text", path, kind);
    document->next = strncmp(text_string(content), "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    return content->status;
}

char *document_next_line(Document *document)
{
    if (document->next >= document->content.length)
        return NULL;
    char *line = document->content.data + document->next;
    char *end = line + strcspn(line, "\r\n");
    const int line_end_length = end[0] == '\r' && end[1] == '\n' ? 2 : 1;
    document->next += end - line + line_end_length;
    document->line++;
    *end = '\0';
    return line;
}

void document_free(Document *document)
{
    text_free(&document->content);
}

/* Lines copied from a web page bring no-break spaces. */
int blank_length(const char *text)
{
    if (strncmp(text, "\xC2\xA0", 2) == 0)
        return 2;
    return isspace((unsigned char)*text) ? 1 : 0;
}

char *string_trim(char *string)
{
    while (blank_length(string) > 0)
        string += blank_length(string);
    char *end = string;
    for (char *c = string; *c;) {
        const int blank = blank_length(c);
        c += blank > 0 ? blank : 1;
        if (blank == 0)
            end = c;
    }
    *end = '\0';
    return string;
}

char *string_unquote(char *string)
{
    const size_t length = strlen(string);
    if (length < 2 || (string[0] != '"' && string[0] != '\'') || string[length - 1] != string[0])
        return string;
    string[length - 1] = '\0';
    return string + 1;
}

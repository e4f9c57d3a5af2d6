#include "input/text/text_file.h"

#include "base/core/box.h"
#include "base/core/memory.h"
#include "input/text/text_cells.h"

#include <inttypes.h>
#include <string.h>

enum { COUNTING_BLOCK = 1 << 20, INSPECTED_BYTES = 256, SHORTEST_TABLE = 8 };

typedef struct Encoding {
    const char *name; /* NULL if the bytes need no conversion */
    int mark_bytes;
} Encoding;

static Encoding detect_encoding(const unsigned char *head, int64_t length)
{
    static const struct {
        const char *mark;
        Encoding encoding;
    } marks[] = {{"\xEF\xBB\xBF", {NULL, 3}},
                 {"\xFF\xFE\0\0", {"UTF-32LE", 4}},
                 {"\0\0\xFE\xFF", {"UTF-32BE", 4}},
                 {"\xFF\xFE", {"UTF-16LE", 2}},
                 {"\xFE\xFF", {"UTF-16BE", 2}}};
    for (int i = 0; i < COUNT_OF(marks); i++) {
        const int bytes = marks[i].encoding.mark_bytes;
        if (length >= bytes && memcmp(head, marks[i].mark, (size_t)bytes) == 0)
            return marks[i].encoding;
    }
    /* Without a mark, UTF-16 shows in its digits and separators, which are half zeros. */
    int64_t ascii[2] = {0};
    const int64_t units = min64(length, INSPECTED_BYTES) / 2;
    for (int64_t i = 0; i < units; i++)
        for (int low = 0; low < 2; low++)
            ascii[low] += head[2 * i + 1 - low] == 0 && head[2 * i + low] >= '\t' && head[2 * i + low] < 0x7F;
    if (2 * max64(ascii[0], ascii[1]) <= units)
        return (Encoding){0};
    return (Encoding){ascii[0] > ascii[1] ? "UTF-16LE" : "UTF-16BE", 0};
}

bool text_file_recognise(const unsigned char *head, int64_t length)
{
    if (detect_encoding(head, length).name)
        return true;
    /* A short table may be padded with zeros. */
    const unsigned char *last_line_end = memrchr(head, '\n', (size_t)length);
    int64_t filled = length;
    while (filled > 0 && head[filled - 1] == 0)
        filled--;
    if (last_line_end && last_line_end + 1 == head + filled && filled > SHORTEST_TABLE)
        length = filled;
    int64_t controls = 0;
    for (int64_t i = 0; i < min64(length, INSPECTED_BYTES); i++)
        controls += head[i] < '\t' || (head[i] > '\r' && head[i] < 0x1A);
    return 32 * controls <= min64(length, INSPECTED_BYTES);
}

Status text_file_open(TextFile *file, Bytes *bytes, const char *encoding)
{
    unsigned char head[INSPECTED_BYTES];
    int64_t length = 0;
    TRY(bytes_read(bytes, 0, sizeof head, head, &length));
    const Encoding found = detect_encoding(head, length);
    const Codec codec =
        codec_for_characters(found.mark_bytes > 0 || encoding == NULL ? found.name : encoding);
    *file = (TextFile){bytes, codec.name ? 0 : found.mark_bytes};
    if (codec.name == NULL)
        return DRAPE_OK;
    void *trial = codec.start(codec.name);
    if (trial == NULL)
        return REFUSE("--encoding %s: is not known here; 'iconv -l' lists those that are", codec.name);
    codec.end(trial);
    return bytes_decode(bytes, &codec, found.mark_bytes);
}

static Status add_bytes(const TextFile *file, int64_t first, int64_t count, Text *text)
{
    TRY(RESERVE(text->data, text->capacity, text->length + count + 1 + TEXT_SLACK));
    int64_t got = 0;
    TRY(bytes_read(file->bytes, file->origin + first, count, text->data + text->length, &got));
    text->length += got;
    text->data[text->length] = '\0';
    return DRAPE_OK;
}

Status text_file_read(const TextFile *file, int64_t first, int64_t count, Text *text)
{
    const int64_t before = min64(first, LONGEST_BROKEN_CELL);
    const int64_t start = text->length;
    TRY(add_bytes(file, first - before, before + count + LONGEST_BROKEN_CELL, text));
    cells_join_lines(text->data + start, text->length - start);
    const int64_t got = max64(min64(text->length - start - before, count), 0);
    memmove(text->data + start, text->data + start + before, (size_t)got);
    text->length = start + got;
    text->data[text->length] = '\n';
    memset(text->data + text->length + 1, 0, TEXT_SLACK);
    return DRAPE_OK;
}

/* Walks from the start until `*position` bytes or `*lines` line ends have passed, and updates both. */
static Status count_lines(const TextFile *file, int64_t *position, int64_t *lines)
{
    SCOPED(text_free) Text block = {0};
    int64_t passed = 0;
    int64_t at = 0;
    for (; at < *position && passed < *lines; at++) {
        if (at % COUNTING_BLOCK == 0) {
            text_clear(&block);
            TRY(add_bytes(file, at, COUNTING_BLOCK + 1, &block));
        }
        if (at % COUNTING_BLOCK == block.length)
            break;
        const char *c = block.data + at % COUNTING_BLOCK;
        passed += c[0] == '\n' || (c[0] == '\r' && c[1] != '\n');
    }
    *position = at;
    *lines = passed;
    return DRAPE_OK;
}

Status text_file_line_at(const TextFile *file, int64_t position, int64_t *line)
{
    *line = INT64_MAX;
    TRY(count_lines(file, &position, line));
    ++*line;
    return DRAPE_OK;
}

Status text_file_refuse_long_line(const TextFile *file, int64_t position)
{
    int64_t line = 0;
    TRY(text_file_line_at(file, position, &line));
    return REFUSE("%s, line %" PRId64 ": is longer than 1 MB; write one point a line", file->bytes->path,
                  line);
}

Status text_file_skip_lines(const TextFile *file, int64_t lines, int64_t *position)
{
    *position = INT64_MAX;
    return count_lines(file, position, &lines);
}

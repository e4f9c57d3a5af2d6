#include "input/text_file.h"

#include "base/box.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { COUNTING_BLOCK = 1 << 20 };

static void detect_encoding(const unsigned char *head, int64_t length, TextFile *file)
{
    file->unit_bytes = 1;
    if (length >= 3 && memcmp(head, "\xEF\xBB\xBF", 3) == 0)
        file->origin = 3;
    if (length < 4)
        return;
    for (int low = 0; low < 2; low++) {
        const bool marked = head[low] == 0xFF && head[1 - low] == 0xFE;
        const bool looks_so = head[low] && head[2 + low] && !head[1 - low] && !head[3 - low];
        if (marked || looks_so) {
            file->unit_bytes = 2;
            file->low_byte = low;
            file->origin = marked ? 2 : 0;
        }
    }
}

bool text_file_recognise(const unsigned char *head, int64_t length)
{
    TextFile file = {0};
    detect_encoding(head, length, &file);
    for (int64_t i = 0; i + file.unit_bytes <= min64(length, 256); i += file.unit_bytes)
        if (head[i] == 0 && head[i + file.unit_bytes - 1] == 0)
            return false;
    return true;
}

Status text_file_open(TextFile *file, const char *path)
{
    *file = (TextFile){.path = path, .descriptor = open(path, O_RDONLY)};
    struct stat facts;
    file->is_open = file->descriptor >= 0;
    if (!file->is_open || fstat(file->descriptor, &facts) != 0)
        return REFUSE("%s: cannot open: %s; check the path", path, strerror(errno));
    unsigned char head[4] = {0};
    detect_encoding(head, pread(file->descriptor, head, sizeof head, 0), file);
    file->length = (facts.st_size - file->origin) / file->unit_bytes;
    return DRAPE_OK;
}

static Status read_bytes(const TextFile *file, int64_t offset, int64_t count, char *bytes)
{
    for (int64_t done = 0; done < count;) {
        const ssize_t got = pread(file->descriptor, bytes + done, (size_t)(count - done), offset + done);
        if (got == 0)
            return REFUSE("%s: shrank while it was read; wait until it is complete", file->path);
        if (got < 0 && errno != EINTR)
            return FAIL("%s: cannot read: %s", file->path, strerror(errno));
        done += max64(got, 0);
    }
    return DRAPE_OK;
}

static char narrow(unsigned char high, unsigned char low)
{
    const bool is_minus_sign = high == 0x22 && low == 0x12;
    if (high == 0)
        return (char)low;
    return is_minus_sign ? '-' : '_';
}

Status text_file_read(const TextFile *file, int64_t first, int64_t count, Text *text)
{
    count = max64(min64(count, file->length - first), 0);
    TRY(RESERVE(text->data, text->capacity, text->length + count * file->unit_bytes + 2));
    char *fresh = text->data + text->length;
    TRY(read_bytes(file, file->origin + first * file->unit_bytes, count * file->unit_bytes, fresh));
    for (int64_t i = 0; file->unit_bytes == 2 && i < count; i++)
        fresh[i] = narrow((unsigned char)fresh[2 * i + 1 - file->low_byte],
                          (unsigned char)fresh[2 * i + file->low_byte]);
    fresh[count] = '\n';
    fresh[count + 1] = '\0';
    text->length += count;
    return DRAPE_OK;
}

/* Walks from the start until `*position` characters or `*lines` line ends have passed, and updates both. */
static Status count_lines(const TextFile *file, int64_t *position, int64_t *lines)
{
    SCOPED(text_free) Text block = {0};
    const int64_t end = min64(*position, file->length);
    int64_t passed = 0;
    int64_t at = 0;
    for (; at < end && passed < *lines; at++) {
        if (at % COUNTING_BLOCK == 0) {
            text_clear(&block);
            TRY(text_file_read(file, at, COUNTING_BLOCK + 1, &block));
        }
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

Status text_file_skip_lines(const TextFile *file, int64_t lines, int64_t *position)
{
    *position = INT64_MAX;
    return count_lines(file, position, &lines);
}

void text_file_free(TextFile *file)
{
    if (file->is_open)
        close(file->descriptor);
    file->is_open = false;
}

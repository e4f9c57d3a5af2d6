/* Any LAS file is refused by name, or gives as many points as its header counts. */
#include "target.h"

#include "input/formats/formats.h"
#include "input/table/selection.h"

#include <string.h>

enum { FULL_HEADER = 375, RECORD_HEAD = 54, EXTENDED_HEAD = 60, POINT_BYTES = 80, POINTS = 3, FORMATS = 11 };

static void put(char *at, uint64_t number, int bytes)
{
    for (int i = 0; i < bytes; i++)
        at[i] = (char)(number >> 8 * i);
}

static void add_record(Text *seed, int head_bytes, const char *user, int id, const char *content,
                       int64_t length)
{
    char head[EXTENDED_HEAD] = {0};
    string_copy(head + 2, 16, user);
    put(head + 18, (uint64_t)id, 2);
    put(head + 20, (uint64_t)length, 2);
    text_add_bytes(seed, head, head_bytes);
    text_add_bytes(seed, content, length);
}

static void add_descriptions(Text *seed, int number)
{
    const uint16_t keys[] = {1,    1, 0, 5, 1024, 0, 1, 1,    3072, 0,     1, number % 2 ? 32767 : 32612,
                             3075, 0, 1, 1, 3076, 0, 1, 9002, 3082, 34736, 1, 0};
    char directory[sizeof keys];
    for (int64_t i = 0; i < COUNT_OF(keys); i++)
        put(directory + 2 * i, keys[i], 2);
    const char extra[192] = {0, 0, (char)(1 + 2 * number), 25, 'r', 'a', 'n', 'g', 'e'};
    add_record(seed, RECORD_HEAD, "LASF_Projection", 34735, directory, sizeof directory);
    add_record(seed, RECORD_HEAD, "LASF_Projection", 34736, "\0\0\0\0\0\0\x59\x40", 8);
    add_record(seed, RECORD_HEAD, "LASF_Spec", 4, extra, sizeof extra);
}

/* One for each point format. */
bool fuzz_seed(int number, Text *seed)
{
    const char zeros[FULL_HEADER] = "LASF";
    text_add_bytes(seed, zeros, FULL_HEADER);
    add_descriptions(seed, number);
    const int64_t points_start = seed->length;
    for (int i = 0; i < POINTS * POINT_BYTES; i++)
        text_add(seed, "%c", 7 * i % 251);
    const int64_t points_end = seed->length;
    add_record(seed, EXTENDED_HEAD, "LASF_Projection", 2112, "GEOGCS[]", 9);
    const struct {
        int place;
        int bytes;
        int64_t number;
    } fields[] = {{6, 2, number},        {24, 1, 1},       {25, 1, min64(number, 4)}, {94, 2, FULL_HEADER},
                  {96, 4, points_start}, {100, 4, 3},      {104, 1, number},          {105, 2, POINT_BYTES},
                  {107, 4, POINTS},      {137, 2, 0x3F84}, {145, 2, 0x3F84},          {153, 2, 0x3F84},
                  {235, 8, points_end},  {243, 4, 1},      {247, 8, POINTS}};
    for (int i = 0; i < COUNT_OF(fields); i++)
        put(seed->data + fields[i].place, (uint64_t)fields[i].number, fields[i].bytes);
    return number < FORMATS;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 4 || memcmp(data, "LASF", 4) != 0 || memmem(data, size, "\x89HDF", 4) != NULL)
        return 0;
    const ReaderSettings settings = {0};
    SCOPED(reader_free) Reader reader = {0};
    SCOPED(text_free) Text crs = {0};
    const char *path = file_holding(data, size);
    if (!accepted(reader_open(&reader, path, &settings, CALENDAR_STANDARD), path))
        return 0;
    Selection selection;
    REQUIRE(selection_make(&reader, NULL, &selection) == DRAPE_OK);
    reader.format->find_crs(&reader, &selection, &crs);
    const int64_t rows = read_everything(&reader);
    REQUIRE(rows == -1 || (rows == reader.rows && 20 * rows <= (int64_t)size));
    return 0;
}

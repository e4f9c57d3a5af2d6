/* Any text is read or refused by name, and the quick ways through numbers and rows agree with the general
 * ones. */
#include "target.h"

#include "base/core/number_words.h"
#include "input/formats/formats.h"
#include "input/table/selection.h"
#include "input/text/text_file.h"
#include "input/text/text_plain.h"
#include "options/input_options.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The first byte of an input chooses the options. */
bool fuzz_seed(int number, Text *seed)
{
    static const char *const seeds[] = {
        "0x,y,z\n1.5,2,3\n-4e2,5.25,NaN\n7,8,9\n",
        "0\xEF\xBB\xBFSurvey of 3 May\r\nX;Y [m];H\r\nm;m;m\r\n---\r\n1,5;1.234,5;3\r\n;;\r\n4;5;6,75\r\n",
        "0# x date time z\n> a\n 1.5D3\t2019-07-02 12:30:05.25 3 # note\n4 2019-07-03T00:00Z 0.15-100\n",
        "0\"\",\"a\",\"b\"\n\"Site \"\"4\"\", north\",\"1,5\",2\n\"B\",3,#N/A\n",
        "0date|h\r25/04/2020 1:30 PM|1\r03/04/2020|2\r",
        "01.234567890123456789e+05,0.0012345678901234567,12345678.12345678\n1,2,3\n",
        "0note,date,time,\"h\r\n(m)\"\n\"one\ntwo\",2019-183T,12:30,1\nx,2019-07-03,1:30 PM,2\n",
        "0lon,lat,z\n70°12'30.5\"W,\"S 33° 5.5'\",1\n-70:12:30,33.5S,2\n",
        "0lat,NS,lon,EW,z\n3.5,S,70,W,1\n4,North,71,e,2\xC2\xA0\n",
        "1a\tb\n1,234\t2\n",
        "2junk 1 2\n1 2 3\n",
        "3\xE4;h\n1;2\n",
        "4t,h\n3.4.20,1\n",
        "51,-99\n2,3\n"};
    static const char wide[] = "0\xFF\xFEx\0,\0\x34\x6C\n\0001\0,\0002\0\n\0";
    if (number < COUNT_OF(seeds))
        text_add(seed, "%s", seeds[number]);
    else
        text_add_bytes(seed, wide, sizeof wide - 1);
    return number <= COUNT_OF(seeds);
}

static void compare_number_scanners(const char *text)
{
    double quick = 0;
    double general = 0;
    const char *end = number_scan_any(text, '.', &general);
    REQUIRE(number_scan_padded(text, '.', &quick) == end && (end == NULL || quick == general));
    REQUIRE(number_scan(text, '.', &quick) == end && (end == NULL || quick == general));
    char *library_end = NULL;
    const double library = strtod(text, &library_end);
    REQUIRE(library_end != end || library == general);
}

static void compare_row_scanners(const char *line, char separator)
{
    static const Words no_words;
    static const PlainColumn columns[] = {{PLAIN_NUMBER, 0}, {PLAIN_SKIP, 0}, {PLAIN_NUMBER, 1}};
    const PlainRows plain = {
        columns, COUNT_OF(columns), {separator, '.', &no_words, false, ORDER_UNKNOWN}, CALENDAR_STANDARD};
    double quick[2];
    Batch batch = {.column_stride = 1, .data = quick};
    if (plain_rows_scan(&plain, line, line + 1, 1, &batch) == line)
        return;
    for (int c = 0; c < COUNT_OF(columns); c++) {
        Field field;
        double number = 0;
        Date date;
        REQUIRE(line != NULL);
        line = field_scan(line, separator, &field);
        REQUIRE(columns[c].action == PLAIN_SKIP ||
                (field_read(&field, &plain.dialect, &number, &date) == FIELD_NUMBER &&
                 number == quick[columns[c].slot]));
    }
    REQUIRE(line == NULL);
}

/* Returns the number of lines. */
static int64_t compare_scanners(const uint8_t *data, size_t size)
{
    static const char ending[TEXT_SLACK] = "\n";
    SCOPED(text_free) Text text = {0};
    text_add_bytes(&text, (const char *)data, (int64_t)size);
    text_add_bytes(&text, ending, sizeof ending);
    int64_t lines = 0;
    for (const char *c = text.data; c < text.data + size; c++) {
        const bool starts_line = c == text.data || is_line_end(c[-1]);
        if (starts_line || !is_digit(c[-1]))
            compare_number_scanners(c);
        for (const char *separator = ",;\t "; starts_line && *separator; separator++)
            compare_row_scanners(c, *separator);
        lines += starts_line;
    }
    return lines;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const settings[][2] = {
        {"quiet", NULL},       {"decimal", "point"}, {"skip", "1"},          {"encoding", "cp1251"},
        {"date-order", "dmy"}, {"nodata", "-99"},    {"separator", "comma"}, {"decimal", "comma"}};
    if (size < 2 || !is_taken_for_text(data + 1, size - 1))
        return 0;
    const int64_t lines = compare_scanners(data + 1, size - 1);
    const char *const *setting = settings[data[0] % COUNT_OF(settings)];
    SCOPED(options_free) Options options = {.command = COMMAND_FIT};
    InputSettings input;
    SCOPED(reader_free) Reader reader = {0};
    REQUIRE(options_set(&options, setting[0], setting[1]) == DRAPE_OK);
    REQUIRE(input_options_parse(&input, &options) == DRAPE_OK);
    const char *path = file_holding(data + 1, size - 1);
    if (!accepted(reader_open(&reader, path, &input.reader, CALENDAR_STANDARD), path))
        return 0;
    Selection selection;
    accepted(selection_make(&reader, NULL, &selection), path);
    REQUIRE(read_everything(&reader) <= lines);
    return 0;
}

/* Any command line or job file is read or refused, and so are the values in it. Each line is one word. */
#include "target.h"

#include "base/core/memory.h"
#include "input/formats/formats.h"
#include "input/source/filter.h"
#include "options/input_options.h"
#include "options/job_file.h"

#include <string.h>

bool fuzz_seed(int number, Text *seed)
{
    static const char *const seeds[] = {
        "in.csv\n--region\n-74/-12/59/85/2019-07-02/2020.5\n--spacing=2,2,3mo\n-omodel.nc\n-q",
        "--where\nclass==2,9\n--where=date >= "
        "2019-07-02\n--memory\n1.5GiB\n--knots\ntime=2000,2001-01-01\n--skip\n3",
        "--nodata\n-99,9\n--separator\ntab\n--degre3\n2",
        "\xEF\xBB\xBF; a job\r\n[fit]\r\nInput = \"a #2.csv\" # note\r\ninput = @list\r\ntime_units = "
        "year\r\nquiet\r\n[grid]\r\nstep = 1",
        "where = x<3\nregion = 0/1\npseudo = auto\nverbose = no"};
    if (number < COUNT_OF(seeds))
        text_add(seed, "%s", seeds[number]);
    return number < COUNT_OF(seeds);
}

static void read_conditions(const Options *options)
{
    static const char *const names[] = {"x", "class", "date (days since 2000-01-01)"};
    const Table table = {.column_count = COUNT_OF(names), .names = names};
    InputSettings settings;
    SCOPED(reader_free) Reader reader = {0};
    SCOPED(filter_free) Filter filter = {0};
    if (!accepted(input_options_parse(&settings, options), "--"))
        return;
    REQUIRE(reader_open_table(&reader, &table, &settings.reader) == DRAPE_OK);
    if (accepted(filter_create(&filter, &reader, &settings), ""))
        REQUIRE(filter.count == options->values[OPTION_WHERE].count);
}

static void read_values(const Options *options)
{
    static const Frame frame = {.count = 3, .timed = true, .dated = true};
    double low[MAX_AXES] = {0};
    double high[MAX_AXES] = {1, 1, 1, 1};
    double number = 1;
    int64_t count = 0;
    int choice = 0;
    SCOPED(words_free) Words lengths = {0};
    SCOPED_MEMORY double *positions = NULL;
    if (accepted(frame_parse_region(&frame, option_text(options, OPTION_REGION), low, high), ""))
        REQUIRE(low[0] < high[0] && low[1] < high[1] && low[2] < high[2]);
    if (accepted(option_bytes(options, OPTION_MEMORY, &number), "--memory"))
        REQUIRE(number > 0);
    if (accepted(option_integer(options, OPTION_SKIP, 0, 9, &count), "--skip"))
        REQUIRE(count >= 0 && count <= 9);
    accepted(option_choice(options, OPTION_SEPARATOR, &choice), "--separator");
    if (accepted(option_per_axis(options, OPTION_SPACING, frame.count, &lengths), "--spacing"))
        for (int a = 0; a < lengths.count; a++)
            REQUIRE(!accepted(frame_parse_length(&frame, a, lengths.items[a], &number), "'") || number > 0);
    if (option_given(options, OPTION_KNOTS)) {
        accepted(
            frame_parse_positions(&frame, option_text(options, OPTION_KNOTS), &choice, &positions, &count),
            "");
    }
    const NeededRegion region = input_options_needed_region(options, &frame);
    for (int a = 0; a < frame.count && region.is_known; a++)
        REQUIRE(region.low[a] < region.high[a]);
    read_conditions(options);
}

/* Options that fill empty ones describe the same command. */
static void check_copy(const Options *options)
{
    SCOPED(options_free) Options copy = {.command = options->command};
    SCOPED(text_free) Text line = {0};
    SCOPED(text_free) Text again = {0};
    REQUIRE(options_fill(&copy, options) == DRAPE_OK);
    options_describe(options, &line);
    options_describe(&copy, &again);
    REQUIRE(strcmp(text_string(&line), text_string(&again)) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    SCOPED(words_free) Words whole = {0};
    SCOPED(words_free) Words words = {0};
    SCOPED(options_free) Options typed = {.command = COMMAND_FIT};
    REQUIRE(words_add_bytes(&whole, size > 0 ? (const char *)data : "", (int64_t)size) == DRAPE_OK);
    REQUIRE(words_split(&words, whole.items[0], '\n') == DRAPE_OK);
    if (accepted(options_parse(&typed, words.count, (const char *const *)words.items), "")) {
        check_copy(&typed);
        read_values(&typed);
    }
    SCOPED(options_free) Options job = {.command = COMMAND_FIT};
    SCOPED(options_free) Options complete = {0};
    const char *path = file_holding(data, size);
    REQUIRE(options_set(&job, "config", path) == DRAPE_OK);
    if (accepted(job_file_apply(&job, &complete), path))
        read_values(&complete);
    return 0;
}

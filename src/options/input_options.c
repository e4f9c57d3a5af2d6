#include "options/input_options.h"

#include "base/core/number.h"
#include "base/io/text_document.h"
#include "input/source/point_builder.h"
#include "options/term_options.h"

#include <math.h>
#include <string.h>

/* No words if the option is not given. */
static Status split_list(const Options *options, Option option, Words *words)
{
    return words_split(words, option_text(options, option), ',');
}

static Status parse_coordinates(ReaderSettings *reader, const Options *options)
{
    SCOPED(words_free) Words names = {0};
    TRY(split_list(options, OPTION_COORDS, &names));
    if (names.count > MAX_AXES)
        return REFUSE("--coords %s: a model has at most %d axes", option_text(options, OPTION_COORDS),
                      MAX_AXES);
    for (int a = 0; a < names.count; a++)
        column_names_add(&reader->coordinates, names.items[a]);
    reader->coordinates_label = option_label(options, OPTION_COORDS);
    return DRAPE_OK;
}

/* An axis whose column is 0 is exact. The length of the list is checked with the other options of --tls. */
static Status parse_coordinate_sigmas(ReaderSettings *reader, const Options *options)
{
    SCOPED(words_free) Words names = {0};
    TRY(split_list(options, OPTION_COORD_SIGMA, &names));
    for (int a = 0; a < names.count && a < MAX_AXES; a++) {
        if (strcmp(names.items[a], "0") == 0)
            continue;
        reader->axes_with_sigmas[reader->coordinate_sigmas.count] = a;
        column_names_add(&reader->coordinate_sigmas, names.items[a]);
    }
    return DRAPE_OK;
}

static Status parse_columns(ReaderSettings *reader, const Options *options)
{
    TRY(parse_coordinates(reader, options));
    TRY(parse_coordinate_sigmas(reader, options));
    TRY(term_options_list_covariates(&reader->covariates, options));
    reader->value = option_text(options, OPTION_VALUE);
    reader->time_units = option_text(options, OPTION_TIME_UNITS);
    reader->is_curve = options->command == COMMAND_CURVE;
    const char *parameter = option_text(options, OPTION_PARAMETER);
    if (parameter && !string_is_one_of(parameter, "uniform|chord|centripetal"))
        reader->parameter = parameter;
    return DRAPE_OK;
}

/* A marker that is no number stays a word, which the text reader compares as it is written. */
static Status add_marker(ReaderSettings *reader, const char *text)
{
    double marker = 0;
    const char *end = number_scan(text, '.', &marker);
    const bool has_comma = end != NULL && *end == ',';
    if (has_comma)
        end = number_scan(text, ',', &marker);
    if (end != NULL && *end == '\0')
        reader->markers[reader->marker_count++] = marker;
    else if (has_comma)
        return REFUSE("--nodata %s: takes one marker; repeat the option for each", text);
    return DRAPE_OK;
}

static Status parse_markers(ReaderSettings *reader, const Options *options)
{
    const Words *markers = &options->values[OPTION_NODATA];
    if (markers->count > MAX_MARKERS)
        return REFUSE("--nodata can be given at most %d times", MAX_MARKERS);
    for (int i = 0; i < markers->count; i++)
        TRY(add_marker(reader, markers->items[i]));
    reader->missing_words = *markers;
    return DRAPE_OK;
}

static Status parse_text_layout(TextSettings *text, const Options *options)
{
    /* In the order of each option's choices. */
    static const DateOrder orders[] = {ORDER_DMY, ORDER_MDY, ORDER_YMD};
    static const char separators[] = {',', ';', '\t', '|', BLANKS};
    static const char decimal_marks[] = {'.', ','};
    int order = -1;
    int separator = -1;
    int mark = -1;
    TRY(option_integer(options, OPTION_SKIP, 0, INT32_MAX, &text->skipped_lines));
    TRY(option_choice(options, OPTION_DATE_ORDER, &order));
    TRY(option_choice(options, OPTION_SEPARATOR, &separator));
    TRY(option_choice(options, OPTION_DECIMAL, &mark));
    if (order >= 0)
        text->date_order = orders[order];
    if (separator >= 0)
        text->separator = separators[separator];
    if (mark >= 0)
        text->decimal_mark = decimal_marks[mark];
    text->encoding = option_text(options, OPTION_ENCODING);
    return DRAPE_OK;
}

static Status parse_condition(ConditionSettings *condition, const char *expression)
{
    static const struct {
        const char *sign;
        unsigned accepts;
    } operators[] = {{"==", ACCEPTS_EQUAL},
                     {"!=", ACCEPTS_UNEQUAL},
                     {"<=", ACCEPTS_BELOW | ACCEPTS_EQUAL},
                     {">=", ACCEPTS_ABOVE | ACCEPTS_EQUAL},
                     {"<", ACCEPTS_BELOW},
                     {">", ACCEPTS_ABOVE},
                     {"=", ACCEPTS_EQUAL}};
    const char *sign = expression + strcspn(expression, "=!<>");
    for (int i = 0; i < COUNT_OF(operators) && sign > expression; i++) {
        const size_t length = strlen(operators[i].sign);
        if (strncmp(sign, operators[i].sign, length) != 0 || strpbrk(sign + length, "=<>"))
            continue;
        SCOPED(text_free) Text name = {0};
        text_add_bytes(&name, expression, sign - expression);
        TRY(name.status);
        *condition = (ConditionSettings){
            .accepts = operators[i].accepts, .values = sign + length, .expression = expression};
        string_copy(condition->column, NAME_CAPACITY, string_trim(name.data));
        return DRAPE_OK;
    }
    return REFUSE(
        "--where %s: write one condition, as in class==2 or 'depth<=10', and repeat the option for more",
        expression);
}

static Status parse_conditions(InputSettings *settings, const Options *options)
{
    const Words *expressions = &options->values[OPTION_WHERE];
    if (expressions->count > MAX_CONDITIONS)
        return REFUSE("--where can be given at most %d times", MAX_CONDITIONS);
    for (int i = 0; i < expressions->count; i++)
        TRY(parse_condition(&settings->conditions[i], expressions->items[i]));
    settings->condition_count = expressions->count;
    return DRAPE_OK;
}

static Status parse_groups(InputSettings *settings, const Options *options)
{
    SCOPED(words_free) Words names = {0};
    TRY(split_list(options, OPTION_GROUP, &names));
    if (names.count > MAX_GROUP_COLUMNS)
        return REFUSE("--group %s: takes at most %d columns", option_text(options, OPTION_GROUP),
                      MAX_GROUP_COLUMNS);
    for (int g = 0; g < names.count; g++) {
        if (strcmp(names.items[g], "file") == 0)
            settings->groups_files = true;
        else
            column_names_add(&settings->reader.groups, names.items[g]);
    }
    settings->groups_tracks = option_given(options, OPTION_BIAS) || option_given(options, OPTION_SHIFT) ||
                              option_switch(options, OPTION_VCE);
    return DRAPE_OK;
}

static Status parse_weights(InputSettings *settings, const Options *options)
{
    TRY(option_exclude(options, OPTION_WEIGHT, OPTION_SIGMA));
    TRY(option_exclude(options, OPTION_WEIGHT, OPTION_NOISE));
    TRY(option_positive(options, OPTION_NOISE, &settings->noise));
    if (option_given(options, OPTION_NOISE))
        TRY(option_blame(options, OPTION_NOISE, point_builder_check_noise(settings->noise)));
    settings->reader.sigma = option_text(options, OPTION_SIGMA);
    settings->reader.weight = option_text(options, OPTION_WEIGHT);
    settings->reader.has_covariance = option_given(options, OPTION_COVARIANCE);
    return DRAPE_OK;
}

static Status parse_heights(InputSettings *settings, const Options *options)
{
    static const Direction directions[] = {DIRECTION_UP, DIRECTION_DOWN};
    int choice = -1;
    TRY(option_choice(options, OPTION_POSITIVE, &choice));
    settings->direction = choice >= 0 ? directions[choice] : DIRECTION_UNSTATED;
    settings->value_units = option_text(options, OPTION_VALUE_UNITS);
    settings->ignores_datums = option_switch(options, OPTION_ANY_DATUM);
    return DRAPE_OK;
}

static CrsSetting crs_setting(const Options *options, Option option)
{
    return (CrsSetting){option_text(options, option), option_label(options, option)};
}

/* Only a leading number without a unit, since the axes are not known yet. The knots check the whole option.
 */
static double first_spacing(const Options *options)
{
    const char *text = option_text(options, OPTION_SPACING);
    double spacing = 0;
    const char *end = text ? number_scan(text, '.', &spacing) : NULL;
    return end && (*end == '\0' || *end == ',') ? spacing : 0;
}

static bool chooses_smoothing(const Options *options)
{
    const char *smooth = option_text(options, OPTION_SMOOTH);
    if (smooth)
        return strcasestr(smooth, "auto") || strcasestr(smooth, "gcv");
    return command_takes(options->command, OPTION_SMOOTH) && !option_given(options, OPTION_TIKHONOV) &&
           !option_given(options, OPTION_PSEUDO);
}

Status input_options_parse(InputSettings *settings, const Options *options)
{
    *settings = (InputSettings){.crs = crs_setting(options, OPTION_CRS),
                                .target = crs_setting(options, OPTION_PROJECT),
                                .spacing = first_spacing(options),
                                .seeks_blunders = option_given(options, OPTION_ROBUST) ||
                                                  option_given(options, OPTION_SNOOP),
                                .chooses_smoothing = chooses_smoothing(options)};
    TRY(parse_markers(&settings->reader, options));
    TRY(parse_text_layout(&settings->reader.text, options));
    TRY(parse_columns(&settings->reader, options));
    settings->reader.allows_no_bytes = option_switch(options, OPTION_ALLOW_EMPTY);
    TRY(parse_heights(settings, options));
    TRY(parse_groups(settings, options));
    TRY(parse_conditions(settings, options));
    return parse_weights(settings, options);
}

/* --spacing moves the high edge of each axis up by as much as one cell. */
static Status extend_by_spacing(NeededRegion *region, const Options *options, const Frame *frame)
{
    SCOPED(words_free) Words spacings = {0};
    TRY(option_per_axis(options, OPTION_SPACING, frame->count, &spacings));
    for (int a = 0; a < frame->count; a++) {
        double spacing = option_given(options, OPTION_TRY_SPACING) ? INFINITY : 0;
        if (a < spacings.count)
            TRY(frame_parse_length(frame, a, spacings.items[a], &spacing));
        region->high[a] += spacing;
    }
    return DRAPE_OK;
}

NeededRegion input_options_needed_region(const Options *options, const Frame *frame)
{
    NeededRegion region = {0};
    const bool needs_every_row = option_given(options, OPTION_RESIDUALS) ||
                                 option_given(options, OPTION_COVARIANCE) ||
                                 option_given(options, OPTION_PERIODIC);
    if (needs_every_row || !option_given(options, OPTION_REGION))
        return region;
    for (int a = 0; a < MAX_AXES; a++) {
        region.low[a] = -INFINITY;
        region.high[a] = INFINITY;
    }
    if (frame_parse_region(frame, option_text(options, OPTION_REGION), region.low, region.high) != DRAPE_OK)
        return region;
    region.is_known = extend_by_spacing(&region, options, frame) == DRAPE_OK;
    return region;
}

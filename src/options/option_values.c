/* The typed values of options; declared in options.h. */
#include "options/options.h"

#include "base/core/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

bool option_given(const Options *options, Option option)
{
    return OPTION_SPECS[option].argument ? options->values[option].count > 0 : option_switch(options, option);
}

const char *option_text(const Options *options, Option option)
{
    return option_given(options, option) ? options->values[option].items[0] : NULL;
}

bool option_switch(const Options *options, Option option)
{
    const Words *values = &options->values[option];
    return values->count > 0 && strcmp(values->items[0], "true") == 0;
}

SettingLabel option_label(const Options *options, Option option)
{
    for (int i = 0; i < options->alias_count; i++)
        if (options->aliases[i].option == option)
            return options->aliases[i].label;
    const Words *values = &options->values[option];
    const char *name = OPTION_SPECS[option].name;
    SettingLabel label;
    if (values->count != 1 || strlen(values->items[0]) > 80)
        snprintf(label.text, sizeof label.text, "--%s", name);
    else
        snprintf(label.text, sizeof label.text, "--%s %s", name, values->items[0]);
    return label;
}

Status option_blame(const Options *options, Option option, Status status)
{
    const SettingLabel label = option_label(options, option);
    return setting_blame(&label, status);
}

Status option_exclude(const Options *options, Option one, Option other)
{
    if (option_given(options, one) && option_given(options, other))
        return REFUSE("--%s and --%s do not go together; give one of them", OPTION_SPECS[one].name,
                      OPTION_SPECS[other].name);
    return DRAPE_OK;
}

Status option_positive(const Options *options, Option option, double *number)
{
    const char *text = option_text(options, option);
    if (text && !(number_parse(text, number) && *number > 0))
        return option_blame(options, option, REFUSE("give a number above 0"));
    return DRAPE_OK;
}

Status parse_integer(const char *word, int64_t least, int64_t most, int64_t *integer)
{
    double number = 0;
    if (!number_parse(word, &number) || number != floor(number) || number < (double)least ||
        number > (double)most)
        return REFUSE("'%s' is not a whole number from %" PRId64 " to %" PRId64, word, least, most);
    *integer = (int64_t)number;
    return DRAPE_OK;
}

Status option_integer(const Options *options, Option option, int64_t least, int64_t most, int64_t *integer)
{
    const char *text = option_text(options, option);
    return text ? option_blame(options, option, parse_integer(text, least, most, integer)) : DRAPE_OK;
}

Status option_require_with(const Options *options, Option option, Option needed)
{
    if (!option_given(options, option) || option_given(options, needed))
        return DRAPE_OK;
    return option_blame(options, option, REFUSE("belongs to --%s; give that too", OPTION_SPECS[needed].name));
}

Status option_seconds(const Options *options, Option option, double *seconds)
{
    const char *text = option_text(options, option);
    if (text == NULL)
        return DRAPE_OK;
    const char *unit = number_scan(text, '.', seconds);
    unit = unit ? unit + strspn(unit, " ") : "?";
    if (!string_is_one_of(unit, "|s|m|min|h") || !(*seconds >= 0))
        return option_blame(options, option, REFUSE("give a duration, as in 90s, 10min or 2h"));
    *seconds *= string_is_one_of(unit, "h") ? 3600 : string_is_one_of(unit, "m|min") ? 60 : 1;
    return DRAPE_OK;
}

Status option_bytes(const Options *options, Option option, double *bytes)
{
    static const char prefixes[] = "KMGT";
    const char *text = option_text(options, option);
    if (text == NULL)
        return DRAPE_OK;
    const char *unit = number_scan(text, '.', bytes);
    unit = unit ? unit + strspn(unit, " ") : "";
    const char *prefix = *unit ? strchr(prefixes, toupper((unsigned char)*unit)) : NULL;
    if (prefix == NULL || !string_is_one_of(unit + 1, "|b|ib") || !(*bytes > 0 && isfinite(*bytes)))
        return option_blame(options, option, REFUSE("give a size with its unit, as in 800M or 4G"));
    *bytes *= pow(1024, (double)(prefix - prefixes + 1));
    return DRAPE_OK;
}

Status option_choice(const Options *options, Option option, int *choice)
{
    const char *text = option_text(options, option);
    if (text == NULL)
        return DRAPE_OK;
    SCOPED(words_free) Words choices = {0};
    TRY(words_split(&choices, OPTION_SPECS[option].argument, '|'));
    for (*choice = 0; *choice < choices.count; ++*choice)
        if (string_is_one_of(text, choices.items[*choice]))
            return DRAPE_OK;
    return option_blame(options, option,
                        REFUSE("not supported; choose from %s", OPTION_SPECS[option].argument));
}

Status option_per_axis(const Options *options, Option option, int count, Words *words)
{
    const char *text = option_text(options, option);
    if (text == NULL)
        return DRAPE_OK;
    TRY(words_split(words, text, ','));
    if (words->count != 1 && words->count != count) {
        return option_blame(options, option,
                            REFUSE("has %d values for %d %s; give one for each, or one for all", words->count,
                                   count, count == 1 ? "axis" : "axes"));
    }
    while (words->count < count)
        TRY(words_add(words, words->items[0]));
    return DRAPE_OK;
}

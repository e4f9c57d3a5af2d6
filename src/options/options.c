#include "options/options.h"

#include <limits.h>
#include <string.h>

static bool could_be_a_slip(const char *name, int distance)
{
    return distance <= 2 || 3 * distance <= (int)strlen(name);
}

Status command_find(const char *name, Command *command)
{
    Command nearest = COMMAND_FIT;
    for (Command c = 0; c < COMMAND_COUNT; c++)
        if (string_distance(name, COMMAND_SPECS[c].name) < string_distance(name, COMMAND_SPECS[nearest].name))
            nearest = c;
    *command = nearest;
    if (strcmp(name, COMMAND_SPECS[nearest].name) == 0)
        return DRAPE_OK;
    if (!could_be_a_slip(name, string_distance(name, COMMAND_SPECS[nearest].name)))
        return REFUSE("unknown command '%s'; 'drape --help' lists those there are", name);
    return REFUSE("unknown command '%s'; the nearest is '%s', and 'drape --help' lists them all", name,
                  COMMAND_SPECS[nearest].name);
}

static int distance_to_option(const char *name, Option option)
{
    const char *known = OPTION_SPECS[option].name;
    const bool abbreviates = strlen(name) >= 3 && strncmp(name, known, strlen(name)) == 0;
    return abbreviates ? 0 : string_distance(name, known);
}

Status option_find(Command command, const char *name, Option *option)
{
    const char *command_name = COMMAND_SPECS[command].name;
    Option nearest = OPTION_HELP;
    for (Option o = 0; o < OPTION_COUNT; o++) {
        if (strcmp(name, OPTION_SPECS[o].name) == 0) {
            *option = o;
            if (command_takes(command, o))
                return DRAPE_OK;
            return REFUSE("--%s is not an option of %s; 'drape %s --help' lists those", name, command_name,
                          command_name);
        }
        if (command_takes(command, o) && distance_to_option(name, o) < distance_to_option(name, nearest))
            nearest = o;
    }
    if (!could_be_a_slip(name, distance_to_option(name, nearest)))
        return REFUSE("unknown option --%s; 'drape %s --help' lists those there are", name, command_name);
    return REFUSE("unknown option --%s; the nearest is --%s, and 'drape %s --help' lists them all", name,
                  OPTION_SPECS[nearest].name, command_name);
}

static Status set_value(Options *options, Option option, const char *value)
{
    const OptionSpec *spec = &OPTION_SPECS[option];
    if (spec->argument == NULL) {
        const bool on = value == NULL || string_is_one_of(value, "true|yes|on|1");
        if (!on && !string_is_one_of(value, "false|no|off|0"))
            return REFUSE("--%s is a switch, so it takes true or false, not '%s'", spec->name, value);
        value = on ? "true" : "false";
    }
    if (value == NULL || *value == '\0')
        return REFUSE("--%s needs a value: --%s %s", spec->name, spec->name, spec->argument);
    if (!spec->repeatable)
        words_free(&options->values[option]);
    return words_add(&options->values[option], value);
}

Status options_set(Options *options, const char *name, const char *value)
{
    if (strcmp(name, "input") == 0)
        return value && *value ? words_add(&options->inputs, value)
                               : REFUSE("an input has an empty name; check the quotes");
    Option option = OPTION_HELP;
    TRY(option_find(options->command, name, &option));
    return set_value(options, option, value);
}

/* Splits "--name=value" or "-oVALUE". `value` stays NULL if the word holds none. */
static Status identify(Command command, const char *word, Option *option, const char **value)
{
    for (Option o = 0; o < OPTION_COUNT; o++) {
        /* Every output has an extension, so -orthogonal is a slip and not -o rthogonal. */
        const bool takes_value =
            OPTION_SPECS[o].argument && (strchr(word, '.') || strcmp(word + 2, "-") == 0);
        if (word[1] == OPTION_SPECS[o].letter && (word[2] == '\0' || takes_value)) {
            *value = word[2] != '\0' ? word + 2 : NULL;
            return option_find(command, OPTION_SPECS[o].name, option);
        }
    }
    if (word[1] != '-')
        return REFUSE("unknown option %s; long options start with two dashes, and PETSc's go after --", word);
    SCOPED(text_free) Text name = {0};
    const size_t length = strcspn(word + 2, "=");
    text_add_bytes(&name, word + 2, (int64_t)length);
    *value = word[2 + length] == '=' ? word + 3 + length : NULL;
    return option_find(command, text_string(&name), option);
}

Status options_parse(Options *options, int count, const char *const *words)
{
    for (int i = 0; i < count; i++) {
        if (words[i][0] != '-' || words[i][1] == '\0') {
            TRY(options_set(options, "input", words[i]));
            continue;
        }
        Option option = OPTION_HELP;
        const char *value = NULL;
        TRY(identify(options->command, words[i], &option, &value));
        const bool value_follows =
            i + 1 < count && strncmp(words[i + 1], "--", 2) != 0 && strcmp(words[i + 1], "-o") != 0;
        if (value == NULL && OPTION_SPECS[option].argument && value_follows)
            value = words[++i];
        TRY(set_value(options, option, value));
    }
    return DRAPE_OK;
}

static Status copy_words(Words *to, const Words *from)
{
    for (int i = 0; i < from->count; i++)
        TRY(words_add(to, from->items[i]));
    return DRAPE_OK;
}

/* An option is settled by itself, or by another that says the same thing in a different way. */
static bool is_settled(const Options *options, Option option)
{
    static const Option rivals[][2] = {{OPTION_CELLS, OPTION_SPACING},
                                       {OPTION_QUIET, OPTION_VERBOSE},
                                       {OPTION_WEIGHT, OPTION_SIGMA},
                                       {OPTION_WEIGHT, OPTION_NOISE}};
    for (int pair = 0; pair < COUNT_OF(rivals); pair++) {
        for (int side = 0; side < 2; side++)
            if (rivals[pair][side] == option && option_given(options, rivals[pair][1 - side]))
                return true;
    }
    return options->values[option].count > 0;
}

Status options_fill(Options *options, const Options *defaults)
{
    bool settled[OPTION_COUNT];
    for (Option o = 0; o < OPTION_COUNT; o++)
        settled[o] = is_settled(options, o);
    for (Option o = 0; o < OPTION_COUNT; o++)
        if (!settled[o])
            TRY(copy_words(&options->values[o], &defaults->values[o]));
    return options->inputs.count > 0 ? DRAPE_OK : copy_words(&options->inputs, &defaults->inputs);
}

static void describe_option(const Options *options, Option option, Text *line)
{
    const OptionSpec *spec = &OPTION_SPECS[option];
    if (spec->argument == NULL) {
        if (option_switch(options, option))
            text_add(line, " --%s", spec->name);
        return;
    }
    for (int i = 0; i < options->values[option].count; i++) {
        text_add(line, " --%s ", spec->name);
        text_add_shell_word(line, options->values[option].items[i]);
    }
}

void options_describe(const Options *options, Text *line)
{
    text_add(line, "drape %s", COMMAND_SPECS[options->command].name);
    for (int i = 0; i < options->inputs.count; i++) {
        text_add(line, " ");
        text_add_shell_word(line, options->inputs.items[i]);
    }
    for (Option o = 0; o < OPTION_COUNT; o++)
        if (o != OPTION_CONFIG)
            describe_option(options, o, line);
}

void options_free(Options *options)
{
    words_free(&options->inputs);
    for (Option o = 0; o < OPTION_COUNT; o++)
        words_free(&options->values[o]);
}

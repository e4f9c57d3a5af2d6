/* The options of one command, held as the user wrote them. Not collective. */
#pragma once

#include "base/core/text.h"
#include "options/option_table.h"

/* The words that the user typed for an option which drape has set from another. */
typedef struct OptionAlias {
    Option option;
    SettingLabel label;
} OptionAlias;

enum { MOST_OPTION_ALIASES = 2 };

typedef struct DrapeOptions {
    Command command;
    Words inputs;
    Words values[OPTION_COUNT];
    OptionAlias aliases[MOST_OPTION_ALIASES];
    int alias_count;
} Options;

Status command_find(const char *name, Command *command);

/* Finds an option of the command, or suggests the nearest. */
Status option_find(Command command, const char *name, Option *option);

/* The name "input" adds an input. A later value replaces an earlier one, unless the option is repeatable. */
Status options_set(Options *options, const char *name, const char *value);

Status options_parse(Options *options, int count, const char *const *words);

/* Copies from `defaults` whatever `options` leaves open. */
Status options_fill(Options *options, const Options *defaults);

/* Adds the command line that gives these options. */
void options_describe(const Options *options, Text *line);

void options_free(Options *options);

/* ---- Values. Each getter leaves its result alone if the option is not given. ---- */

/* A switch that is set to false is not given. */
bool option_given(const Options *options, Option option);

/* NULL if not given. */
const char *option_text(const Options *options, Option option);

bool option_switch(const Options *options, Option option);

/* "--name value", or only the name of an option that is long, repeated or not given. */
SettingLabel option_label(const Options *options, Option option);

/* Puts "--name value: " before the message of a failed status. */
Status option_blame(const Options *options, Option option, Status status);

Status option_exclude(const Options *options, Option one, Option other);
Status option_require_with(const Options *options, Option option, Option needed);
Status option_seconds(const Options *options, Option option, double *seconds);
Status option_positive(const Options *options, Option option, double *number);
Status option_integer(const Options *options, Option option, int64_t least, int64_t most, int64_t *integer);
Status option_bytes(const Options *options, Option option, double *bytes);

/* The place of the value among the choices that the option's table entry lists. */
Status option_choice(const Options *options, Option option, int *choice);

/* Exactly `count` words, from a list of that length or from one value for all; none if not given. */
Status option_per_axis(const Options *options, Option option, int count, Words *words);

Status parse_integer(const char *word, int64_t least, int64_t most, int64_t *integer);

#include "manual/manual.h"

static void add_table_cell(Text *text, const Text *cell)
{
    for (const char *c = text_string(cell); *c; c++) {
        if (*c == '|' || *c == '*')
            text_add(text, "\\");
        text_add_bytes(text, c, 1);
    }
}

static void add_option_row(Text *text, Option option)
{
    SCOPED(text_free) Text cell = {0};
    help_add_synopsis(&cell, option);
    text_add(text, "| `");
    add_table_cell(text, &cell);
    text_add(text, "` | ");
    text_clear(&cell);
    help_add_meaning(&cell, option);
    add_table_cell(text, &cell);
    text_add(text, " | ");
    if (option_is_common(option))
        text_add(text, "all");
    else
        help_add_commands(text, option);
    text_add(text, " |\n");
}

void manual_reference(Text *text)
{
    text_add(text,
             "# Commands\n\n<!-- Made from the tables in src/base by the build target `reference`. -->\n\n");
    help_add_wrapped(text, HELP_CONVENTIONS, 0);
    text_add(text, "\n`drape COMMAND --help` lists the [options](#options) of one command.\n");
    for (Command c = 0; c < COMMAND_COUNT; c++) {
        const CommandSpec *spec = &COMMAND_SPECS[c];
        text_add(text, "\n## drape %s\n\n`drape %s %s`\n\n", spec->name, spec->name, spec->usage);
        help_add_wrapped(text, spec->description, 0);
        text_add(text, "\n```sh\n%s\n```\n", spec->examples);
    }
    text_add(text, "\n## Options\n\n| Option | Meaning | Commands |\n|---|---|---|\n");
    for (Option o = 0; o < OPTION_COUNT; o++)
        add_option_row(text, o);
}

#include "base/help.h"

#include <string.h>

enum { PAGE_WIDTH = 100, HELP_COLUMN = 28 };

static const char CONVENTIONS[] =
    "Every command runs alone or under mpirun or srun, with the same result. What follows -- goes to PETSc. "
    "The exit status is 0 when done, 2 for bad options or input, and 1 for any other failure.";

/* Continues a line that has reached `indent`. */
static void add_wrapped(Text *text, const char *prose, int indent)
{
    int column = indent;
    while (*prose) {
        const int length = (int)strcspn(prose, " ");
        if (column > indent && column + 1 + length > PAGE_WIDTH) {
            text_add(text, "\n%*s", indent, "");
            column = indent;
        }
        text_add(text, "%s%.*s", column > indent ? " " : "", length, prose);
        column += length + (column > indent);
        prose += length + (prose[length] == ' ');
    }
    text_add(text, "\n");
}

static void add_synopsis(Text *text, const OptionSpec *spec)
{
    if (spec->letter)
        text_add(text, "-%c, ", spec->letter);
    text_add(text, "--%s%s%s", spec->name, spec->argument ? " " : "", spec->argument ? spec->argument : "");
}

static void add_meaning(Text *text, const OptionSpec *spec)
{
    text_add(text, "%s%s", spec->help, spec->repeatable ? " Repeatable." : "");
}

static void add_option_help(Text *text, const OptionSpec *spec)
{
    const int64_t start = text->length;
    text_add(text, "  ");
    add_synopsis(text, spec);
    const int width = (int)(text->length - start);
    const bool fits = width + 2 <= HELP_COLUMN;
    text_add(text, "%s%*s", fits ? "" : "\n", fits ? HELP_COLUMN - width : HELP_COLUMN, "");
    SCOPED(text_free) Text meaning = {0};
    add_meaning(&meaning, spec);
    add_wrapped(text, text_string(&meaning), HELP_COLUMN);
}

void help_overview(Text *text)
{
    text_add(text, "drape fits tensor-product B-splines to scattered data in space and time.\n\n");
    text_add(
        text,
        "Usage: drape COMMAND [OPTIONS]\n       drape COMMAND --help\n       drape --version\n\nCommands:\n");
    for (Command c = 0; c < COMMAND_COUNT; c++)
        text_add(text, "  %-10s%s\n", COMMAND_SPECS[c].name, COMMAND_SPECS[c].purpose);
    text_add(text, "\n");
    add_wrapped(text, CONVENTIONS, 0);
    text_add(text, "\nExample:\n  drape simulate surface -o points.csv\n"
                   "  drape fit points.csv --cells 10 --smooth 0 -o model.nc\n  drape grid model.nc --step "
                   "0.1 -o grid.nc\n");
}

void help_command(Command command, Text *text)
{
    const CommandSpec *spec = &COMMAND_SPECS[command];
    text_add(text, "Usage: drape %s %s [OPTIONS]\n\n", spec->name, spec->usage);
    add_wrapped(text, spec->description, 0);
    text_add(text, "\nOptions:\n");
    for (Option o = 0; o < OPTION_COUNT; o++)
        if (command_takes(command, o))
            add_option_help(text, &OPTION_SPECS[o]);
    text_add(text, "\nExamples:\n");
    for (const char *line = spec->examples; *line;) {
        const int length = (int)strcspn(line, "\n");
        text_add(text, "  %.*s\n", length, line);
        line += length + (line[length] == '\n');
    }
}

static void add_table_cell(Text *text, const Text *cell)
{
    for (const char *c = text_string(cell); *c; c++)
        text_add(text, *c == '|' ? "\\%c" : "%c", *c);
}

static void add_option_row(Text *text, const OptionSpec *spec)
{
    SCOPED(text_free) Text cell = {0};
    add_synopsis(&cell, spec);
    text_add(text, "| `");
    add_table_cell(text, &cell);
    text_add(text, "` | ");
    text_clear(&cell);
    add_meaning(&cell, spec);
    add_table_cell(text, &cell);
    text_add(text, " |\n");
}

static bool is_common(Option option)
{
    return OPTION_SPECS[option].commands == (1U << COMMAND_COUNT) - 1;
}

void help_reference(Text *text)
{
    static const char table_head[] = "\n| Option | Meaning |\n|---|---|\n";
    text_add(text,
             "# Commands\n\n<!-- Made from src/base/option_table.c by the build target `reference`. -->\n\n");
    add_wrapped(text, CONVENTIONS, 0);
    text_add(text, "\nAll commands take:\n%s", table_head);
    for (Option o = 0; o < OPTION_COUNT; o++)
        if (is_common(o))
            add_option_row(text, &OPTION_SPECS[o]);
    for (Command c = 0; c < COMMAND_COUNT; c++) {
        const CommandSpec *spec = &COMMAND_SPECS[c];
        text_add(text, "\n## drape %s\n\n`drape %s %s`\n\n", spec->name, spec->name, spec->usage);
        add_wrapped(text, spec->description, 0);
        text_add(text, "\n```sh\n%s\n```\n%s", spec->examples, table_head);
        for (Option o = 0; o < OPTION_COUNT; o++)
            if (command_takes(c, o) && !is_common(o))
                add_option_row(text, &OPTION_SPECS[o]);
    }
}

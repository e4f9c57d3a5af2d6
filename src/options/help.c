#include "options/help.h"

#include <string.h>

enum { PAGE_WIDTH = 100, HELP_COLUMN = 28 };

const char HELP_CONVENTIONS[] =
    "Every command runs alone or under mpirun or srun, and gives the same result to within the solver's "
    "tolerance. A method that is chosen automatically can differ with the number of ranks. What follows -- "
    "goes to PETSc. "
    "The exit status is 0 when done, 2 for bad options or input, 75 when stopped at a checkpoint, and 1 for "
    "any other failure.";

void help_add_wrapped(Text *text, const char *prose, int indent)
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

void help_add_synopsis(Text *text, Option option)
{
    const OptionSpec *spec = &OPTION_SPECS[option];
    if (spec->letter)
        text_add(text, "-%c, ", spec->letter);
    text_add(text, "--%s%s%s", spec->name, spec->argument ? " " : "", spec->argument ? spec->argument : "");
}

void help_add_meaning(Text *text, Option option)
{
    const OptionSpec *spec = &OPTION_SPECS[option];
    text_add(text, "%s%s", spec->help, spec->repeatable ? " Repeatable." : "");
}

void help_add_commands(Text *text, Option option)
{
    const char *separator = "";
    for (Command c = 0; c < COMMAND_COUNT; c++) {
        if (!command_takes(c, option))
            continue;
        text_add(text, "%s%s", separator, COMMAND_SPECS[c].name);
        separator = ", ";
    }
}

static void add_option_help(Text *text, Option option)
{
    const int64_t start = text->length;
    text_add(text, "  ");
    help_add_synopsis(text, option);
    const int width = (int)(text->length - start);
    const bool fits = width + 2 <= HELP_COLUMN;
    text_add(text, "%s%*s", fits ? "" : "\n", fits ? HELP_COLUMN - width : HELP_COLUMN, "");
    SCOPED(text_free) Text meaning = {0};
    help_add_meaning(&meaning, option);
    help_add_wrapped(text, text_string(&meaning), HELP_COLUMN);
}

void help_overview(Text *text)
{
    text_add(text, "drape fits tensor-product B-splines to scattered data in space and time.\n\n");
    text_add(
        text,
        "Usage: drape COMMAND [OPTIONS]\n       drape COMMAND --help\n       drape --version\n\nCommands:\n");
    for (Command c = 0; c < COMMAND_COUNT; c++)
        text_add(text, "  %-12s%s\n", COMMAND_SPECS[c].name, COMMAND_SPECS[c].purpose);
    text_add(text, "\n");
    help_add_wrapped(text, HELP_CONVENTIONS, 0);
    text_add(text, "\nExample:\n  drape simulate terrain --points 10000 -o points.csv\n"
                   "  drape fit points.csv -o model.nc\n"
                   "  drape grid model.nc --step 2 -o grid.nc\n");
}

void help_command(Command command, Text *text)
{
    const CommandSpec *spec = &COMMAND_SPECS[command];
    text_add(text, "Usage: drape %s %s [OPTIONS]\n\n", spec->name, spec->usage);
    help_add_wrapped(text, spec->description, 0);
    text_add(text, "\nOptions:\n");
    for (Option o = 0; o < OPTION_COUNT; o++)
        if (command_takes(command, o))
            add_option_help(text, o);
    text_add(text, "\nExamples:\n");
    for (const char *line = spec->examples; *line;) {
        const int length = (int)strcspn(line, "\n");
        text_add(text, "  %.*s\n", length, line);
        line += length + (line[length] == '\n');
    }
}

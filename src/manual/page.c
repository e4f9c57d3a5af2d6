#include "manual/manual.h"

/* What roff needs in place of a character, or NULL. */
static const char *roff_escape(char c)
{
    switch (c) {
    case '-':
        return "\\-";
    case '\\':
        return "\\e";
    case '\'':
        return "\\(aq";
    case '\n':
        return "\n\\&";
    default:
        return NULL;
    }
}

/* Every line starts with the zero-width character \&, so that roff takes none for a request. */
static void add_lines(Text *text, const char *prose)
{
    text_add(text, "\\&");
    for (const char *c = prose; *c; c++) {
        const char *escape = roff_escape(*c);
        if (escape)
            text_add(text, "%s", escape);
        else
            text_add_bytes(text, c, 1);
    }
    text_add(text, "\n");
}

static void add_item(Text *text, const char *title, const char *prose)
{
    text_add(text, ".TP\n.B\n");
    add_lines(text, title);
    add_lines(text, prose);
}

static void add_command(Text *text, const CommandSpec *spec)
{
    SCOPED(text_free) Text usage = {0};
    text_add(&usage, "drape %s %s", spec->name, spec->usage);
    add_item(text, text_string(&usage), spec->description);
}

static void add_option(Text *text, Option option)
{
    SCOPED(text_free) Text synopsis = {0};
    SCOPED(text_free) Text meaning = {0};
    help_add_synopsis(&synopsis, option);
    help_add_meaning(&meaning, option);
    if (!option_is_common(option)) {
        text_add(&meaning, " For ");
        help_add_commands(&meaning, option);
        text_add(&meaning, ".");
    }
    add_item(text, text_string(&synopsis), text_string(&meaning));
}

void manual_page(Text *text)
{
    text_add(text, ".TH DRAPE 1 \"\" \"drape " DRAPE_VERSION "\" \"User Commands\"\n.ad l\n.nh\n");
    text_add(text, ".SH NAME\ndrape \\- fit B-splines to scattered data in space and time\n");
    text_add(text, ".SH SYNOPSIS\n.B drape\n.I COMMAND\n.RI [ OPTIONS ]\n.SH DESCRIPTION\n");
    add_lines(text, HELP_CONVENTIONS);
    text_add(text, ".SH COMMANDS\n");
    for (Command c = 0; c < COMMAND_COUNT; c++)
        add_command(text, &COMMAND_SPECS[c]);
    text_add(text, ".SH OPTIONS\n");
    for (Option o = 0; o < OPTION_COUNT; o++)
        add_option(text, o);
    text_add(text, ".SH EXAMPLES\n.nf\n");
    for (Command c = 0; c < COMMAND_COUNT; c++)
        add_lines(text, COMMAND_SPECS[c].examples);
    text_add(text, ".fi\n.SH SEE ALSO\nThe manual, in share/doc/drape of the installation.\n");
}

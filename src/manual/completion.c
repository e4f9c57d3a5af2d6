#include "manual/manual.h"

#include <string.h>

/* Adds the keywords among the forms of an option's argument, such as auto and gcv in "auto|gcv|L". */
static void add_choices(Text *text, const char *argument)
{
    for (const char *form = argument; *form;) {
        const size_t length = strcspn(form, "|");
        if (length > 1 && strspn(form, "abcdefghijklmnopqrstuvwxyz0123456789") == length)
            text_add(text, " %.*s", (int)length, form);
        form += length;
        if (*form == '|')
            form++;
    }
}

/* Where an option has no words to offer, bash offers files. */
static void add_values(Text *text)
{
    for (Option o = 0; o < OPTION_COUNT; o++) {
        if (OPTION_SPECS[o].argument == NULL)
            continue;
        text_add(text, "        --%s) words='", OPTION_SPECS[o].name);
        add_choices(text, OPTION_SPECS[o].argument);
        text_add(text, "' ;;\n");
    }
}

static void add_options(Text *text)
{
    for (Command c = 0; c < COMMAND_COUNT; c++) {
        text_add(text, "        %s) words='", COMMAND_SPECS[c].name);
        for (Option o = 0; o < OPTION_COUNT; o++)
            if (command_takes(c, o))
                text_add(text, " --%s", OPTION_SPECS[o].name);
        text_add(text, "' ;;\n");
    }
}

void manual_completion(Text *text)
{
    text_add(text, "# Completion of drape's commands and options, for bash.\n"
                   "_drape() {\n"
                   "    local word=${COMP_WORDS[COMP_CWORD]} words=\n"
                   "    if ((COMP_CWORD == 1)); then\n"
                   "        words='--help --version");
    for (Command c = 0; c < COMMAND_COUNT; c++)
        text_add(text, " %s", COMMAND_SPECS[c].name);
    text_add(text, "'\n"
                   "    elif [[ $word == -* ]]; then\n"
                   "        case ${COMP_WORDS[1]} in\n");
    add_options(text);
    text_add(text, "        esac\n"
                   "    else\n"
                   "        case ${COMP_WORDS[COMP_CWORD - 1]} in\n");
    add_values(text);
    text_add(text, "        esac\n"
                   "    fi\n"
                   "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n"
                   "}\n"
                   "complete -o default -F _drape drape\n");
}

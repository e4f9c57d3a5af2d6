/* The option table, set out for people. */
#pragma once

#include "base/core/text.h"
#include "options/option_table.h"
#include "options/options.h"

void help_overview(Text *text);
void help_command(Command command, Text *text);

/* ---- The pieces, which the manual shares ---- */

extern const char HELP_CONVENTIONS[];

/* Continues a line that has reached `indent`. */
void help_add_wrapped(Text *text, const char *prose, int indent);

void help_add_synopsis(Text *text, Option option);
void help_add_meaning(Text *text, Option option);

/* Those that take it. */
void help_add_commands(Text *text, Option option);

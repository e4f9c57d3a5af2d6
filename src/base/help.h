/* The option table, set out for people. */
#pragma once

#include "base/option_table.h"
#include "base/text.h"

void help_overview(Text *text);
void help_command(Command command, Text *text);

/* The manual's command reference, in Markdown. */
void help_reference(Text *text);

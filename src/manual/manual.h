/* The parts of the manual that are generated from the tables of commands and options. */
#pragma once

#include "options/help.h"

/* The reference docs/commands.md, in Markdown. */
void manual_reference(Text *text);

/* The man page drape(1), in roff. */
void manual_page(Text *text);

/* The completion script for bash. */
void manual_completion(Text *text);

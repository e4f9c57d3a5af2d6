/* The option table, set out in the forms that are made when drape is built. */
#pragma once

#include "options/help.h"

/* docs/commands.md */
void manual_reference(Text *text);

/* drape(1), in roff. */
void manual_page(Text *text);

/* A script for bash. */
void manual_completion(Text *text);

/* The one input of a Source that a rank has open. Not collective. */
#pragma once

#include "input/source/source.h"

enum { NO_INPUT = -1 };

/* Opens it in place of any other, chooses its columns, and finds its frame and coordinate system. */
Status source_open_input(Source *source, int input);

/* Plans how to bring it into the model's frame, unless that is done and `remarks` is NULL. */
Status source_reconcile_input(Source *source, Remarks *remarks);

/* Reads source->piece of it, in the model's system and units. */
Status source_read_piece(Source *source);

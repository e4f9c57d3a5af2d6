/* The JSON file of polynomial pieces, which docs/curves.md specifies. Not collective. */
#pragma once

#include "geo/frame.h"
#include "spline/pieces.h"

enum { MOST_PIECES = 1000000 };

Status pieces_file_format(const Pieces *pieces, const Frame *frame, Text *text);

Status pieces_file_read(const char *path, Pieces *pieces, Frame *frame);

/* Quoted cells that run over several lines, as spreadsheets write them. */
#pragma once

#include <stdint.h>

enum { LONGEST_BROKEN_CELL = 4096 };

/* Turns the line ends inside such cells into blanks. Whether a line end is inside one depends only on the
 * LONGEST_BROKEN_CELL bytes to either side of it, so a file can be joined piece by piece. */
void cells_join_lines(char *text, int64_t length);

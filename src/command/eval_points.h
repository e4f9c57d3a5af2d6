/* The points at which eval evaluates a surface or a curve: all its inputs after the model. Collective. */
#pragma once

#include "input/source/source.h"
#include "options/options.h"

/* Reads only the coordinates that the model's frame has. */
Status eval_points_open(Source *source, const Comm *comm, const Options *options, const Frame *frame);

/* Takes a pass over the input, for a NetCDF table must know its length before its first row. */
Status eval_points_count(Source *source, int64_t *rows);

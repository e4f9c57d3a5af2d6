/* The refusal of inputs that give no point, with what became of their rows. */
#pragma once

#include "input/source/point_builder.h"

/* Also marks the source, for a command to which that is no error. Collective. */
Status no_points_refuse(Source *source, const char *name, const RowCounts *row_counts);

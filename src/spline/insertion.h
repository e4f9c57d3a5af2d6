/* Knot insertion: the coefficients on a fine axis of a spline given on a coarser one. */
#pragma once

#include "spline/axis.h"
#include "spline/axis_map.h"

/* The map for the fine coefficients in [low, high). Every breakpoint of `coarse` must be one of `fine`. */
Status insertion_map(AxisMap *map, const Axis *fine, const Axis *coarse, int64_t low, int64_t high);

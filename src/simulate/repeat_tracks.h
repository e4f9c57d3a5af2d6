/* A laser altimeter's repeat tracks over the margin of an ice sheet. Not collective.
 *
 * Three pairs of beams cross a square every 91 days for four years, in metres and years. The square is 24 km
 * wide for 200,000 points, and its area grows with their number. Each pass wanders across its track, and has
 * a bias and an error of position. One point in a hundred is a blunder. */
#pragma once

#include "base/core/random.h"

/* Writes x, y, time, z, sigma and the number of the pass; then the true surface in 2021, and the change
 * since. */
void repeat_tracks_point(int64_t index, int64_t count, Random *random, double *point);

/* What the first pass sees in the rows beyond their numbers: points that are classed as noise, and inputs
 * that seem to count their heights the other way. */
#pragma once

#include "base/mpi/comm.h"
#include "input/source/input_list.h"

typedef struct Sightings {
    int64_t noise_rows;
    int leaning_inputs[DIRECTION_DOWN +
                       1]; /* for each direction, 1 + the first input that seems to have it; or 0 */
} Sightings;

/* `fates` may be NULL. Not collective, like the next. */
void sightings_count_noise(Sightings *sightings, const double *classes, const RowFate *fates, int64_t rows);

void sightings_add_leaning(Sightings *sightings, int input, Direction direction);

/* Collective. */
void sightings_report(const Sightings *sightings, const Comm *comm, const InputList *inputs);

/* What an ICESat-2 granule tells of its orbit. Subsets keep different parts of that, so each fact is looked
 * for in several places. NaN stands for what is unknown. */
#pragma once

#include "base/io/nc_file.h"

enum { MAX_ORIENTATIONS = 16 };

/* The reference ground track. */
double orbit_track(const NcFile *file);

/* The repeat cycle, of a granule that has only one. */
double orbit_cycle(const NcFile *file);

/* Whether a beam is strong (1) or weak (0) from each of some times on. It is neither while the spacecraft
 * turns. */
typedef struct BeamStrength {
    int count; /* 0 if the file does not tell */
    double times[MAX_ORIENTATIONS];
    double is_strong[MAX_ORIENTATIONS];
} BeamStrength;

/* `beam` is a name such as "gt1l". */
BeamStrength orbit_beam_strength(const NcFile *file, const char *beam);

double beam_strength_at(const BeamStrength *strength, double time);

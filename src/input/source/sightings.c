#include "input/source/sightings.h"

#include "base/core/log.h"

#include <inttypes.h>
#include <math.h>

/* The classes of the ASPRS. */
enum { LOW_NOISE = 7, HIGH_NOISE = 18 };

void sightings_count_noise(Sightings *sightings, const double *classes, const RowFate *fates, int64_t rows)
{
    int64_t count = 0;
    for (int64_t row = 0; row < rows; row++)
        if (classes[row] == LOW_NOISE || classes[row] == HIGH_NOISE)
            count += fates == NULL || fates[row] == ROW_USED;
    sightings->noise_rows += count;
}

void sightings_add_leaning(Sightings *sightings, int input, Direction direction)
{
    if (sightings->leaning_inputs[direction] == 0)
        sightings->leaning_inputs[direction] = 1 + input;
}

/* NULL if there is none. */
static const char *first_leaning(const Sightings *sightings, const Comm *comm, const InputList *inputs,
                                 Direction direction)
{
    const int own = sightings->leaning_inputs[direction];
    const double first = comm_min(comm, own > 0 ? own - 1 : (double)INFINITY);
    return isfinite(first) ? input_list_get(inputs, (int)first).path : NULL;
}

void sightings_report(const Sightings *sightings, const Comm *comm, const InputList *inputs)
{
    const int64_t noise_rows = comm_count(comm, sightings->noise_rows);
    if (noise_rows > 0) {
        log_warning("%" PRId64 " row%s classed as noise, and not left out; --where 'class!=7,18' does that, "
                    "and --where class==2 "
                    "keeps the ground",
                    noise_rows, noise_rows == 1 ? " is" : "s are");
    }
    const char *up = first_leaning(sightings, comm, inputs, DIRECTION_UP);
    const char *down = first_leaning(sightings, comm, inputs, DIRECTION_DOWN);
    if (up && down) {
        log_warning("%s seems to hold heights, which are positive up, and %s depths, which are positive "
                    "down; --positive up or "
                    "--positive down gives them one sign",
                    up, down);
    }
}

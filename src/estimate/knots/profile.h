/* The points as one axis sees them, condensed so that thousands of knot vectors can be tried on them.
 *
 * The points are dealt to lines: one for a function of one axis, the components of a curve, or strips of a
 * surface. The axis is cut into bins. The points of a line in one bin become two sites with the same weight,
 * mean, spread and slope, on which any locally straight function leaves the same squares. Few points are
 * their own sites. */
#pragma once

#include "base/mpi/comm.h"

typedef struct Site {
    double x;
    double weight;
    double value;
    double rest; /* weighted squares of its points that no straight line removes */
    int64_t bin;
} Site;

typedef struct Profile {
    double low;
    double high;
    int lines;
    int64_t *starts; /* of each line among the sites, and then their count */
    Site *sites;     /* in rising order on each line */
    int64_t bins;
    double *centres; /* of the bins */
    double points;
    double usual_weight; /* of a point */
} Profile;

/* A coarse one for the search, and a fine one for its last step. */
typedef enum Grain { GRAIN_COARSE, GRAIN_FINE, GRAIN_COUNT } Grain;

typedef struct Condenser Condenser;

/* Shows each of this rank's points to condenser_add. Collective. */
typedef Status Feeder(void *context, Condenser *condenser);

void condenser_add(Condenser *condenser, double x, int line, double value, double weight);

/* For profiles that have their first three fields. `cells` is the most that they must resolve. Collective. */
Status profiles_condense(Profile profiles[GRAIN_COUNT], const Comm *comm, int64_t cells, Feeder *feeder,
                         void *context);

/* Rounds off the digits in which the number of ranks shows, since the search can make much of those. `noise`
 * is that of unit weight if the sites came from an iteration, and else 0. Not collective. */
void profile_round(Profile *profile, double noise);

/* Ties the ends of each line to values. Not collective. */
Status profile_pin(Profile *profile, const double *first, const double *last);

void profile_free(Profile *profile);

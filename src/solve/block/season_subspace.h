/* The subspaces in which the season is confounded with the first spline. Collective.
 *
 * Let g be a wave of the year, and h its best fit by the B-splines of time. A season s(x, y) g(t) together
 * with the change -s(x, y) h(t) is seen by the data only as s (g - h). With knots half a year apart or
 * closer, that is nearly nothing, which neither spline's own solver knows. So such pairs get a block of the
 * Schwarz method. Its matrix is the season's N, scaled to the mean square of g - h, plus the bending that the
 * penalties charge for s. The waves g are the two phases at which that mean square is least and greatest. */
#pragma once

#include "normal/block/sum_equations.h"
#include "solve/block/prior.h"
#include "solve/block/time_slice.h"
#include "solve/term/solver.h"

typedef struct SeasonWave {
    bool is_confounded;
    double parts[2]; /* of the cosine and the sine in g */
    double *line;    /* the coefficients of h */
    Stencil matrix;
    Solver solver;
} SeasonWave;

/* It must not be moved. */
typedef struct SeasonSubspace {
    const SumEquations *sum; /* NULL if there is no season whose knots are among those of the first spline */
    int cosine;              /* the number of that term */
    TimeSlice slice;
    Transfer transfer; /* from the season to the slice; without axes if the knots are the same */
    SeasonWave waves[2];
    double *blocks;
} SeasonSubspace;

Status season_subspace_create(SeasonSubspace *season, const SumEquations *sum);

/* For the present equations, whose points have this sum of weights. */
Status season_subspace_prepare(SeasonSubspace *season, const Prior *prior, double weight_sum,
                               const SolverPlan *plan);

/* Adds the correction of r to z, for the splines of `width` interleaved columns. */
Status season_subspace_add(SeasonSubspace *season, int width, const double *r, double *z);

void season_subspace_free(SeasonSubspace *season);

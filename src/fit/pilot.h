/* A preliminary fit that shows the points to the placement of knots. Collective.
 *
 * It always summarises them. Where the fit reweights, moves or shifts its points, or has several axes, the
 * pilot also does all that, on generous knots with automatic smoothing. The profile then has its weights, and
 * on a surface its residuals are carried across each strip to one line. */
#pragma once

#include "estimate/knots/profile.h"
#include "fit/fit.h"

typedef struct Pilot {
    FitRequest request; /* which borrows from that of the fit */
    Model model;
    Stopwatch watch;
    Fit fit;
} Pilot;

/* Runs the pilot of a newly created fit. */
Status pilot_run(Pilot *pilot, const Fit *fit);

/* For profiles that have their ends. Their values are less the mean of all values. */
Status pilot_condense(Pilot *pilot, int axis, int64_t cells, Profile profiles[GRAIN_COUNT]);

void pilot_free(Pilot *pilot);

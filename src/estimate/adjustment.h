/* One weighted, penalised linear solve: the step that every estimator repeats. Collective. */
#pragma once

#include "base/stopwatch.h"
#include "estimate/budget.h"
#include "estimate/diagnosis.h"
#include "region/cloud.h"

typedef struct Adjustment {
    Cloud *cloud;
    const Frame *frame;
    Stopwatch *watch;
    Penalty penalty;
    double prior; /* this and the coefficients are less the cloud's offset */
    Budget budget;

    Stiffness stiffness;
    Stencil matrix;
    Solver solver;
    double *right_side; /* owned arrays */
    double *coefficients;
    LocalVector local; /* the coefficients over the window */

    Convergence convergence;
    double weighted_squares; /* of the residuals */
    double squares;
} Adjustment;

/* Assembles and solves with the fields above the gap, and fills those below. */
Status adjustment_run(Adjustment *adjustment);

void adjustment_free(Adjustment *adjustment);

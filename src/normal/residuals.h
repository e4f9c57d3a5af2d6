/* The pass that sets the points against a fitted spline. Not collective. */
#pragma once

#include "region/bins.h"
#include "region/patch.h"

typedef struct Residuals {
    const Patch *patch;
    Degrees degrees;
    const double *coefficients; /* over the window */
    double *bezier[MAX_AXES];   /* for each of the rank's spans */
    double *values;
    const CellVisitor *next;
    double weighted_squares; /* on this rank */
    double squares;
} Residuals;

/* `next`, unless NULL, is shown each cell with the residuals in place of the values. */
Status residuals_create(Residuals *residuals, const Patch *patch, const double *coefficients,
                        const CellVisitor *next);

/* The `visit` of a CellVisitor whose context is a Residuals. */
void residuals_add_cell(void *residuals, const int64_t cell[MAX_AXES], const CellPoints *points);

void residuals_free(Residuals *residuals);

/* Sets points against a fitted spline. Not collective. */
#pragma once

#include "normal/term/cell_basis.h"

typedef struct Residuals {
    CellBasis basis;
    const double *coefficients; /* over the ghosted box */
    const double *biases;       /* of the groups, or NULL */
    double *values;
    const CellVisitor *next;

    /* Of the points that have weight, on this rank. */
    double weighted_squares;
    double squares;
} Residuals;

/* `next`, unless NULL, is shown each cell with the residuals in place of the values. */
Status residuals_create(Residuals *residuals, const Subdomain *subdomain, const double *coefficients,
                        const double *biases, const CellVisitor *next);

/* Into residuals->values. */
void residuals_find(const Residuals *residuals, const int64_t cell[MAX_AXES], const CellPoints *points);

/* The `visit` of a CellVisitor whose context is a Residuals. */
void residuals_add_cell(void *residuals, const int64_t cell[MAX_AXES], const CellPoints *points);

void residuals_free(Residuals *residuals);

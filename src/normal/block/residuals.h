/* Sets points against a fitted spline. Not collective. */
#pragma once

#include "domain/group_domain.h"
#include "normal/block/sum_design.h"
#include "normal/term/cell_basis.h"

/* A fit, as a pass over the points needs it. */
typedef struct LocalFit {
    const double *coefficients; /* of the first spline, over its ghosted box */
    const SumDesign *sum;       /* or NULL */
    const double *terms;        /* then its local vector */
    const GroupDomain *domain;  /* NULL unless groups have unknowns */
    const double *groups;       /* then their local array */
} LocalFit;

typedef struct Residuals {
    CellBasis basis;
    LocalFit fit;
    double *values;
    const CellVisitor *next;

    /* Of the points that have weight, on this rank. */
    double weighted_squares;
    double squares;
} Residuals;

/* `next`, unless NULL, is shown each cell with the residuals in place of the values. */
Status residuals_create(Residuals *residuals, const Subdomain *subdomain, const LocalFit *fit,
                        const CellVisitor *next);

/* Into residuals->values. */
void residuals_find(const Residuals *residuals, const int64_t cell[MAX_AXES], const CellPoints *points);

/* The `visit` of a CellVisitor whose context is a Residuals. */
void residuals_add_cell(void *residuals, const int64_t cell[MAX_AXES], const CellPoints *points);

void residuals_free(Residuals *residuals);

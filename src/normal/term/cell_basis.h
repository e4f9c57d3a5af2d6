/* The B-splines of a rank's cells, at the points in them. Not collective. */
#pragma once

#include "base/math/dense.h"
#include "domain/subdomain.h"
#include "points/bins.h"
#include "spline/tiling.h"

typedef struct CellBasis {
    const Subdomain *subdomain;
    Degrees degrees;
    double *bezier[MAX_AXES]; /* for each of the rank's spans */
    int64_t count;            /* of the B-splines alive in a cell */
    int64_t *shifts;          /* of those in the window, from the cell's first */
    Matrix design;
} CellBasis;

Status cell_basis_create(CellBasis *basis, const Subdomain *subdomain);

/* The spline with these coefficients over the window. Like the next, may write MAX_LANES past the end. */
void cell_basis_values(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                       const double *coefficients, double *values);

void cell_basis_variances(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                          const Covariance *covariance, double *variances);

/* The design matrix of up to DESIGN_ROWS points from `first` on, until the next call. */
Matrix cell_basis_design(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                         int64_t first);

void cell_basis_free(CellBasis *basis);

/* Room for a number for each point of a visit. The caller frees it. */
Status visit_column_create(double **column);

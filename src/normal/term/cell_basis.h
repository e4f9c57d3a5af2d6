/* Evaluates the B-splines of a rank's cells at the points in them, by Bezier extraction: on each span, a
 * small matrix expresses the B-splines in Bernstein polynomials. Not collective. */
#pragma once

#include "base/math/dense.h"
#include "domain/subdomain.h"
#include "points/bins.h"
#include "spline/tiling.h"

typedef struct CellBasis {
    const Subdomain *subdomain;
    Degrees degrees;
    double *bezier[MAX_AXES]; /* the extraction matrix of each of the rank's spans */
    int64_t count;            /* of the B-splines that are nonzero in a cell */
    int64_t *shifts;          /* their offsets in a local array, from the cell's first */
    Matrix design;
} CellBasis;

Status cell_basis_create(CellBasis *basis, const Subdomain *subdomain);

/* The values of the spline whose coefficients are a local array. It may write MAX_LANES doubles past the
 * last value. */
void cell_basis_values(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                       const double *coefficients, double *values);

/* The variances of those values, written in the same way. */
void cell_basis_variances(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                          const Covariance *covariance, double *variances);

/* The design matrix of up to DESIGN_ROWS points from `first` on. It is valid until the next call. */
Matrix cell_basis_design(const CellBasis *basis, const int64_t cell[MAX_AXES], const CellPoints *points,
                         int64_t first);

void cell_basis_free(CellBasis *basis);

/* Allocates one number for each point that a CellVisitor can be shown at once. The caller frees it. */
Status visit_column_create(double **column);

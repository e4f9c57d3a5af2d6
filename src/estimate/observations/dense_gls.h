/* Observations with a full covariance C. Collective, but rank 0 does the dense work, so it has limits.
 *
 * With L L' = C, the observation equations times L^-1 have unit weights. A factor on a point's weight divides
 * its row and column of C by the root of that; a point without weight is left out. A robust
 * weight also loosens the point's correlations, so that one below 1 only adds to its variance. */
#pragma once

#include "normal/block/equations.h"
#include "normal/term/cell_basis.h"

enum { MOST_CORRELATED_ROWS = 10000, MOST_CORRELATED_UNKNOWNS = 5000 };

/* For each row of the input. */
typedef enum RowFigure { ROW_LEVERAGE, ROW_TEST, ROW_SQUARE, ROW_FIGURES } RowFigure;

typedef struct DenseGls {
    const Comm *comm;
    const char *path;
    bool is_of_conditions; /* of total least squares, and not the file's own matrix */
    int64_t rows;
    double common_weight; /* that the points carry: 1 over the mean variance */
    double *row_factors;  /* that bring it to 1 over each row's own, or NULL */
    CellBasis basis;
    int64_t groups;
    const double *group_factors; /* that are in the weights, or NULL */
    Matrix records; /* a column for each row: its factor, tie, value and group, then its B-splines and their
                       numbers */
    Matrix figures; /* a column for each row, once tested */

    /* On rank 0. */
    Matrix covariance;
    int64_t *used; /* the rows that have weight */
    Matrix factor;
    bool is_loosened; /* the factor has ties below 1 */
    Matrix whitened;  /* the design, and then the values */
} DenseGls;

Status dense_gls_read(DenseGls *gls, const Comm *comm, const char *path);

/* Finds the row factors, which the weights of the points must have from then on. */
Status dense_gls_weigh_rows(DenseGls *gls);

/* After a change of the covariance. */
void dense_gls_renew(DenseGls *gls);

/* Refuses a matrix that does not go with the input, or too many unknowns. */
Status dense_gls_check(const DenseGls *gls, int64_t rows, double unknowns);

/* Between these two, a pass shows every point to dense_gls_add_cell. The equations, which so far are those
 * of uncorrelated points, then become the true ones. */
Status dense_gls_begin(DenseGls *gls, const Equations *equations, const double *group_factors);
void dense_gls_add_cell(void *gls, const int64_t cell[MAX_AXES], const CellPoints *points);
Status dense_gls_finish(DenseGls *gls, Equations *equations);

/* e' C^-1 e */
Status dense_gls_measure(const DenseGls *gls, const Equations *equations, const double *unknowns,
                         double *squares);

/* C^-1 e on rank 0, for the used rows. */
Status dense_gls_find_multipliers(const DenseGls *gls, const Equations *equations, const double *unknowns,
                                  double *multipliers);

/* Fills the figures of the used rows, from the whole inverse Q: the diagonal of A Q A' C^-1, Baarda's w for a
 * variance factor of 1, and the row's share of e' C^-1 e. */
Status dense_gls_test(DenseGls *gls, const Equations *equations, const double *unknowns, Matrix inverse);

void dense_gls_free(DenseGls *gls);

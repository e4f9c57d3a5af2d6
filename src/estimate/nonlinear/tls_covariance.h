/* Total least squares with a full covariance Q of all coordinates and values. Collective, but rank 0 does the
 * dense work.
 *
 * With B = [-g_1 .. -g_d, I] the conditions have the covariance M = B Q B', which an ordinary correlated fit
 * then uses. Its misclosures r give the errors e = Q B' M^-1 r.
 * Q is never inverted, so it may be singular. */
#pragma once

#include "estimate/adjustment/adjustment.h"
#include "spline/foot.h"

typedef struct TlsCovariance {
    DenseGls *gls; /* which holds M */
    int axes;
    bool is_noisy[MAX_AXES];
    Matrix whole;  /* Q, on rank 0 */
    Matrix slopes; /* a column for each axis, and a row for each row of the input */
    Matrix errors; /* likewise */
    Matrix change; /* that the last solve asks of them */
    double relaxation;
    double last_move; /* the mean square of that change, in the variances */
} TlsCovariance;

/* Gives the correlation a first M, for ordinary least squares. */
Status tls_covariance_read(TlsCovariance *dense, const Source *source, const char *path, DenseGls *gls);

/* The adjusted place of a row, whose slopes it keeps. False if the graph is too narrow. Not collective. */
bool tls_covariance_find_foot(const TlsCovariance *dense, const Graph *graph, const double *place,
                              int64_t row, Foot *foot);

/* Finds the change of the errors that the last solve asks for. */
Status tls_covariance_adjust(TlsCovariance *dense, const Adjustment *adjustment);

/* Makes that change, and renews M with the slopes at the moved points. */
Status tls_covariance_propagate(TlsCovariance *dense, PointStore *store);

void tls_covariance_free(TlsCovariance *dense);

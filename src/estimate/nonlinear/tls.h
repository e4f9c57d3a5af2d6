/* Total least squares, as an iteratively linearised Gauss-Helmert model (Neitzel, Ezhov and Petrovic 2019).
 * Collective.
 *
 * The condition z - e_z = f(x - e_x), linearised at the adjusted point p = x - e_x where f has the slopes g,
 * is the ordinary observation
 *
 *     z + g (p - x)  =  f(p) + noise of the variance  s_z^2 + sum_a s_a^2 g_a^2.
 *
 * So the points are moved to p, and the rest of the fit knows nothing of it. For uncorrelated errors p is the
 * foot point on a reference spline. That is a rule, and needs no memory for each point. */
#pragma once

#include "estimate/nonlinear/linearisation.h"
#include "estimate/nonlinear/tls_covariance.h"
#include "spline/foot.h"

enum { NO_EXTRA = -1 };

/* The noise of the coordinates. */
typedef struct TlsSettings {
    bool is_wanted;
    bool is_orthogonal;     /* each coordinate has the noise of the value */
    double noise[MAX_AXES]; /* otherwise a standard deviation that all points share, */
    int extra[MAX_AXES];    /* and the extra number of a point that holds its own, or NO_EXTRA */
} TlsSettings;

typedef struct Tls {
    TlsSettings settings;
    TlsCovariance dense; /* replaces the settings' noise if there is a full covariance */

    const Subdomain *subdomain;
    const GroupDomain *groups; /* NULL without biases */
    double *biases;            /* those of the reference, as a local array */
    double *reference;         /* the unknowns of the linearisation; NULL before the first */
    double *last_change;
    double relaxation;
    double limit;   /* of a move, in the standard deviations of the input */
    int64_t margin; /* the cells round its own that a rank has of the reference */
    GhostedBox ghosted;
    Graph graph;

    int iterations;
    double move; /* of the last one, in standard errors */
} Tls;

/* If the settings want it, fills `linearisation`. With the path of a `covariance`, also reads that and makes
 * `gls` the covariance of the conditions. */
Status tls_create(Tls *tls, const TlsSettings *settings, const Source *source, const char *covariance,
                  DenseGls *gls, Linearisation *linearisation);

/* Whether that coordinate has noise. Not collective. */
bool tls_moves_axis(const Tls *tls, int axis);

/* Refuses knots on which no point can slide. Not collective. */
Status tls_check_space(const Tls *tls, const Space *space, const Frame *frame);

/* Shares out the misclosure of a point that has been moved: `errors` are observed less adjusted, for the
 * coordinates and then the value. Not collective. */
void tls_split(const Tls *tls, const PointShape *shape, const double *point, double misclosure,
               double *errors);

void tls_free(Tls *tls);

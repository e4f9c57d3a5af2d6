/* The points with their weights, and the normal equations that they sum to. Collective. */
#pragma once

#include "estimate/observations/dense_gls.h"
#include "estimate/observations/partial_normals.h"
#include "estimate/observations/robust_scale.h"
#include "estimate/observations/weighting.h"
#include "normal/block/equations.h"
#include "points/point_store.h"

typedef struct Observations {
    PointStore *store;
    Weighting weighting;
    DenseGls *gls;                 /* or NULL */
    const PartialNormals *partial; /* or NULL; these stand in for points, of which the store then has none */
    Equations equations;
    double weight_sum;
    double value_squares; /* z' W z */
} Observations;

/* What the residuals of a fit amount to. */
typedef struct Misfit {
    double weighted_squares;
    double squares;
    Scales scales;   /* only if asked for, like the next */
    double sandwich; /* of a robust loss; else 0 */
} Misfit;

/* A fit, as a pass over the points needs it. */
typedef struct Fitted {
    const double *unknowns;
    LocalFit local;
} Fitted;

/* The store must be placed, on this subdomain unless partial normal equations are to stand in for its points.
 * The last two are as for equations_create. */
Status observations_create(Observations *observations, PointStore *store, const Subdomain *subdomain,
                           const GroupCensus *census, SumEquations *sum);

/* Whether they have a full covariance matrix. Not collective. */
static inline bool observations_are_correlated(const Observations *observations)
{
    return observations->gls != NULL;
}

/* One pass, with the weights that the estimators give. */
Status observations_visit(Observations *observations, Weighing weighing, const CellVisitor *visitor,
                          const char *task);

/* Replaces the equations by N and u. */
Status observations_assemble(Observations *observations);

/* Leaves the loss function aside. */
Status observations_measure(Observations *observations, const Fitted *fitted, bool with_scales,
                            Misfit *misfit);

/* Adds A' W (z - A c) to a vector. Unlike u - N c, that has not lost the digits which squaring the condition
 * number costs. */
Status observations_add_gradient(Observations *observations, const Fitted *fitted, double *gradient,
                                 Misfit *misfit);

/* Works out the leverages and w-tests that correlated observations need the whole inverse for. */
Status observations_prepare_tests(Observations *observations, const double *unknowns, Matrix inverse);

void observations_free(Observations *observations);

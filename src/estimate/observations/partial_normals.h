/* Normal equations without their points, as parts keep them. They add up (equation 29 of Amiri-Simkooei,
 * Esmaeili and Lindenbergh 2025), and so does all else that the statistics need of the points. Collective. */
#pragma once

#include "model/data_mask.h"
#include "normal/block/equations.h"

/* Vectors of unknowns. Values are less an offset. */
typedef enum PartialPlane {
    PLANE_RIGHT_SIDE, /* u */
    PLANE_WEIGHTS,    /* u for values of 1, which moves u to another offset */
    PLANE_POINTS,     /* in the cell of the first spline that starts here */
    PLANE_RANDOM_RHS  /* the first of some random vectors with the covariance N */
} PartialPlane;

typedef struct PartialNormals {
    Layout layout;
    Stencil normal;    /* of the first spline */
    SumEquations *sum; /* borrowed, or NULL; has the rest of N */
    double *planes;
    int64_t rhs_count;
    double squares;       /* z' W z */
    double common_weight; /* 0 if the weights differ */
    DataMask data_mask;
} PartialNormals;

/* All zero, for the splines of these equations, which have no groups. */
Status partial_normals_create(PartialNormals *partial, const Equations *equations, int64_t rhs_count);

static inline double *partial_normals_plane(const PartialNormals *partial, int64_t plane)
{
    return partial->planes + plane * partial->layout.size;
}

/* Finds u - N c, and the weighted squares of the residuals. `equations` lend their room. */
Status partial_normals_find_misfit(const PartialNormals *partial, Equations *equations,
                                   const double *coefficients, double *gradient, double *squares);

void partial_normals_free(PartialNormals *partial);

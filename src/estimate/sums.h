/* Normal equations without their points, as parts keep them. They add up (equation 29 of Amiri-Simkooei,
 * Esmaeili and Lindenbergh 2025), and so does all else that the statistics need of the points. Collective. */
#pragma once

#include "model/presence.h"
#include "normal/equations.h"

/* Arrays over the owned coefficients. Values are less an offset. */
typedef enum SumPlane {
    SUM_RIGHT_SIDE, /* u */
    SUM_WEIGHTS,    /* u for values of 1, which moves u to another offset */
    SUM_POINTS,     /* in the cell that starts here */
    SUM_NOISE       /* the first of some random vectors with the covariance N */
} SumPlane;

typedef struct Sums {
    Stencil normal;
    double *planes;
    int64_t noise_count;
    double squares;       /* z' W z */
    double common_weight; /* 0 if the weights differ */
    Presence presence;
} Sums;

/* All zero. */
Status sums_create(Sums *sums, const Patch *patch, int64_t noise_count);

static inline double *sums_plane(const Sums *sums, int64_t plane)
{
    return sums->planes + plane * patch_owned_count(sums->normal.patch);
}

/* Finds u - N c, and the weighted squares of the residuals. `equations` lend their room. */
Status sums_find_misfit(const Sums *sums, const Equations *equations, const double *coefficients,
                        double *gradient, double *squares);

void sums_free(Sums *sums);

/* The least-squares spline through each line of a profile, on one set of knots, and how its squares depend on
 * those knots. Not collective. */
#pragma once

#include "base/math/band.h"
#include "base/math/dense.h"
#include "estimate/knots/profile.h"
#include "spline/axis.h"

typedef struct ProfileFit {
    const Profile *profile;
    bool may_leave_gaps; /* a strip of a surface need not determine all its coefficients */
    Axis axis;
    Band *factors;       /* of each line's normal matrix */
    Matrix coefficients; /* a column for each line, in the order of its factor */
    Matrix basis;        /* a column for each site */
    double *residuals;
    double wssr; /* infinite if the sites do not determine the spline */
} ProfileFit;

/* Fits the profile on `count` breakpoints. Of `like` it takes the degree, the period and the rule for gaps.
 */
Status profile_fit_create(ProfileFit *fit, const Profile *profile, const ProfileFit *like,
                          const double *breaks, int64_t count);

/* The equations of Gauss and Newton for moving the breakpoints from `first` on, with the coefficients
 * eliminated. Both start as zero. */
Status profile_fit_linearise(const ProfileFit *fit, int64_t first, Matrix normal, double *right_side);

/* How much the squares would rise without each inner breakpoint. */
Status profile_fit_removal_costs(const ProfileFit *fit, double *costs);

/* Adds the weighted squares of each bin. */
void profile_fit_add_squares(const ProfileFit *fit, double *squares);

/* The correlation between the residuals of neighbouring sites. */
double profile_fit_persistence(const ProfileFit *fit);

void profile_fit_free(ProfileFit *fit);

/* The moves of a search for knots. Each makes a new fit of the profile, or improves one. Not collective. */
#pragma once

#include "estimate/knots/profile_fit.h"

/* Fits `profile` with other breakpoints, and otherwise as `like` does. Replaces what `fit` held. */
Status knots_refit(ProfileFit *fit, const ProfileFit *like, const Profile *profile, const double *breaks,
                   int64_t count);

/* Exchanges two fits. */
void knots_swap(ProfileFit *one, ProfileFit *other);

/* The rule of Schmitt and Neuner (2015): into the span with the largest squares, where their sums from the
 * left and from the right meet. It passes over `skipped` such spans, and those that have too few points.
 * Gives the number of the new breakpoint, or 0 if there is no room for one. */
Status knots_insert(ProfileFit *fit, const ProfileFit *from, int64_t skipped, int64_t *breakpoint);

/* Removes the breakpoint that is missed least, after `skipped` others. Gives its place. */
Status knots_remove(ProfileFit *fit, const ProfileFit *from, int64_t skipped, double *place);

/* When Gauss and Newton's iteration ends. */
typedef struct Effort {
    int most_steps;
    double least_gain; /* of a step, as a share of the squares */
} Effort;

/* Moves `count` neighbouring breakpoints at once. Levenberg and Marquardt's damping keeps that
 * from failing. */
Status knots_move(ProfileFit *fit, int64_t first, int64_t count, Effort effort);

/* Makes one repeated breakpoint of those that are nearer than `close` mean cells, where that fits as well. */
Status knots_merge(ProfileFit *fit, double close, int most_repeats);

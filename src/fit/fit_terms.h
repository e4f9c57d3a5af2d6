/* What a fit does for a model that is a sum of terms. Collective. */
#pragma once

#include "fit/fit.h"

/* Gives the open axes of the change their default cells, once the points are summarised. */
void fit_terms_choose_cells(Fit *fit);

/* Whether the knots of the terms have to wait for the points. Not collective. */
bool fit_terms_await_points(const Fit *fit);

/* Gives the model its terms, once it has the space of the first. Tells the settings what they will cost. */
Status fit_terms_plan(Fit *fit);

/* Tells them again, once the groups are known. Not collective. */
void fit_terms_count_cost(Fit *fit);

/* Finds the means of the covariates, before the points are placed. Refuses a constant one. */
Status fit_terms_centre_covariates(Fit *fit);

/* Gives the model the coefficients of the other terms, and takes the errors over with this variance factor,
 * unless that is NaN. */
Status fit_terms_fill_model(Fit *fit, double factor);

/* For a fit of one spline through time: warns if its tracks repeat over relief that it cannot resolve. */
Status fit_terms_advise(Fit *fit);

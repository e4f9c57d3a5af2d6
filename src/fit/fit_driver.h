/* Runs a fit from start to end, with the preliminary fits that find its knots. Collective. */
#pragma once

#include "fit/fit.h"

/* Creates the fit as fit_create does, and runs it. */
Status fit_execute(Fit *fit, const FitRequest *request, Model *model, Source *source, Stopwatch *watch);

/* The options of a fit, but for those of its input and its outputs. */
#pragma once

#include "fit/fit.h"
#include "options/options.h"

/* Also selects the kernels. The request borrows its paths from the options. Collective. */
Status fit_options_parse(FitRequest *request, const Options *options, const Source *source, PartSet *parts);

/* Warns of options that a finished fit has had no use for. */
void fit_options_warn_of_idle(const Options *options, const Fit *fit);

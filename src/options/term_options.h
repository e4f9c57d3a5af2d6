/* The options of a model that is a sum of terms. Only term_options_parse is collective. */
#pragma once

#include "estimate/adjustment/fit_settings.h"
#include "model/model.h"
#include "options/options.h"

Status term_options_list_covariates(ColumnNames *covariates, const Options *options);

/* The weights of the named terms are left to REML. Unless NULL, the `stored` terms of parts replace the
 * options. */
Status term_options_parse(FitSettings *settings, const Options *options, const Source *source,
                          const Terms *stored);

/* Refuses what does not go with a sum, once the smoothing is known. */
Status term_options_check(const FitSettings *settings, const Options *options);

/* Applies --terms, or selects the season for its amplitude. */
Status term_options_select(ModelHeader *header, const Options *options);

/* Whether --derivative names the amplitude of the season. An axis of that name wins. */
bool term_options_ask_for_amplitude(const Options *options, const Frame *frame);

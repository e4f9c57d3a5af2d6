/* From options to the settings of products. Dates, distances and the names of axes mean something only for a
 * given model, so the caller opens the model first. Not collective. */
#pragma once

#include "options/options.h"
#include "product/field.h"
#include "product/integrals.h"

Status product_settings_parse(ProductSettings *settings, const ModelHeader *header, const Options *options);

/* Records that the errors are needed by `option`, unless another option needs them already. */
void product_settings_need_errors(ProductSettings *settings, const Options *options, Option option);

/* For one model, or for the newer and then the older model of a difference. */
Status field_settings_parse(FieldSettings *settings, const ModelFile *files, int count,
                            const Options *options);

Status integral_settings_parse(IntegralSettings *settings, const ModelFile *file, const Options *options);

/* Whether the coordinates of two files mean the same. Not collective. */
#pragma once

#include "model/model.h"

/* The same system and units on the first `axes` axes. What either leaves unsaid passes. */
Status match_axes(const Frame *one, const char *one_name, const ModelHeader *model, const char *other_name,
                  int axes);

/* The same axes, time scale and units of the values too. */
Status match_models(const Frame *one, const char *one_name, const ModelHeader *model, const char *other_name);

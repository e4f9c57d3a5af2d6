/* Values from which a reference surface was taken say so in their long name: "height less the reference
 * dem.tif". That name goes with them into parts, models and products. Not collective. */
#pragma once

#include "geo/frame.h"

/* The name of a reference: the last part of its path. */
const char *reference_name(const char *path);

void reference_label_add(Quantity *value, const char *path);

/* The name of the reference, or "" if none was taken off. */
const char *reference_label_find(const Quantity *value);

void reference_label_remove(Quantity *value);

/* A parametric curve in its plane, or in three views of its space. */
#pragma once

#include "model/model.h"
#include "picture/picture.h"

/* `data`, unless NULL, has rows of the components. Collective. */
Status curve_picture(const Model *model, const double *data, int64_t count, Picture *picture);

/* The file of --residuals: every row of the input, in order, with what the fit made of it. Collective. */
#pragma once

#include "fit/fit.h"
#include "output/file/target.h"

Status residual_table_write(Fit *fit, const Target *target);

/* The file of --residuals for a curve: a row for each row of the input, with all its components.
 * Collective. */
#pragma once

#include "fit/fit.h"
#include "output/file/target.h"

Status curve_table_write(Fit *fit, const Target *target);

/* The file of --residuals for a curve: a row for each row of the input, with all its components.
 * Collective. */
#pragma once

#include "estimate/fit.h"
#include "output/target.h"

Status curve_table_write(Fit *fit, const Target *target);

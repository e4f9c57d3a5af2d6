/* Finds values that no one means to fit: a fill value that is not declared, and blunders far beyond all the
 * rest. */
#pragma once

#include "input/source/scrutiny.h"

/* Warns, with the first rows and the option that mends it. Collective. */
Status odd_values_report(Scrutiny *scrutiny);

/* The moments, straight from their definition: the oracle for the vector kernels. */
#pragma once

#include "simd/kernels.h"

void add_moments_reference(const Degrees *degrees, const CellPoints *points, double *scratch,
                           double *moments);

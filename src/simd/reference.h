/* The Bernstein moments in plain scalar code, against which the vector kernels are tested. */
#pragma once

#include "simd/kernels.h"

void add_moments_reference(const Degrees *degrees, const CellPoints *points, double *scratch,
                           double *moments);

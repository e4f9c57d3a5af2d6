/* The table of kernels for one instruction set. */
#include "simd/lanes.h"

#define STRING_OF_TOKEN(token) #token
#define STRING_OF(token) STRING_OF_TOKEN(token)

const Kernels FOR_TARGET(KERNELS) = {
    .name = STRING_OF(TARGET),
    .add_moments = FOR_TARGET(add_moments),
    .evaluate = FOR_TARGET(evaluate),
    .variance = FOR_TARGET(variance),
    .design = FOR_TARGET(design),
    .dot = FOR_TARGET(dot),
    .combine = FOR_TARGET(combine),
    .apply_band = FOR_TARGET(apply_band),
    .multiply_row = FOR_TARGET(multiply_row),
    .multiply_runs = FOR_TARGET(multiply_runs),
    .dense = {FOR_TARGET(factor_dense), FOR_TARGET(apply_dense), FOR_TARGET(apply_dense_block)},
    .banded = {FOR_TARGET(factor_banded), FOR_TARGET(apply_banded), FOR_TARGET(apply_banded_block)},
};

/* What the smoother's dense and banded kernels share. Each lane works on another position. */
#pragma once

#include "simd/lanes.h"

#include <math.h>

/* A node whose pivot falls below these depends on the earlier ones, or has no equation; it is left out. */
static const double RELATIVE_PIVOT = 1e-12;
static const double ABSOLUTE_PIVOT = 1e-50;

typedef float Singles __attribute__((vector_size(LANES * sizeof(float))));

static inline Lanes load_singles(const float *from)
{
    Lanes lanes = {0};
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = (double)from[lane];
    return lanes;
}

static inline void store_singles(float *to, Lanes lanes)
{
    const Singles singles = __builtin_convertvector(lanes, Singles);
    memcpy(to, &singles, sizeof singles);
}

static inline Lanes inverse_square_root(Lanes pivot, Lanes diagonal)
{
    typedef int64_t Bits __attribute__((vector_size(sizeof(Lanes))));
    const Bits is_positive = pivot > RELATIVE_PIVOT * diagonal + ABSOLUTE_PIVOT;
    Lanes root = {0};
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        root[lane] = sqrt(fabs(pivot[lane]) + ABSOLUTE_PIVOT);
    return (Lanes)((Bits)(1 / root) & is_positive);
}

static inline void gather_matrix(const FsaiPattern *pattern, const double *planes, double scale, int64_t size,
                                 Lanes *matrix)
{
    memset(matrix, 0, (size_t)size * sizeof *matrix);
    for (const Gather *gather = pattern->gathers; gather < pattern->gathers + pattern->gather_count; gather++)
        matrix[gather->place] += scale * lanes_load(planes + gather->shift);
}

static inline void scatter_nodes(const FsaiPattern *pattern, const Lanes *values, double *z)
{
    const int64_t *shifts = pattern->node_shifts;
    const int nodes = pattern->nodes;
    for (int k = 0; k < nodes; k++)
        lanes_store(z + shifts[k], lanes_load(z + shifts[k]) + values[k]);
}

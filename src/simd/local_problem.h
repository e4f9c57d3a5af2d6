/* What the dense and the banded kernels of the FSAI smoother share. Each lane solves the local problem of
 * another position. Factors are computed in double precision, and stored in single. */
#pragma once

#include "simd/lanes.h"

#include <math.h>

/* A node with a pivot below these thresholds depends on the earlier nodes, or has no equation. It is left
 * out of the local problem. */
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

/* 1 / sqrt(pivot), or 0 in the lanes where the pivot is below the thresholds. */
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

/* Forms the local matrices of the positions at which `planes` starts. */
static inline void gather_matrix(const FsaiPattern *pattern, const double *planes, double scale, int64_t size,
                                 Lanes *matrix)
{
    memset(matrix, 0, (size_t)size * sizeof *matrix);
    for (const Gather *gather = pattern->gathers; gather < pattern->gathers + pattern->gather_count; gather++)
        matrix[gather->place] += scale * lanes_load(planes + gather->shift);
}

/* Adds the local solutions to z. */
static inline void scatter_nodes(const FsaiPattern *pattern, const Lanes *values, double *z)
{
    const int64_t *shifts = pattern->node_shifts;
    const int nodes = pattern->nodes;
    for (int k = 0; k < nodes; k++)
        lanes_store(z + shifts[k], lanes_load(z + shifts[k]) + values[k]);
}

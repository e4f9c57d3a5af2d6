/* A rank's part of a spline space: its own coefficients, and round them a halo as wide as the equations
 * reach. */
#pragma once

#include "region/window.h"
#include "spline/space.h"

typedef struct Patch {
    const Team *team;
    const Space *space;
    const Partition *partition;
    int reach[MAX_AXES]; /* the greatest distance between two coefficients in one equation */
    Box cells;           /* the spans that this rank owns */
    Window window;
} Patch;

/* Collective. */
Status patch_create(Patch *patch, const Team *team, const Space *space, const Partition *partition,
                    const int reach[MAX_AXES]);

void patch_free(Patch *patch);

/* How many leading axes a partition may cut. Time lines stay whole, unless time is the only axis. */
int patch_cut_axes(const Space *space);

/* The axis along which arrays are treated as a stack of layers: time, or a third axis, or else
 * an unused one. */
int patch_layer_axis(const Space *space);

/* A box widened by `reach`, as far as the axes go. */
Box patch_widen(const Space *space, const Box *box, const int reach[MAX_AXES]);

static inline int64_t patch_owned_count(const Patch *patch)
{
    return box_volume(&patch->window.owned);
}

/* The number, in array order over all coefficients, of a place in the window. */
int64_t patch_global_number(const Patch *patch, int64_t place);

/* The largest magnitude in an owned array, over all ranks; infinity if any entry is NaN. Collective. */
double patch_largest(const Patch *patch, const double *owned);

/* Replaces each entry of an array over the window by the largest within reach. Not collective. */
void patch_spread_maxima(const Patch *patch, double *local);

/* An array over the window, with so many zeros before and after it that kernels need no bounds. */
typedef struct LocalVector {
    double *storage;
    double *values;
    int64_t count;
} LocalVector;

Status local_vector_create(LocalVector *vector, const Patch *patch);
void local_vector_clear(const LocalVector *vector);
void local_vector_free(LocalVector *vector);

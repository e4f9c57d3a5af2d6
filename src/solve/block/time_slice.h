/* The spatial axes of a spline through time, as a spline of their own. A rank owns the same positions of
 * both, so an owned array of the slice is one layer of an owned array of the whole. Collective. */
#pragma once

#include "normal/block/sum_design.h"
#include "solve/multigrid/transfer.h"

/* It must not be moved. */
typedef struct TimeSlice {
    Term term;
    Partition partition;
    Subdomain subdomain;
    int64_t positions; /* that the rank owns */
    int64_t layers;
    double *buffer; /* a block of slices */
} TimeSlice;

/* The slice gets the stencil width of the `other` spline, to or from which it is to be transferred. */
Status time_slice_create(TimeSlice *slice, const Subdomain *timed, const Subdomain *other);

/* Zeroes the buffer for `width` interleaved columns, and returns its length. Not collective. */
int64_t time_slice_clear(TimeSlice *slice, int width);

void time_slice_free(TimeSlice *slice);

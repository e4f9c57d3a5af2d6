/* The block of the normal matrix between two splines of a sum, which does not fold since their knots differ.
 * Each rank keeps what its own points make, and applies it to local vectors. Not collective.
 *
 * The rows belong to a spline without time. A row is stored only once a point has reached it. It is then
 * dense over the window of the other spline's coefficients whose B-splines can overlap its own, with whole
 * time lines. */
#pragma once

#include "normal/block/sum_design.h"

typedef struct Coupling {
    const SplineBlock *rows;
    const SplineBlock *columns;
    Span *overlaps[2]; /* the window of each row on each axis, from the start of the columns' ghosted box */
    double **windows;  /* of each row, or NULL */
    Status status;     /* keeps a lack of memory */
} Coupling;

/* The B-splines of the `other` axis that overlap B-spline i of the `own`. */
Span coupling_overlap(const Axis *own, const Axis *other, int64_t i);

Status coupling_create(Coupling *coupling, const SplineBlock *rows, const SplineBlock *columns);

/* Zeroes the entries, and keeps their room. */
void coupling_clear(Coupling *coupling);

void coupling_add(Coupling *coupling, const SplineRow *row, const SplineRow *column, double weight);

/* The time line of one column in the window of one row, which is made if it is new. Both are given on x and
 * y, from the starts of their ghosted boxes. NULL if memory is lacking. */
double *coupling_line(Coupling *coupling, const int64_t row[2], const int64_t column[2]);

/* Adds the block and its transpose times a local vector, for `width` interleaved columns. */
void coupling_multiply(const Coupling *coupling, int width, const double *x, double *y);

void coupling_free(Coupling *coupling);

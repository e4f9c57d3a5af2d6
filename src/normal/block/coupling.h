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
    int64_t widths[2];  /* of a window */
    int64_t *firsts[2]; /* where the window starts, for each index of the rows on that axis */
    int64_t run;        /* the entries of a window at one y */
    double **windows;   /* of each row, or NULL */
    Status status;      /* keeps a lack of memory */
} Coupling;

Status coupling_create(Coupling *coupling, const SplineBlock *rows, const SplineBlock *columns);

/* Zeroes the entries, and keeps their room. */
void coupling_clear(Coupling *coupling);

void coupling_add(Coupling *coupling, const SplineRow *row, const SplineRow *column, double weight);

/* Adds the block and its transpose times a local vector, for `width` interleaved columns. */
void coupling_multiply(const Coupling *coupling, int width, const double *x, double *y);

void coupling_free(Coupling *coupling);

/* Where each block of unknowns lies in a rank's part of a vector. */
#pragma once

#include "term/term.h"

typedef struct Span {
    int64_t start;
    int64_t count;
} Span;

typedef struct Layout {
    Span coefficients;     /* of the first spline, which start the vector: those that the rank owns, in array
                              order */
    Span terms[MAX_TERMS]; /* the same for each spline of a sum, from the first on */
    Span groups;           /* the unknowns of the groups that the rank owns, which end the vector */
    int64_t size;
} Layout;

/* Of one spline, without groups. */
static inline Layout layout_of(int64_t coefficients)
{
    return (Layout){.coefficients = {0, coefficients},
                    .terms = {{0, coefficients}},
                    .groups = {coefficients, 0},
                    .size = coefficients};
}

/* A view of one block of a vector. */
static inline double *span_in(Span span, double *vector)
{
    return vector + span.start;
}

static inline const double *span_of(Span span, const double *vector)
{
    return vector + span.start;
}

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
    Span groups;           /* the unknowns of all groups, which every rank has; they end the vector */
    int64_t size;
} Layout;

static inline Layout layout_of(int64_t coefficients, int64_t groups)
{
    return (Layout){.coefficients = {0, coefficients},
                    .terms = {{0, coefficients}},
                    .groups = {coefficients, groups},
                    .size = coefficients + groups};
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

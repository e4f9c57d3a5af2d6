/* Where each block of unknowns lies in a rank's part of a vector. */
#pragma once

#include <stdint.h>

typedef struct Span {
    int64_t start;
    int64_t count;
} Span;

typedef struct Layout {
    Span coefficients; /* those that the rank owns, in array order; they start the vector */
    Span groups;       /* the biases of all groups, which every rank has */
    int64_t size;
} Layout;

static inline Layout layout_of(int64_t coefficients, int64_t groups)
{
    return (Layout){{0, coefficients}, {coefficients, groups}, coefficients + groups};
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

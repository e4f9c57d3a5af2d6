/* A spline of one axis as a polynomial for each cell, in the forms of Ezhov, Neitzel and Petrovic (2021).
 *
 * Both ways lead through blossoms. A piece's blossom at its own ends gives its Bernstein coefficients, and at
 * the inner knots of a B-spline it gives the coefficient of that. */
#pragma once

#include "spline/axis.h"

/* In the order of --form. Lagrange's nodes are even and include the ends. */
typedef enum Form { FORM_MONOMIAL, FORM_LAGRANGE, FORM_BERNSTEIN, FORM_COUNT } Form;

extern const char *const FORM_NAMES[FORM_COUNT];

typedef struct Pieces {
    Form form;
    bool is_local; /* monomials count from the start of their piece */
    bool periodic;
    int degree;
    int components;
    int64_t count;
    double *breaks;
    double *coefficients;
} Pieces;

/* For pieces that have all but their arrays. */
Status pieces_allocate(Pieces *pieces);

static inline double *pieces_polynomial(const Pieces *pieces, int64_t piece, int component)
{
    return pieces->coefficients + (piece * pieces->components + component) * (pieces->degree + 1);
}

/* For pieces that have their form, `is_local` and components. The spline has spans + degree coefficients for
 * each component in turn. */
Status pieces_from_spline(Pieces *pieces, const Axis *axis, const double *coefficients);

/* Each joint gets the continuity that it has if the numbers are right to a relative `tolerance`. The caller
 * frees the coefficients. */
Status pieces_to_spline(const Pieces *pieces, double tolerance, Axis *axis, double **coefficients);

/* How much larger the terms are than the values that they sum to. */
double pieces_cancellation(const Pieces *pieces);

void pieces_free(Pieces *pieces);

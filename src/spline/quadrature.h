/* Gauss-Legendre quadrature on [0, 1]. */
#pragma once

#include "base/core/box.h"

enum { MAX_NODES = MAX_ORDER + 13 };

typedef struct Quadrature {
    int count;
    double nodes[MAX_NODES];
    double weights[MAX_NODES];
} Quadrature;

/* Exact below the degree 2 count. */
Quadrature gauss_legendre(int count);

/* The Legendre polynomials of the degrees 0 to `degree`, at x in [-1, 1]. */
void legendre_values(int degree, double x, double *values);

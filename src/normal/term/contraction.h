/* From the moments of cells to the planes of N or u, one axis at a time.
 *
 * On a span, the product of B-splines i and i + d is a polynomial, sum_m T[i][d][m] u^m (1 - u)^(2p - m). So
 *
 *     N[i][d] = sum over cells and m of  T_0[i_0][d_0][m_0] ... T_k[i_k][d_k][m_k]  M[m_0 .. m_k].
 *
 * Each cell is contracted along axis 0 into its row; each finished row along axis 1 into its plane; and so
 * on. Neighbouring cells thereby share the work of all later axes. u is the same, with single B-splines for
 * T. Not collective. */
#pragma once

#include "domain/subdomain.h"
#include "simd/kernels.h"

typedef enum Contracted { CONTRACT_PRODUCTS, CONTRACT_SINGLES } Contracted;

typedef struct ContractionAxis {
    int degree;
    int distances;       /* that are filled */
    int planes;          /* that the output has for this axis */
    int moment_count;    /* moments */
    int64_t later_count; /* moments of all later axes, padding included */
    double *table;       /* T for each of the rank's spans */

    /* Finished along the earlier axes: [m][later][earlier planes][earlier coefficients]. */
    double *pending;
    int64_t pending_size;
} ContractionAxis;

typedef struct Contraction {
    const Subdomain *subdomain;
    ContractionAxis axes[MAX_AXES];
    double *row; /* the row of cells being summed: [coefficient][distance][later] */
    int64_t row_low;
    int64_t row_high;
    int64_t cell[MAX_AXES]; /* the last one added */
    bool is_pending;
    double *output;
    int64_t plane_stride;
} Contraction;

/* The sums are added to `output`: arrays over the window, `plane_stride` apart. */
Status contraction_create(Contraction *contraction, const Subdomain *subdomain, Contracted what,
                          double *output, int64_t plane_stride);

/* Any order of cells is right, and array order is quick. */
void contraction_add(Contraction *contraction, const int64_t cell[MAX_AXES], const double *moments);

void contraction_finish(Contraction *contraction);
void contraction_free(Contraction *contraction);

Degrees space_degrees(const Space *space);

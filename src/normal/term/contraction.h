/* Sum factorisation: contracts the Bernstein moments of cells into the planes of N or into u, one axis at
 * a time.
 *
 * On a span with the local coordinate s, the product of the B-splines i and i + d is the polynomial sum_m
 * T[i][d][m] s^m (1 - s)^(2p - m). With M the moments of a cell (simd/kernels.h),
 *
 *     N[i][d] = sum over cells and m of  T_0[i_0][d_0][m_0] ... T_k[i_k][d_k][m_k]  M[m_0 .. m_k].
 *
 * Each cell is contracted along axis 0 into its row of cells, each finished row along axis 1, and so on.
 * Neighbouring cells thereby share the work of all later axes. The right side u is found in the same way,
 * with T holding single B-splines. Not collective. */
#pragma once

#include "domain/subdomain.h"
#include "simd/kernels.h"

/* Products of B-splines give N, and single B-splines give u. */
typedef enum Contracted { CONTRACT_PRODUCTS, CONTRACT_SINGLES } Contracted;

typedef struct ContractionAxis {
    int degree;
    int distances;       /* how many distances d get a contribution */
    int planes;          /* how many the output has, which a penalty can make more */
    int moment_count;    /* of this axis */
    int64_t later_count; /* the moments of all later axes together, padding included */
    double *table;       /* T for each of the rank's spans */

    /* Sums that are contracted along the earlier axes, and wait for this one. They are laid out as [m][later
     * moments][earlier planes][earlier coefficients]. */
    double *pending;
    int64_t pending_size;
} ContractionAxis;

typedef struct Contraction {
    const Subdomain *subdomain;
    ContractionAxis axes[MAX_AXES];
    double *row;     /* the row of cells being summed: [coefficient][distance][later moments] */
    int64_t row_low; /* the range of its coefficients that are in use */
    int64_t row_high;
    int64_t cell[MAX_AXES]; /* the last one added */
    bool is_pending;        /* whether some sums have not reached the output */
    double *output;
    int64_t plane_stride;
} Contraction;

/* The sums will be added to `output`, which holds local arrays `plane_stride` apart. */
Status contraction_create(Contraction *contraction, const Subdomain *subdomain, Contracted what,
                          double *output, int64_t plane_stride);

/* Cells may come in any order, but array order is the quickest. */
void contraction_add(Contraction *contraction, const int64_t cell[MAX_AXES], const double *moments);

/* The output is complete only after this. */
void contraction_finish(Contraction *contraction);
void contraction_free(Contraction *contraction);

Degrees space_degrees(const Space *space);

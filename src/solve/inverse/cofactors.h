/* Q, the inverse of a system's matrix, as far as errors and tests need it. Collective.
 *
 * Q is the inverse A^-1 of the stencil, which holds the biases fixed, plus what their uncertainty adds. That
 * part is a sum of products y y' of vectors of unknowns: a complete set of them, or samples. */
#pragma once

#include "solve/block/block_system.h"
#include "solve/inverse/change_since.h"
#include "solve/inverse/error_method.h"
#include "term/term_samples.h"

/* Gives random vectors of unknowns whose covariance is the system's matrix. Vector `number` is always the
 * same one, and they are asked for in rising order. */
typedef struct RhsSource {
    Status (*draw)(void *context, int64_t number, double *vector);
    void *context;
} RhsSource;

/* Draws the vectors from `first` on, `stride` apart. */
Status rhs_source_draw(const RhsSource *source, int64_t first, int64_t count, int64_t stride,
                       double *vectors);

typedef struct Cofactors {
    Equations *equations;
    Stencil folded;          /* the owned entries, while they are being summed */
    Covariance covariance;   /* the result, for the rank's cells */
    double *group_variances; /* a local array */
    double *crossed;         /* between coefficient and bias, for each entry of the group block */
    int64_t crossed_count;   /* the entries that there were; points that move later add more */
    int64_t samples;         /* 0 if exact */
    double accuracy;         /* the relative error that 95 % of the standard errors stay within */
    /* Of a sum of terms, in place of the covariance and the crossed entries. */
    SumCovariance sum;
    double *group_samples; /* the local groups' unknowns in each joint vector, interleaved */

    const ChangeSince *since; /* unless NULL, the biases' part is that of the change since then */
} Cofactors;

static inline bool cofactors_exist(const Cofactors *cofactors)
{
    return cofactors->covariance.entries != NULL || cofactors->sum.joint + cofactors->sum.local > 0;
}

/* The relative error that 95 % of the standard errors from so many plain samples stay within. Not collective.
 */
double plain_sample_accuracy(int64_t samples);

/* All zero. */
Status cofactors_create(Cofactors *cofactors, Equations *equations);

/* Adds A^-1 exactly; for a dense system, all of Q. */
Status cofactors_add_inverse(const Cofactors *cofactors, const BlockSystem *system);

/* Of the exact part of the biases, on one core. Not collective. */
double cofactors_exact_bias_seconds(const Equations *equations);

/* Adds what the biases bring, as `method` asks. Their part is also exact where that is quicker than the
 * samples, or if the method is open and it takes only seconds. */
Status cofactors_add_biases_by(Cofactors *cofactors, BlockSystem *system, ErrorMethod method,
                               const RhsSource *random_rhs, int64_t samples);

/* The exact way alone, which takes two solves for each group. */
Status cofactors_add_biases(const Cofactors *cofactors, BlockSystem *system);

/* Adds all of Q from a few plain samples. That is good for sums over many points only. */
Status cofactors_sample_roughly(Cofactors *cofactors, BlockSystem *system, const RhsSource *random_rhs,
                                int64_t samples);

/* Adds the owned entries of a folded inverse, such as the cofactors' own, to the covariance,
 * and frees them. */
Status cofactors_cover(Cofactors *cofactors, const Tiling *tiling, Stencil *folded);

void cofactors_free(Cofactors *cofactors);

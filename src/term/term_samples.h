/* The covariance of the coefficients of a sum of terms. Not collective.
 *
 * The terms are correlated, so their variances do not add. Given all other unknowns, the lead term has the
 * covariance A^-1 of its own block, which is local. The uncertainty of the others adds a sum of products y y'
 * of joint vectors: a complete set of them, or samples. A functional a thus has the variance
 *
 *     a' A^-1 a  +  the sum of (a' y)^2.
 *
 * The first part comes from the folded inverse where a lies within one cell, and otherwise from samples of
 * its own, which follow the joint vectors in the lead term. */
#pragma once

#include "spline/tiling.h"
#include "term/term.h"

/* Vectors over a box of one term's coefficients, interleaved. */
typedef struct TermSamples {
    Box box;
    int64_t count;
    double *values;
} TermSamples;

typedef struct SumCovariance {
    int64_t joint; /* the vectors y; 0 if there are no errors */
    int64_t local; /* the samples of the lead term alone */
    TermSamples terms[MAX_TERMS];
    Covariance folded; /* A^-1 on the rank's cells of the lead term; absent where that is too dear */
} SumCovariance;

/* All zero, but without the folded part. */
Status sum_covariance_create(SumCovariance *covariance, const Terms *terms, const Box *boxes, int64_t joint,
                             int64_t local);

/* Adds `scale` times a derivative at a point, of each of the first `count` vectors as a spline. */
void term_samples_add(const TermSamples *samples, const Space *space, const double *point, const int *orders,
                      double scale, int64_t count, double *sums);

/* The same numbers as a box whose first axis counts the vectors. */
Box term_samples_box(const Box *coefficients, int64_t count);

void sum_covariance_scale(const SumCovariance *covariance, double factor);

void sum_covariance_free(SumCovariance *covariance);

/* The covariance of a sum of terms, in the form that term_samples.h describes. Collective.
 *
 * A joint sample is the difference between the solution for a random right side and the solution that holds
 * all but the lead term fixed (Rao-Blackwellisation). The complete set of joint vectors is X L^-T, where X
 * are the columns of the inverse for the other unknowns, and L L' is their block of it. */
#pragma once

#include "base/io/checkpoint.h"
#include "solve/inverse/cofactors.h"

typedef struct SumInverseSettings {
    int64_t samples;
    bool is_complete;       /* the joint vectors are a complete set, and only the lead term is sampled */
    bool inverts_lead;      /* exactly, on its own pattern */
    Checkpoint *checkpoint; /* unless NULL, keeps the samples */
} SumInverseSettings;

/* The unknowns beside the lead term, each of which takes a solve and a vector if the set is complete. Not
 * collective. */
int64_t sum_inverse_complete_count(const Equations *equations);

/* For cofactors that are all zero. */
Status sum_inverse_find(Cofactors *cofactors, BlockSystem *system, const RhsSource *random_rhs,
                        const SumInverseSettings *settings);

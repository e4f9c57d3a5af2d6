/* Folded covariances that a model does not store, found from its equations. Collective.
 *
 * They are found as the fit finds its own: exactly, or by tiles and the samples that the model's
 * noise gives. */
#pragma once

#include "product/restored.h"

/* How good some errors are. */
typedef struct Sampling {
    int64_t samples; /* 0 if they are exact */
    double accuracy; /* the relative error that 95 % of them stay within */
} Sampling;

typedef struct Derivation {
    const Options *options;
    const Origin *origin; /* unless NULL, the covariance is that of the change since then */
    bool is_twisted;
    bool is_sampled;
} Derivation;

/* Replaces `covariance`, and makes `sampling` no better than this one's. Moving to an origin can spoil
 * `restored`. */
Status derivation_run(const Derivation *derivation, Restored *restored, Covariance *covariance,
                      Sampling *sampling);

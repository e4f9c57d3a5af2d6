/* Folded covariances that a model does not store, found from its equations. Collective.
 *
 * They are found as the fit finds its own: exactly, or by tiles and the samples that the model's
 * noise gives. */
#pragma once

#include "product/stored_system.h"

/* How good some errors are. */
typedef struct Sampling {
    int64_t samples; /* 0 if they are exact */
    double accuracy; /* the relative error that 95 % of them stay within */
} Sampling;

typedef struct DerivedCovariance {
    const ErrorSettings *settings;
    const ChangeSince *since; /* unless NULL, the covariance is that of the change since then */
    bool is_twisted;
    bool is_sampled;
} DerivedCovariance;

/* Replaces `covariance`, and makes `sampling` no better than this one's. Moving to an origin can spoil
 * `stored`. */
Status derived_covariance_find(const DerivedCovariance *derived, StoredSystem *stored, Covariance *covariance,
                               Sampling *sampling);

/* What a checkpoint keeps of an estimator: the unknowns, the rule of the weights, and its place in the loop.
 * The points are read and assembled again. Collective. */
#pragma once

#include "estimate/loop/estimator.h"

/* Makes the estimator the state of its adjustment's checkpoint, and reads any that was saved. */
Status estimator_checkpoint_restore(Estimator *estimator);

/* What a checkpoint keeps of an estimator: the unknowns, the rule of the weights, and its place in the loop.
 * The points are read and assembled again. Collective. */
#pragma once

#include "estimate/loop/estimator.h"

/* Tells the checkpoint, which may be NULL, what data it belongs to. Gives how often its default knots had
 * been refined, or -1 if it has no state. */
Status estimator_checkpoint_find_refinements(Checkpoint *checkpoint, const FitSettings *settings,
                                             const PointSummary *summary, int *refinements);

/* Makes the estimator the state of its adjustment's checkpoint, and reads any that was saved. */
Status estimator_checkpoint_restore(Estimator *estimator);

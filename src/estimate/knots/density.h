/* Default knots, from how many points there are and how much of the region they cover. Collective.
 *
 * They are generous, since smoothing calms surplus cells and nothing makes up for missing ones. The spatial
 * axes share one spacing, and no axis gets more cells than the points have distinct positions on it. */
#pragma once

#include "estimate/knots/knot_plan.h"
#include "points/point_store.h"

/* Gives the open axes of a plan, whose region is complete, their cells after so many refinements. `finer`
 * gets a shallow copy of the plan with the cells after one more. */
Status density_choose_cells(KnotPlan *plan, PointStore *store, int refinements, KnotPlan *finer);

/* The region and knots that the options ask for. Not collective. */
#pragma once

#include "base/core/options.h"
#include "estimate/knots/free_knots.h"
#include "geo/frame.h"
#include "spline/interval.h"
#include "spline/space.h"

/* In the order of --placement. */
typedef enum KnotRule { KNOTS_UNIFORM, KNOTS_QUANTILE, KNOTS_RESIDUAL, KNOTS_OPTIMAL } KnotRule;

typedef struct AxisPlan {
    double low; /* infinite until known */
    double high;
    int degree;
    bool periodic;
    int64_t cells;  /* or */
    double spacing; /* or */
    double *breaks;
    int64_t break_count;
    KnotRule rule; /* unless uniform, it gives the breakpoints later; 0 cells then leave their number to it */
    KnotPath path;
} AxisPlan;

typedef struct KnotPlan {
    const Options *options;
    const Frame *frame;
    AxisPlan axes[MAX_AXES];
    Criterion criterion;
} KnotPlan;

/* Whether the options leave the knots to the data. */
static inline bool axis_plan_is_open(const AxisPlan *axis)
{
    return axis->cells == 0 && axis->spacing == 0 && axis->breaks == NULL;
}

Status knot_plan_create(KnotPlan *plan, const Options *options, const Frame *frame);

/* Whether the data are to place any knots, and whether their residuals are. */
bool knot_plan_awaits_placement(const KnotPlan *plan);
bool knot_plan_follows_residuals(const KnotPlan *plan);

/* Gives those axes even knots instead, for a preliminary fit. */
void knot_plan_make_even(KnotPlan *plan, bool is_generous);

/* Whether --knots gives every axis, which leaves nothing to --cells or --spacing. */
bool knot_plan_is_listed(const KnotPlan *plan);

/* Whether the options give the whole region and all knots, which so need not wait for the data. */
bool knot_plan_is_complete(const KnotPlan *plan);

/* Gives the axes that are still open the extent of the data. */
Status knot_plan_complete(KnotPlan *plan, const double *low, const double *high);

/* Which coordinates count as inside the region on one axis. */
Interval knot_plan_interval(const KnotPlan *plan, int axis);

Status knot_plan_build(const KnotPlan *plan, Space *space);

/* Puts the option that sets the number of cells before the message of a failed status. */
Status knot_plan_blame(const KnotPlan *plan, Status status);

void knot_plan_free(KnotPlan *plan);

/* The region and the knots of a fit, from what the user has asked for to a spline space. Whatever the
 * settings leave open is filled in from the data. Not collective. */
#pragma once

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

typedef struct KnotSettings {
    AxisPlan axes[MAX_AXES];
    Criterion criterion;      /* for a search that counts the knots */
    SettingLabel cells_label; /* of the setting that decides the number of cells */
} KnotSettings;

void knot_settings_free(KnotSettings *settings);

typedef struct KnotPlan {
    const KnotSettings *settings;
    const Frame *frame;
    AxisPlan axes[MAX_AXES];
} KnotPlan;

/* Whether any axis has this rule or a later one. */
bool axis_plans_have_rule(const AxisPlan axes[MAX_AXES], KnotRule least);

/* Whether the settings leave the knots to the data. */
static inline bool axis_plan_is_open(const AxisPlan *axis)
{
    return axis->cells == 0 && axis->spacing == 0 && axis->breaks == NULL;
}

/* Borrows the settings and the frame. */
Status knot_plan_create(KnotPlan *plan, const KnotSettings *settings, const Frame *frame);

/* Whether the data are to place any knots, and whether their residuals are. */
bool knot_plan_awaits_placement(const KnotPlan *plan);
bool knot_plan_follows_residuals(const KnotPlan *plan);

/* Gives those axes even knots instead, for a preliminary fit. */
void knot_plan_make_even(KnotPlan *plan, bool is_generous);

/* Whether --knots gives every axis, which leaves nothing to --cells or --spacing. */
bool knot_plan_is_listed(const KnotPlan *plan);

/* Whether the settings give the whole region and all knots, which so need not wait for the data. */
bool knot_plan_is_complete(const KnotPlan *plan);

/* Gives the axes that are still open the extent of the data. */
Status knot_plan_complete(KnotPlan *plan, const double *low, const double *high);

/* Which coordinates count as inside the region on one axis. */
Interval knot_plan_interval(const KnotPlan *plan, int axis);

Status knot_plan_build(const KnotPlan *plan, Space *space);

/* Puts the setting that sets the number of cells before the message of a failed status. */
Status knot_plan_blame(const KnotPlan *plan, Status status);

void knot_plan_free(KnotPlan *plan);

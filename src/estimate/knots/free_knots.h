/* The search for the knots of one axis (Schmitt and Neuner 2015). Not collective.
 *
 * From one Bezier piece, knots are inserted one by one where the squared residuals are, and each may then be
 * moved by Gauss and Newton's method. Knots that move are also refined together at the end, and exchanged for
 * better ones while that gains: early knots often stand where later ones have made them useless. */
#pragma once

#include "estimate/knots/criterion.h"
#include "estimate/knots/profile.h"

enum { MOST_FREE_CELLS = 1000 };

/* Knots that are nearer than this share of the mean cell have run together. */
static const double CLOSE_KNOTS = 2e-3;

typedef struct KnotGoal {
    int degree;
    bool periodic;
    bool may_leave_gaps;
    bool moves;
    int most_repeats;
    int64_t cells; /* or 0, for as many as the criterion asks */
    int64_t most_cells;
    Criterion criterion;
    bool variance_is_known;
    double alpha;
} KnotGoal;

typedef enum KnotAction { KNOT_START, KNOT_INSERT, KNOT_REMOVE, KNOT_REFINE } KnotAction;

/* NaN stands for what does not apply. */
typedef struct KnotStep {
    KnotAction action;
    int64_t cells;
    double knot;
    double wssr;
    double sigma0;
    double score; /* of the criterion */
    double test;  /* F, for the knot against the spline without it */
    double critical;
} KnotStep;

typedef struct KnotPath {
    KnotStep *steps;
    int64_t count;
    int64_t capacity;
} KnotPath;

/* `breaks` has room for most_cells + 1. Gives fewer cells than the goal's if the points carry no more. */
Status free_knots_search(const Profile profiles[GRAIN_COUNT], const KnotGoal *goal, KnotPath *path,
                         double *breaks, int64_t *count);

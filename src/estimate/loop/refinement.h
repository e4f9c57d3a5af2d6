/* Whether the data confirm default knots. Where the effective degrees of freedom come near the number of
 * coefficients that have data, the knots and not the smoothing limit the detail. Collective. */
#pragma once

#include "estimate/smoothing/search_state.h"

/* What a fit on default knots hands on to the next, on finer ones. */
typedef struct Refinement {
    int count; /* how often the knots have been refined */
    SmoothingSearch search;
    Penalty penalty;
    double bias_weight;
} Refinement;

typedef enum KnotVerdict {
    KNOTS_SUFFICE, /* as far as the search has come */
    KNOTS_CROWDED, /* but finer ones would gain too little for their cost */
    KNOTS_OUTGROWN
} KnotVerdict;

/* For an adjustment that keeps its N, after a trial of the search. */
Status refinement_judge(Adjustment *adjustment, const SmoothingSearch *search, int refinements,
                        KnotVerdict *verdict);

/* Not collective. */
Refinement refinement_after(const Adjustment *adjustment, const SmoothingSearch *search, int refinements);

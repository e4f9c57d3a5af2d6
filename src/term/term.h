/* A model as a sum of terms, f = sum_k g_k S_k. Each term is a multiplier g_k times a tensor-product spline
 * S_k. The first spline has all the axes of the model, and the others only x and y. Not collective. */
#pragma once

#include "domain/partition.h"
#include "spline/space.h"

enum {
    MAX_COVARIATES = 4,
    MAX_NAMED_TERMS = 1 + MAX_COVARIATES, /* the season and the covariates, each with a weight of its own */
    MAX_TERMS = 4 + MAX_COVARIATES,
    TERM_NAME_CAPACITY = 72,
    SURFACE_TERM = 1 /* its number, if there is one */
};

/* Model files store these numbers. */
typedef enum Multiplier {
    MULTIPLIER_ONE,
    MULTIPLIER_COSINE,
    MULTIPLIER_SINE,
    MULTIPLIER_COVARIATE
} Multiplier;

typedef struct Term {
    char name[TERM_NAME_CAPACITY]; /* the cosine and the sine of the season share theirs */
    Multiplier multiplier;
    int weight;    /* its number among the named terms, or -1 */
    int covariate; /* its number among those */
    double mean;   /* of the covariate */
    Space space;
} Term;

typedef struct Terms {
    int count; /* 0 for a model that is one plain spline */
    Term items[MAX_TERMS];
    bool has_surface; /* then the first term is the change, and is zero at the epoch */
    double epoch;
} Terms;

/* The term that holds the constant and the finest detail. */
static inline int terms_lead(const Terms *terms)
{
    return terms->has_surface ? SURFACE_TERM : 0;
}

/* The number of coefficients of all terms. */
double terms_size(const Terms *terms);

/* Of those, the ones beside the lead term that the epoch leaves free. */
double terms_size_beside_lead(const Terms *terms);

static inline bool term_is_timed(const Term *term)
{
    return term->space.timed || term->multiplier == MULTIPLIER_COSINE || term->multiplier == MULTIPLIER_SINE;
}

/* The name of its spline: that of the term, with _cos or _sin for the season. */
void term_spline_name(const Term *term, char *name, size_t capacity);

/* A derivative by time of the multiplier, at a time in years. A covariate counts as 1. */
double term_multiplier(const Term *term, double time, int order);

/* Cuts a term's coefficients where the first spline's `partition` cuts the plane. `needed` gets the
 * coefficients that a rank needs for its own cells of either spline. */
Status term_partition(const Term *term, const Space *first, const Partition *partition, int rank,
                      Partition *own, Box *needed);

/* A bit for each term but the covariates. */
unsigned terms_default_selection(const Terms *terms);

Status terms_copy(Terms *copy, const Terms *terms);

void terms_free(Terms *terms);

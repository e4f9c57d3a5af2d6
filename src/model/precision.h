/* The equations of a fit, as a model keeps them. The covariance of the coefficients is `factor` times their
 * inverse, so they give the error of any functional, however far it reaches. */
#pragma once

#include "base/dense.h"
#include "base/nc_writer.h"
#include "normal/penalty.h"

/* Several arrays over one box, which holds the coefficients that the rank owns. */
typedef struct Stack {
    Box box;
    int64_t count;
    int64_t pitch;
    double *planes;
    double *storage;
} Stack;

/* An entry of the border. Its coefficient is numbered in array order. */
typedef enum BorderField { BORDER_COEFFICIENT, BORDER_GROUP, BORDER_VALUE, BORDER_FIELDS } BorderField;

typedef struct Precision {
    int reach[MAX_AXES];
    Penalty penalty;
    double factor;
    Stack matrix; /* the planes of N plus the penalties; none if the model has no equations */
    Stack noise; /* vectors of unknowns whose covariance is the whole matrix; none if no product needs them */

    /* With biases. */
    int64_t groups;
    double bias_weight;
    bool datum_is_free;
    double *group_figures; /* the diagonal D, and then the biases' part of each vector of noise */
    double *border;        /* any share of the entries; those of one place add up */
    int64_t border_count;

    Matrix inverse; /* of correlated observations: all of Q, whose matrix is no stencil */
} Precision;

static inline bool precision_exists(const Precision *precision)
{
    return precision->matrix.count > 0;
}

static inline int64_t precision_group_figures(const Precision *precision)
{
    return precision->groups * (1 + precision->noise.count);
}

/* All zero. Not collective. */
Status stack_create(Stack *stack, const Box *box, int64_t count);

void precision_free(Precision *precision);

/* ---- In the model file ---- */

typedef struct PrecisionVariables {
    int matrix;
    int noise;
    int groups;
    int border;
    int inverse;
} PrecisionVariables;

/* Collective, like the next two. */
double precision_bytes(const Precision *precision, const Team *team, const Space *space);
PrecisionVariables precision_define(const Precision *precision, NcWriter *writer, const Space *space);
Status precision_write(const Precision *precision, NcWriter *writer, const Space *space, const Box *owned,
                       const PrecisionVariables *variables);

/* Not collective, like the next. */
bool precision_is_in(const NcFile *file);
Status precision_read(Precision *precision, const NcFile *file, const Team *team, const Space *space,
                      const Box *owned);

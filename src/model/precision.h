/* The equations of a fit, as a model keeps them. The covariance of the coefficients is `factor` times their
 * inverse, so they give the error of any functional, however far it reaches. */
#pragma once

#include "base/io/nc_writer.h"
#include "base/math/dense.h"
#include "normal/term/penalty.h"

/* Several arrays over one box, which holds the coefficients that the rank owns. */
typedef struct Stack {
    Box box;
    int64_t count;
    int64_t plane_stride;
    double *planes;
    double *storage;
} Stack;

/* An entry of the block B between coefficients and biases. Its coefficient is numbered in array order. */
typedef enum GroupBlockField {
    GROUP_ENTRY_COEFFICIENT,
    GROUP_ENTRY_GROUP,
    GROUP_ENTRY_VALUE,
    GROUP_ENTRY_FIELDS
} GroupBlockField;

typedef struct Precision {
    int stencil_width[MAX_AXES];
    Penalty penalty;
    double factor;
    Stack matrix;     /* the planes of N plus the penalties; none if the model has no equations */
    Stack random_rhs; /* vectors of unknowns whose covariance is the whole matrix; none if no product needs
                         them */

    /* With biases. */
    int64_t groups;
    double bias_weight;
    bool datum_is_free;
    Box own_groups; /* on its second axis, a row for each figure below */
    double
        *group_figures; /* over that box: the diagonal D, and then the biases' part of each vector of noise */
    double *group_entries; /* any share of the entries; those of one place add up */
    int64_t group_entry_count;

    Matrix inverse; /* of correlated observations: all of Q, whose matrix is no stencil */
} Precision;

static inline bool precision_exists(const Precision *precision)
{
    return precision->matrix.count > 0;
}

/* Gives the rank its share of the groups, with room for their figures. Not collective, like the next. */
Status precision_share_groups(Precision *precision, const Comm *comm);

/* All zero. */
Status stack_create(Stack *stack, const Box *box, int64_t count);

void precision_free(Precision *precision);

/* ---- In the model file ---- */

typedef struct PrecisionVariables {
    int matrix;
    int random_rhs;
    int groups;
    int group_entries;
    int inverse;
} PrecisionVariables;

/* Collective, like the next. */
PrecisionVariables precision_define(const Precision *precision, NcWriter *writer, const Space *space);
Status precision_write(const Precision *precision, NcWriter *writer, const Space *space, const Box *owned,
                       const PrecisionVariables *variables);

/* Not collective, like the next. */
bool precision_is_in(const NcFile *file);
Status precision_read(Precision *precision, const NcFile *file, const Comm *comm, const Space *space,
                      const Box *owned);

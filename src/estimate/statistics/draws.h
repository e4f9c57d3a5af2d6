/* Random right sides of an adjustment: what its noise would put there. Collective. */
#pragma once

#include "estimate/adjustment/adjustment.h"
#include "normal/block/random_rhs.h"
#include "solve/inverse/cofactors.h"

typedef enum Drawn {
    DRAW_DATA,      /* with the covariance N, for traces */
    DRAW_EVERYTHING /* with that of the whole matrix, for samples of the errors */
} Drawn;

typedef struct Draws {
    Adjustment *adjustment;
    Drawn drawn;
    int64_t count; /* that will be asked for */
    uint64_t seed; /* of the points' signs */
    int64_t batch_end;
    RandomRhs random_rhs; /* a batch of them, from one pass over the points */
} Draws;

/* Borrows the adjustment. `count` vectors will be asked for. */
Draws draws_of(Adjustment *adjustment, Drawn drawn, int64_t count);

RhsSource draws_source(Draws *draws);

/* These add random vector `number` with the covariance of one spline's penalty, or of the
 * groups' priors. */
Status draws_add_penalty(Adjustment *adjustment, int term, int64_t number, double *vector);
void draws_add_group_priors(const Adjustment *adjustment, int64_t number, double *vector);

void draws_free(Draws *draws);

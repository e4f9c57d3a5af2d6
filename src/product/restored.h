/* The system of a fit, rebuilt from its model. Collective. */
#pragma once

#include "model/model.h"
#include "solve/cofactors.h"

typedef struct Restored {
    const Precision *precision;
    Patch patch;
    Equations equations;
    System system;
    bool may_fall_back; /* to the direct solver, should multigrid not converge */
} Restored;

/* Takes the matrix out of the model. */
Status restored_create(Restored *restored, Model *model);

/* Readies the solver that is quicker for so many solves, unless --solver names one. */
Status restored_prepare(Restored *restored, const Options *options, double solves);

/* For all unknowns; or with `holds_biases`, by the stencil alone. */
Status restored_solve(Restored *restored, bool holds_biases, const double *b, double *x, double tolerance);

/* What the model has of it. */
NoiseSource restored_noise(Restored *restored);

void restored_free(Restored *restored);

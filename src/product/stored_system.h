/* The system of a fit, rebuilt from its model. Collective. */
#pragma once

#include "model/model.h"
#include "solve/inverse/cofactors.h"
#include "solve/inverse/error_method.h"

/* How a product finds its errors. */
typedef struct ErrorSettings {
    ErrorMethod method;
    Method solver;
    double tolerance; /* of the solves for the errors of integrals */
} ErrorSettings;

typedef struct StoredSystem {
    const Precision *precision;
    Subdomain subdomain;
    Equations equations;
    Stencil matrix; /* N plus the penalty */
    BlockSystem system;
    SolverPlan plan;
} StoredSystem;

/* Takes the matrix out of the model. */
Status stored_system_create(StoredSystem *stored, Model *model);

/* Readies the solver that is quicker for so many solves, unless the settings name one. */
Status stored_system_prepare(StoredSystem *stored, const ErrorSettings *settings, double solves);

/* For all unknowns; or with `holds_biases`, by the stencil alone. */
Status stored_system_solve(StoredSystem *stored, bool holds_biases, Solve *solve);

/* What the model has of it. */
RhsSource stored_system_rhs_source(StoredSystem *stored);

void stored_system_free(StoredSystem *stored);

/* The damped Newton step of an orthogonal fit, which orthogonal.h derives. Collective. */
#pragma once

#include "estimate/nonlinear/orthogonal.h"

static const double FIRST_DAMPING = 0.1;

/* Raises the damping until a step gains, and takes it unless it is within `least_move` standard errors. */
Status orthogonal_step(Orthogonal *orthogonal, Adjustment *adjustment, const ConvergenceScales *scales,
                       double least_move, bool *has_moved);

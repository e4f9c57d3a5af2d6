/* The exact inverse of a stencil, on its own pattern. Collective.
 *
 * Each rank dissects its own box. Above that the fronts follow the cuts of the partition, each on the lowest
 * of its ranks. */
#pragma once

#include "normal/term/stencil.h"

/* Adds it, folded, to the owned entries of a stencil on the same subdomain. */
Status selected_inversion_add(const Stencil *matrix, const Stencil *inverse);

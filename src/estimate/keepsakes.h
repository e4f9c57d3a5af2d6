/* What a finished fit leaves in its model for the products: its equations, and where its data were. */
#pragma once

#include "estimate/fit.h"

/* Takes the stencil over, so this comes after all other use of that. Collective. */
Status fit_leave_keepsakes(Fit *fit);

/* Marks where the points that have weight lie. Not collective. */
void keepsakes_mark_cell(const Presence *presence, const Space *space, const int64_t cell[MAX_AXES],
                         const CellPoints *points);

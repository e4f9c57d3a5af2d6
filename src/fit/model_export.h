/* What a finished fit leaves in its model for the products: its equations, and where its data were. */
#pragma once

#include "fit/fit.h"

/* Takes the stencil over, so this comes after all other use of that. Collective. */
Status model_export_equations(Fit *fit);

/* Marks where the points that have weight lie. Not collective. */
void model_export_mark_cell(const DataMask *data_mask, const Space *space, const int64_t cell[MAX_AXES],
                            const CellPoints *points);

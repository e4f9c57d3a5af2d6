/* From --at, --region, --step and --pixel to the settings of a lattice. Not collective. */
#pragma once

#include "model/lattice.h"
#include "options/options.h"

/* The axes before `first_axis` take bounds only. With --like, the horizontal axes are left open for
 * template_apply. */
Status lattice_settings_parse(LatticeSettings *settings, const ModelHeader *header, int first_axis,
                              const Options *options);

/* For a picture of a grid, where --at chooses among the levels and times. */
Status slice_settings_parse(LatticeSettings *settings, const Frame *frame, const Options *options);

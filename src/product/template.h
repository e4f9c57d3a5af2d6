/* The nodes of a lattice, taken from an existing grid or raster: the template that --like names. */
#pragma once

#include "model/lattice.h"

/* The number of leading axes whose nodes a template always gives. */
static inline int template_horizontal_axes(const Frame *frame)
{
    return (int)min64(frame_spatial_axes(frame), 2);
}

/* Sets the nodes of the horizontal axes, and also the times if the settings leave those open. `name` is a
 * path, or PATH?VARIABLE. With `must_rise`, falling nodes are reversed. Collective. */
Status template_apply(LatticeSettings *settings, const Comm *comm, const ModelHeader *header,
                      const char *name, bool must_rise);

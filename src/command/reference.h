/* --reference: a known surface that a fit takes off the values, and that a product adds back. Collective. */
#pragma once

#include "estimate/observations/part_set.h"
#include "input/source/grid_surface.h"
#include "options/options.h"
#include "product/measure.h"

/* These two do nothing without the option. With it, the source or the measure borrows `reference`. */
Status reference_take_off(GridSurface *reference, Source *source, const Options *options);
Status reference_add_back(GridSurface *reference, const Comm *comm, const ModelHeader *header,
                          Measure *measure, const Options *options);

/* Refuses parts from which different references were taken. */
Status reference_check_parts(const PartSet *parts);

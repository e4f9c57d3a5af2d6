/* The nodes of --like. */
#pragma once

#include "model/lattice.h"

/* For a lattice that has been begun. Does nothing without the option. With `must_rise`, nodes that fall are
 * turned round. Collective. */
Status template_apply(Lattice *lattice, const Comm *comm, const ModelHeader *header, const Options *options,
                      bool must_rise);

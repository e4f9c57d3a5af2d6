/* Brings the older side of a difference onto the vertical datum of the newer. Not collective. */
#pragma once

#include "product/product.h"

typedef struct DatumChange {
    DatumShift shift;
    double rise; /* the metres upwards in a unit of the values */
} DatumChange;

/* Refuses datums that differ where that matters and PROJ cannot convert them. The models have one unit and
 * direction. */
Status datum_change_create(DatumChange *change, const Product *older, const Product *newer);

/* To the values of a piece, of which those that PROJ cannot convert are refused. */
Status datum_change_apply(const DatumChange *change, const Lattice *lattice, const Box *piece,
                          double *values);

void datum_change_free(DatumChange *change);

/* Integrals of a product over the features of a mask, at some times, with their errors. Collective. */
#pragma once

#include "product/basin.h"
#include "product/mask.h"
#include "product/product.h"
#include "product/spread.h"

typedef struct Totals {
    Product product;
    Mask mask; /* without --mask, one feature for the region */
    Lattice lattice;
    const double *times;
    int64_t time_count;
    double scale;

    Basin basin;
    Matrix lines; /* what each time takes of a time line */
    Restored restored;
    Spread spread;
    double *areas; /* of each feature */

    /* Of the last feature, for each time. */
    double *integrals;
    double *sigmas;
} Totals;

/* Finds the areas, and refuses a mask that has none in the region. */
Status totals_open(Totals *totals, const Team *team, const char *path, const Options *options);

Status totals_find(Totals *totals, int feature);

/* Their names and units. Not collective. */
Quantity totals_area_quantity(const Totals *totals);
Quantity totals_integral_quantity(const Totals *totals);
Quantity totals_mean_quantity(const Totals *totals);

void totals_free(Totals *totals);

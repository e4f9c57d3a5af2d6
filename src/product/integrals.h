/* Integrals of a product over the features of a mask, at some times, with their errors. Collective. */
#pragma once

#include "product/basin.h"
#include "product/functional_variance.h"
#include "product/mask.h"
#include "product/product.h"

typedef struct IntegralSettings {
    ProductSettings product;
    MaskSettings mask;
    LatticeSettings lattice; /* bounds on the spatial axes, and the times */
    double scale;            /* multiplies the integrals */
} IntegralSettings;

void integral_settings_free(IntegralSettings *settings);

typedef struct Integrals {
    Product product;
    Mask mask; /* without --mask, one feature for the region */
    Lattice lattice;
    const double *times;
    int64_t time_count;
    double scale;

    Interval bounds[MAX_AXES];
    Basin basin;
    Matrix lines; /* what each time takes of a time line */
    StoredSystem stored;
    FunctionalVariance variance;
    double *areas; /* of each feature */

    /* Of the last feature, for each time. */
    double *integrals;
    double *sigmas;
} Integrals;

/* Borrows the file. Finds the areas, and refuses a mask that has none in the region. */
Status integrals_create(Integrals *integrals, const Comm *comm, const ModelFile *file,
                        const IntegralSettings *settings);

Status integrals_find(Integrals *integrals, int feature);

/* Their names and units. Not collective. */
Quantity integrals_area_quantity(const Integrals *integrals);
Quantity integrals_integral_quantity(const Integrals *integrals);
Quantity integrals_mean_quantity(const Integrals *integrals);

void integrals_free(Integrals *integrals);

/* A measure of a model with its errors, at points or on a lattice. Collective.
 *
 * A measure is a linear functional a' c of the coefficients, or is linearised to one, and its variance is
 * a' Q a. Where a lies within one cell, a folded covariance gives that: the stored one, or for a change or a
 * tilt one that is derived from the model's equations. Totals (totals.h) solve those equations for a. */
#pragma once

#include "model/lattice.h"
#include "product/derived_covariance.h"
#include "product/measure.h"

typedef enum ProductUse {
    USE_POINTS,
    USE_LATTICES, /* which can take plain derivatives from the file, piece by piece */
    USE_INTEGRALS
} ProductUse;

typedef struct Product {
    const Comm *comm;
    const Options *options;
    ProductUse use;
    ModelFile file;
    const ModelHeader *header;
    Measure measure;
    bool has_errors;
    bool insists_on_exact;
    Sampling sampling;

    const Model *model; /* `own` or a borrowed one; NULL while the file serves */
    Model own;
    Covariance twist;
    double *coordinates;
    int64_t capacity;
} Product;

/* Reads no more than the header. */
Status product_open(Product *product, const Comm *comm, const char *path, const Options *options,
                    ProductUse use);

/* The plain values of a model in memory.  */
Product product_of_model(const Model *model);

/* Refuses a product without errors, if an option that needs them is given. */
Status product_require_errors(const Product *product, Option option);

/* Does the work that does not depend on the places. */
Status product_prepare(Product *product);

/* As model_evaluate does. `sigmas` is left alone by a product without errors. */
Status product_at_points(const Product *product, int64_t count, const double *const *coordinates,
                         double *values, double *sigmas);

/* Into the layers of the values and any errors. */
Status product_on_lattice(Product *product, const Lattice *lattice, const Box *piece, LatticeValues *layers);

/* Adds a remark on errors that are sampled, or nothing. Not collective. */
void sampling_describe(const Sampling *sampling, Text *text);

/* Gives that remark in the summary; or if there is none, as a warning about errors that are rough. */
void sampling_announce(const Sampling *sampling, bool has_summary);

void product_free(Product *product);

/* A measure of a model with its errors, at points or on a lattice. Collective.
 *
 * A measure is a linear functional a' c of the coefficients, or is linearised to one, and its variance is
 * a' Q a. Where a lies within one cell, a folded covariance gives that: the stored one, or for a change or a
 * tilt one that is derived from the model's equations. Totals (integrals.h) solve those equations for a. */
#pragma once

#include "model/lattice.h"
#include "product/derived_covariance.h"
#include "product/intervals.h"
#include "product/measure.h"

typedef enum ProductUse {
    USE_POINTS,
    USE_LATTICES, /* which can take plain derivatives from the file, piece by piece */
    USE_INTEGRALS
} ProductUse;

typedef struct ProductSettings {
    Measure measure;
    ErrorSettings errors;
    bool errors_are_chosen; /* the user named the method */
    SettingLabel errors_label;
    bool needs_errors; /* another setting does, such as a limit on them */
    SettingLabel needs_errors_label;
    IntervalSettings intervals;
} ProductSettings;

typedef struct Product {
    const Comm *comm;
    ProductUse use;
    const ModelFile *file; /* NULL for a model in memory */
    const ModelHeader *header;
    Measure measure;
    ErrorSettings errors;
    bool has_errors;
    Sampling sampling;
    Intervals intervals;

    const Model *model; /* `own` or a borrowed one; NULL while the file serves */
    Model own;
    Covariance twist;
    double *coordinates;
    int64_t capacity;
} Product;

/* Borrows the file, and reads nothing yet. Refuses settings that need errors which the model cannot give. */
Status product_create(Product *product, const Comm *comm, const ModelFile *file,
                      const ProductSettings *settings, ProductUse use);

/* The plain values of a model in memory.  */
Product product_of_model(const Model *model);

/* Does the work that does not depend on the places. */
Status product_prepare(Product *product);

/* As model_evaluate does. `sigmas` is left alone by a product without errors. */
Status product_at_points(const Product *product, int64_t count, const double *const *coordinates,
                         double *values, double *sigmas);

/* Refuses a reference that covered none of the places so far. */
Status product_check_reference(const Product *product);

/* Into the layers of the values and any errors. */
Status product_on_lattice(Product *product, const Lattice *lattice, const Box *piece, LatticeValues *layers);

/* Adds a remark on errors that are sampled, or nothing. Not collective. */
void sampling_describe(const Sampling *sampling, Text *text);

/* Gives that remark in the summary; or if there is none, as a warning about errors that are rough. */
void sampling_announce(const Sampling *sampling, bool has_summary);

void product_free(Product *product);

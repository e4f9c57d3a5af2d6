/* What a grid or a map shows: a product, or the difference of two, blanked where the options say.
 * Collective. */
#pragma once

#include "product/distance_mask.h"
#include "product/mask.h"
#include "product/product.h"

enum { MAX_OPERANDS = 2 };

/* The newer model comes first. */
typedef struct Field {
    const Options *options;
    int operands;
    Product products[MAX_OPERANDS];
    DistanceMask distance_masks[MAX_OPERANDS];
    Mask mask;
    double most_sigma;
    double alpha; /* of the test that a difference is more than noise */

    LatticeValues layers[LAYER_COUNT];
    LatticeValues older[LAYER_COUNT];
    int64_t blanked; /* nodes on this rank that the limits took */
    int64_t kept;
} Field;

/* `older` may be NULL. Checks the options, and does little work. */
Status field_open(Field *field, const Comm *comm, const Options *options, const char *path,
                  const char *older);

/* Starts a lattice on the region that the models share. Not collective, like the next four. */
Status field_begin_lattice(const Field *field, Lattice *lattice);

static inline const ModelHeader *field_header(const Field *field)
{
    return field->products[0].header;
}

static inline Layer field_layers(const Field *field)
{
    if (!field->products[0].has_errors)
        return LAYER_SIGMA;
    return field->operands == 2 ? LAYER_COUNT : LAYER_SIGNIFICANT;
}

Quantity field_quantity(const Field *field);
Sampling field_sampling(const Field *field);
Slabs field_pieces(const Field *field, const Lattice *lattice, int64_t most_nodes);

/* Refuses a lattice that misses a model or the mask. */
Status field_prepare(Field *field, const Lattice *lattice);

/* Into field->layers. Each rank gives a piece, which may be empty. */
Status field_evaluate(Field *field, const Lattice *lattice, const Box *piece);

/* Says what the limits took, and which errors are sampled. */
void field_summarise(const Field *field, bool has_summary);

void field_free(Field *field);

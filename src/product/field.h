/* What a grid or a map shows: a product, or the difference of two, blanked where the options say.
 * Collective. */
#pragma once

#include "product/datum_change.h"
#include "product/distance_mask.h"
#include "product/mask.h"
#include "product/product.h"

enum { MAX_OPERANDS = 2 };

/* A difference is the first model less the second. The arrays have an entry for each, since a setting is
 * read in the units of its model. */
typedef struct FieldSettings {
    ProductSettings products[MAX_OPERANDS];
    double max_distances[MAX_OPERANDS]; /* from the data; 0 for no limit */
    SettingLabel max_distance_label;
    double max_sigma;    /* infinite for no limit */
    double alpha;        /* the significance level of the test of a difference */
    bool ignores_datums; /* the vertical ones of a difference */
    MaskSettings mask;
} FieldSettings;

typedef struct Field {
    FieldSettings settings;
    int operands;
    Product products[MAX_OPERANDS];
    DistanceMask distance_masks[MAX_OPERANDS];
    Mask mask;
    DatumChange datum_change;

    LatticeValues layers[LAYER_COUNT];
    LatticeValues older[LAYER_COUNT];
    int64_t blanked; /* nodes on this rank that the limits took */
    int64_t kept;
} Field;

/* Borrows the files, of which there are one or two. Reads the masks, but not yet the coefficients. */
Status field_create(Field *field, const Comm *comm, const ModelFile *files, int count,
                    const FieldSettings *settings);

/* The plain values of a model in memory, which it borrows. Not collective, like the next seven. */
Field field_of_model(const Model *model);

/* Limits the axes that have no bounds to the region that both models of a difference cover. */
Status field_default_bounds(const Field *field, LatticeSettings *settings);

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
Crs field_system(const Field *field);
Sampling field_sampling(const Field *field);
Slabs field_pieces(const Field *field, const Lattice *lattice, int64_t most_nodes);

/* Refuses a lattice that misses a model or the mask. */
Status field_prepare(Field *field, const Lattice *lattice);

/* Into field->layers. Each rank gives a piece, which may be empty. */
Status field_evaluate(Field *field, const Lattice *lattice, const Box *piece);

/* Says what the limits took, and which errors are sampled. */
void field_summarise(const Field *field, bool has_summary);

void field_free(Field *field);

/* The nodes of a grid, and a model's values on a box of them. Not collective. */
#pragma once

#include "model/model_file.h"

typedef struct Lattice {
    Box box; /* numbers the nodes */
    double *nodes[MAX_AXES];
    double step[MAX_AXES]; /* 0 where the nodes were listed */
    bool pixel;
} Lattice;

/* From --region, --step, --pixel and --at. */
Status lattice_create(Lattice *lattice, const ModelHeader *header, const Options *options);

/* Pieces of at most `most_nodes`, and fewer where that many would need too much of the model at once. */
Slabs lattice_pieces(const Lattice *lattice, const ModelFile *model, int64_t most_nodes);

void lattice_free(Lattice *lattice);

typedef struct LatticeValues {
    double *values; /* over the piece; NaN outside the model's region */
    int64_t capacity;
    double *spare;
    int64_t spare_capacity;
} LatticeValues;

typedef enum Layer { LAYER_VALUE, LAYER_SIGMA, LAYER_COUNT } Layer;

/* Reads only the part of the model that the piece needs, and maps it to the nodes one axis at a time. */
Status lattice_evaluate(const Lattice *lattice, const Box *piece, const ModelFile *model, Layer layer,
                        const int derivative[MAX_AXES], LatticeValues *result);

void lattice_values_free(LatticeValues *result);

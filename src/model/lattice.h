/* The nodes of a grid, and a model's values on a box of them. Not collective. */
#pragma once

#include "base/core/options.h"
#include "model/model_file.h"

typedef struct Lattice {
    Box box; /* numbers the nodes */
    double *nodes[MAX_AXES];
    double step[MAX_AXES]; /* 0 where the nodes were listed */
    bool pixel;

    /* What lattice_finish goes by where the options are silent. */
    double low[MAX_AXES];
    double high[MAX_AXES];
    int64_t default_nodes[MAX_AXES]; /* evenly spaced; 0 if --step is needed */
} Lattice;

enum { LATTICE_UNUSED = -1 }; /* as `default_nodes`: the axis takes its bounds, and no nodes */

/* From --region, --step, --pixel and --at. */
Status lattice_create(Lattice *lattice, const ModelHeader *header, const Options *options);

/* The same in two steps, between which the caller may set the defaults, or the nodes of some axes. */
void lattice_begin(Lattice *lattice, const ModelHeader *header);
Status lattice_finish(Lattice *lattice, const ModelHeader *header, const Options *options);

/* Refuses an axis that has no node inside a model. */
Status lattice_check_overlap(const Lattice *lattice, const ModelHeader *header);

/* The coordinates of a piece's nodes, as a column for each axis, in room for MAX_AXES of them. */
void lattice_list_nodes(const Lattice *lattice, const Box *piece, double *room,
                        const double *columns[MAX_AXES]);

/* Pieces of at most `most_nodes`, and fewer where that many would need too much of the model at once. */
Slabs lattice_pieces(const Lattice *lattice, const ModelFile *model, bool with_errors, int64_t most_nodes);

void lattice_free(Lattice *lattice);

typedef struct LatticeValues {
    double *values; /* over the piece; NaN outside the model's region */
    int64_t capacity;
    double *spare;
    int64_t spare_capacity;
} LatticeValues;

typedef enum Layer { LAYER_VALUE, LAYER_SIGMA, LAYER_SIGNIFICANT, LAYER_COUNT } Layer;

/* Reads only the part of the model that the piece needs, and maps it to the nodes one axis at a time. */
Status lattice_evaluate(const Lattice *lattice, const Box *piece, const ModelFile *model, Layer layer,
                        const int derivative[MAX_AXES], LatticeValues *result);

void lattice_values_free(LatticeValues *result);

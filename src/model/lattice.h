/* The nodes of a grid, and a model's values on a box of them. Not collective. */
#pragma once

#include "model/model_file.h"

/* An axis takes its nodes from the first of `nodes`, `step` and `count` that is set. */
typedef struct LatticeAxisSettings {
    double *nodes;   /* `count` of them; owned */
    double step;     /* with `nodes`, their spacing if it is even */
    int64_t count;   /* without `nodes`, so many are spaced evenly between the bounds */
    bool is_pixel;   /* the nodes are the centres of cells (pixel registration), not their edges */
    bool has_bounds; /* else the bounds are those of the model */
    double low;
    double high;
} LatticeAxisSettings;

typedef struct LatticeSettings {
    LatticeAxisSettings axes[MAX_AXES];
    int first_axis; /* the axes before this one have bounds, but get no nodes */
    bool has_steps; /* the user gave the step of every axis that has no list of nodes */
    SettingLabel nodes_label;
    SettingLabel step_label;
    SettingLabel extent_label; /* blamed for a lattice that misses the model */
} LatticeSettings;

/* The bounds of one axis, whether the settings or the model give them. */
Interval lattice_settings_bounds(const LatticeSettings *settings, const ModelHeader *header, int axis);

/* Gives an axis these bounds, unless it has some. */
void lattice_settings_default_bounds(LatticeSettings *settings, int axis, Interval bounds);

/* A copy of the struct shares the lists of nodes, so only the original is freed. */
void lattice_settings_free(LatticeSettings *settings);

typedef struct Lattice {
    Box box; /* numbers the nodes */
    double *nodes[MAX_AXES];
    double step[MAX_AXES]; /* 0 where the nodes were listed */
    bool is_pixel[MAX_AXES];
} Lattice;

Status lattice_create(Lattice *lattice, const ModelHeader *header, const LatticeSettings *settings);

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

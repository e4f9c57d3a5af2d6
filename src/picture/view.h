/* Values on a small lattice, whole on every rank, and their picture: maps, or else profiles. */
#pragma once

#include "input/source/grid_file.h"
#include "picture/picture.h"
#include "product/field.h"

typedef struct View {
    Frame frame;
    Quantity quantity;
    Lattice lattice;
    int drawn[2]; /* the axes across and up, whose nodes are even and rise; NOT_DRAWN up a profile */
    bool is_smooth;
    double *layers[LAYER_COUNT]; /* NULL where there is none */
} View;

enum { NOT_DRAWN = -1 };

/* Draws the first axes that --at leaves open, and takes a few nodes on the others. All maps together have
 * `side` squared nodes. Collective, like the next. */
Status view_of_field(View *view, Field *field, const LatticeSettings *settings, int64_t side);

/* Of a grid with two or more axes. `slices` may list levels and times, each of which gets the nearest slice.
 */
Status view_of_grid(View *view, GridFile *grid, const LatticeSettings *slices);

/* Not collective, like the rest. */
Status view_allocate(View *view, Layer layer);

/* Puts the errors in the place of the values. */
void view_show_errors(View *view);

/* Profiles still need panel_enclose, so that data can be added first. */
Status view_picture(const View *view, const Style *style, Picture *picture);

void view_free(View *view);

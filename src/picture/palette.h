/* Colours for values. Each ramp runs evenly in the lightness of Oklab (Ottosson 2020), so that equal steps
 * look equal, also in grey and to colour-blind eyes. Not collective. */
#pragma once

#include "picture/canvas.h"
#include "picture/scale.h"

/* In the order of --colours. */
typedef enum Palette {
    PALETTE_AUTO,
    PALETTE_SEQUENTIAL,
    PALETTE_DIVERGING, /* red below zero, blue above */
    PALETTE_TERRAIN,   /* sea and land, shaded */
    PALETTE_ERRORS,
    PALETTE_CYCLIC
} Palette;

typedef struct Colouring {
    Palette palette; /* PALETTE_AUTO where there is none */
    Scale scale;
    bool exceeds[2]; /* some values lie below or above the scale */
} Colouring;

/* What the user asks for. */
typedef struct Style {
    Palette palette;
    bool has_range;
    double range[2];
    const char *title; /* or NULL */
} Style;

/* For some values, of which those that are NaN do not count. The range is that of nearly all, leaving aside
 * any whose error is far above the usual. `sigmas` may be NULL. */
Status colouring_choose(Colouring *colouring, const Style *style, const Quantity *quantity,
                        const double *values, const double *sigmas, int64_t count);

/* `light` runs from -1 in full shadow to 1. */
Colour colouring_at(const Colouring *colouring, double value, double light);

/* For lines that must be told apart. */
Colour distinct_colour(int number);

/* One framed plot: pixels, and over them lines, bands and dots. Not collective. */
#pragma once

#include "picture/palette.h"

enum { MOST_DRAWINGS = 32 };

/* The normal quantile that a band of errors spans to either side. */
static const double BAND_SIGMAS = 1.96;
#define BAND_LABEL "95 % band"

typedef enum DrawingKind {
    DRAWING_LINE,
    DRAWING_BAND,     /* y plus and minus z */
    DRAWING_WHISKERS, /* x plus and minus z */
    DRAWING_BARS,     /* of width z */
    DRAWING_DOTS,
    DRAWING_TINTED_DOTS, /* coloured by z */
    DRAWING_CROSSES,
    DRAWING_RINGS
} DrawingKind;

typedef struct Drawing {
    DrawingKind kind;
    Colour colour;
    char label[NAME_CAPACITY]; /* for the legend, or "" */
    int64_t count;
    double *x; /* which also holds the other two */
    double *y;
    double *z;
} Drawing;

/* Values in even cells, in rows from the bottom. The arrays are borrowed. */
typedef struct Pixels {
    int64_t counts[2];
    double low[2]; /* the outer edges */
    double high[2];
    const double *values;
    const double *marks; /* stippled where 1; or NULL */
    bool is_smooth;
} Pixels;

typedef struct Panel {
    char title[NAME_CAPACITY];
    Scale scales[2];
    double width;
    double height;
    Colouring colouring; /* unless it has the picture's */
    Pixels pixels;
    Drawing drawings[MOST_DRAWINGS];
    int drawing_count;
    bool has_zero_line;
} Panel;

/* Leaves room for `count` points, to be filled in. */
Status panel_add(Panel *panel, DrawingKind kind, Colour colour, const char *label, int64_t count,
                 Drawing **drawing);

/* A line, with the band of its errors unless `sigmas` is NULL. The numbers of y are `stride` apart. */
Status panel_add_curve(Panel *panel, Colour colour, const char *label, int64_t count, const double *x,
                       const double *y, const double *sigmas, int64_t stride);

/* Gives the bands another level, and the quantile that goes with it. */
void panel_set_confidence(Panel *panel, double level, double quantile);

/* Widens the scales to hold the drawings. A wide band does not squeeze its line flat. */
void panel_enclose(Panel *panel);

/* Sizes it within these bounds. A map keeps the shapes of the ground. */
void panel_fit(Panel *panel, double width, double height, bool is_map);

/* What lies within its frame. */
Status panel_draw(const Panel *panel, const Colouring *colouring, const Canvas *canvas, Rect frame);

/* The sign of a drawing in a legend. */
void draw_key(const Drawing *drawing, const Canvas *canvas, Rect place);

void panel_free(Panel *panel);

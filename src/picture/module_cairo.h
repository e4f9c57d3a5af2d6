/* The table of the module that wraps Cairo; canvas.h is its interface. Lengths are in points, and y runs
 * down. */
#pragma once

#include "base/core/module.h"

#include <stdbool.h>
#include <stdint.h>

typedef enum PictureFormat { PICTURE_PNG, PICTURE_SVG, PICTURE_PDF } PictureFormat;

typedef struct Rect {
    double x;
    double y;
    double width;
    double height;
} Rect;

/* sRGB, from 0 to 1. Without opacity nothing is drawn. */
typedef struct Colour {
    double red;
    double green;
    double blue;
    double opacity;
} Colour;

typedef struct Pen {
    Colour line;
    double width;
    Colour fill;
    bool is_closed;
} Pen;

typedef struct Lettering {
    double size;
    double along;  /* 0 puts its start at the place, 1 its end */
    double across; /* 0 puts its baseline there, 1 the top of its digits */
    bool is_bold;
    bool runs_up;
} Lettering;

enum { LONGEST_BITMAP = 32767 }; /* pixels on a side */

/* Rows from the top, of 0xAARRGGBB with the colours times the opacity. */
typedef struct Bitmap {
    int width;
    int height;
    uint32_t *pixels;
    bool is_smooth; /* else it shows its pixels */
} Bitmap;

typedef struct Sheet {
    PictureFormat format;
    double width;
    double height;
    double pixels_per_point;
    void (*write)(void *context, const unsigned char *bytes, unsigned count);
    void *context;
} Sheet;

typedef struct CairoModule {
    void *(*begin)(Sheet *sheet);
    /* x and y in turn. NaN lifts the pen. */
    void (*path)(void *canvas, const double *points, int64_t count, const Pen *pen);
    void (*dot)(void *canvas, double x, double y, double radius, const Pen *pen);
    void (*bitmap)(void *canvas, const Bitmap *bitmap, Rect place);
    void (*text)(void *canvas, const char *text, double x, double y, const Lettering *lettering);
    double (*text_width)(const char *text, const Lettering *lettering);
    /* NULL ends it. */
    void (*clip)(void *canvas, const Rect *rect);
    /* Also frees the canvas. */
    bool (*finish)(void *canvas, Sheet *sheet, Complaint *complaint);
} CairoModule;

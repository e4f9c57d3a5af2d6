/* Drawing, through Cairo, which is loaded on first use and needs no display. Not collective. */
#pragma once

#include "base/core/text.h"
#include "picture/module_cairo.h"

static const double LABEL_SIZE = 8;
static const double TITLE_SIZE = 9;
static const Colour INK = {0.1, 0.1, 0.1, 1};
static const Colour GREY = {0.5, 0.5, 0.5, 1};

typedef struct Medium {
    PictureFormat format;
    double dots_per_inch; /* of a PNG */
} Medium;

typedef struct Canvas {
    Sheet sheet;
    void *state;
} Canvas;

/* Comes before all the rest. */
Status canvas_load(void);

/* The file's bytes are added to `bytes` by the time that canvas_finish returns. */
void canvas_begin(Canvas *canvas, Medium medium, double width, double height, Text *bytes);
Status canvas_finish(Canvas *canvas);

void canvas_path(const Canvas *canvas, const double *points, int64_t count, const Pen *pen);
void canvas_line(const Canvas *canvas, double x0, double y0, double x1, double y1, const Pen *pen);
void canvas_rectangle(const Canvas *canvas, Rect rect, Pen pen);
void canvas_dot(const Canvas *canvas, double x, double y, double radius, const Pen *pen);
void canvas_bitmap(const Canvas *canvas, const Bitmap *bitmap, Rect place);
void canvas_clip(const Canvas *canvas, const Rect *rect);

/* Text that is wider than `room` is made smaller, and then cut short. */
void canvas_text(const Canvas *canvas, const char *text, double x, double y, Lettering lettering,
                 double room);
double text_width(const char *text, Lettering lettering);

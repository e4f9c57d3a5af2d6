#include "picture/canvas.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double SMALLEST_SHARE = 0.8; /* of its size, to which text may shrink */

static const void *table;

static const CairoModule *cairo(void)
{
    return table;
}

Status canvas_load(void)
{
    return module_load("cairo", "Cairo", &table);
}

static void add_bytes(void *text, const unsigned char *bytes, unsigned count)
{
    text_add_bytes(text, (const char *)bytes, count);
}

void canvas_begin(Canvas *canvas, Medium medium, double width, double height, Text *bytes)
{
    canvas->sheet =
        (Sheet){medium.format, ceil(width), ceil(height), medium.dots_per_inch / 72, add_bytes, bytes};
    canvas->state = cairo()->begin(&canvas->sheet);
}

Status canvas_finish(Canvas *canvas)
{
    Complaint complaint;
    if (!cairo()->finish(canvas->state, &canvas->sheet, &complaint))
        return FAIL("cannot draw the picture: %s", complaint.text);
    return ((const Text *)canvas->sheet.context)->status;
}

void canvas_path(const Canvas *canvas, const double *points, int64_t count, const Pen *pen)
{
    cairo()->path(canvas->state, points, count, pen);
}

void canvas_line(const Canvas *canvas, double x0, double y0, double x1, double y1, const Pen *pen)
{
    canvas_path(canvas, (double[]){x0, y0, x1, y1}, 2, pen);
}

void canvas_rectangle(const Canvas *canvas, Rect rect, Pen pen)
{
    const double right = rect.x + rect.width;
    const double bottom = rect.y + rect.height;
    pen.is_closed = true;
    canvas_path(canvas, (double[]){rect.x, rect.y, right, rect.y, right, bottom, rect.x, bottom}, 4, &pen);
}

void canvas_dot(const Canvas *canvas, double x, double y, double radius, const Pen *pen)
{
    if (!isnan(x + y))
        cairo()->dot(canvas->state, x, y, radius, pen);
}

void canvas_bitmap(const Canvas *canvas, const Bitmap *bitmap, Rect place)
{
    cairo()->bitmap(canvas->state, bitmap, place);
}

void canvas_clip(const Canvas *canvas, const Rect *rect)
{
    cairo()->clip(canvas->state, rect);
}

double text_width(const char *text, Lettering lettering)
{
    SCOPED(text_free) Text printable = {0};
    text_add_decoded(&printable, text, text + strlen(text));
    return cairo()->text_width(text_string(&printable), &lettering);
}

/* Before the last bracket, if the text ends in one: that holds its units. */
static void shorten(Text *text, double share)
{
    const char *bracket = text->data[text->length - 1] == ')' ? strrchr(text->data, '(') : NULL;
    char units[64] = "";
    if (bracket && strlen(bracket) < sizeof units - 1)
        snprintf(units, sizeof units, " %s", bracket);
    text->length = (int64_t)fmax((double)text->length * share - (double)strlen(units) - 2, 0);
    while (text->length > 0 && (text->data[text->length] & 0xC0) == 0x80)
        text->length--;
    text_add(text, "…%s", units);
}

void canvas_text(const Canvas *canvas, const char *text, double x, double y, Lettering lettering, double room)
{
    SCOPED(text_free) Text shown = {0};
    /* Cairo gives up the whole picture over one byte that is not UTF-8. */
    text_add_decoded(&shown, text, text + strlen(text));
    if (shown.length == 0)
        return;
    const double share = room / text_width(text, lettering);
    lettering.size *= fmin(fmax(share, SMALLEST_SHARE), 1);
    if (share < SMALLEST_SHARE)
        shorten(&shown, share / SMALLEST_SHARE);
    cairo()->text(canvas->state, text_string(&shown), x, y, &lettering);
}

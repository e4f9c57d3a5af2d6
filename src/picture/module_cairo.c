#include "picture/module_cairo.h"

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <cairo.h>
#include <math.h>
#include <stdio.h>

#define FONT "DejaVu Sans"
static const double DIGIT_HEIGHT = 0.73; /* of the font's size */

static cairo_status_t write_bytes(void *context, const unsigned char *bytes, unsigned count)
{
    const Sheet *sheet = context;
    sheet->write(sheet->context, bytes, count);
    return CAIRO_STATUS_SUCCESS;
}

/* From 1.17.6 on, Cairo would state the size in pixels, which are 3/4 of a point. */
static cairo_surface_t *create_svg(Sheet *sheet)
{
    cairo_surface_t *surface =
        cairo_svg_surface_create_for_stream(write_bytes, sheet, sheet->width, sheet->height);
#if CAIRO_VERSION >= CAIRO_VERSION_ENCODE(1, 16, 0)
    cairo_svg_surface_set_document_unit(surface, CAIRO_SVG_UNIT_PT);
#endif
    return surface;
}

static cairo_surface_t *create_surface(Sheet *sheet)
{
    if (sheet->format == PICTURE_PDF)
        return cairo_pdf_surface_create_for_stream(write_bytes, sheet, sheet->width, sheet->height);
    if (sheet->format == PICTURE_SVG)
        return create_svg(sheet);
    const double scale = sheet->pixels_per_point;
    cairo_surface_t *surface = cairo_image_surface_create(CAIRO_FORMAT_RGB24, (int)ceil(scale * sheet->width),
                                                          (int)ceil(scale * sheet->height));
    cairo_surface_set_device_scale(surface, scale, scale);
    return surface;
}

/* Without hints, text has one width in all formats. */
static cairo_t *create_canvas(cairo_surface_t *surface)
{
    cairo_t *canvas = cairo_create(surface);
    cairo_font_options_t *options = cairo_font_options_create();
    cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
    cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(canvas, options);
    cairo_font_options_destroy(options);
    cairo_surface_destroy(surface);
    return canvas;
}

static void *begin(Sheet *sheet)
{
    cairo_t *canvas = create_canvas(create_surface(sheet));
    cairo_set_source_rgb(canvas, 1, 1, 1);
    cairo_paint(canvas);
    return canvas;
}

static void use_pen(cairo_t *canvas, const Pen *pen)
{
    cairo_set_source_rgba(canvas, pen->fill.red, pen->fill.green, pen->fill.blue, pen->fill.opacity);
    if (pen->fill.opacity > 0)
        cairo_fill_preserve(canvas);
    cairo_set_source_rgba(canvas, pen->line.red, pen->line.green, pen->line.blue, pen->line.opacity);
    cairo_set_line_width(canvas, pen->width);
    cairo_set_line_join(canvas, pen->is_closed ? CAIRO_LINE_JOIN_MITER : CAIRO_LINE_JOIN_ROUND);
    if (pen->line.opacity > 0)
        cairo_stroke_preserve(canvas);
    cairo_new_path(canvas);
}

static void draw_path(void *canvas, const double *points, int64_t count, const Pen *pen)
{
    for (const double *point = points; point < points + 2 * count; point += 2) {
        if (isnan(point[0] + point[1]))
            cairo_new_sub_path(canvas);
        else
            cairo_line_to(canvas, point[0], point[1]);
    }
    if (pen->is_closed)
        cairo_close_path(canvas);
    use_pen(canvas, pen);
}

static void draw_dot(void *canvas, double x, double y, double radius, const Pen *pen)
{
    cairo_arc(canvas, x, y, radius, 0, 2 * M_PI);
    use_pen(canvas, pen);
}

static void draw_bitmap(void *canvas, const Bitmap *bitmap, Rect place)
{
    cairo_surface_t *surface =
        cairo_image_surface_create_for_data((unsigned char *)bitmap->pixels, CAIRO_FORMAT_ARGB32,
                                            bitmap->width, bitmap->height, 4 * bitmap->width);
    cairo_save(canvas);
    cairo_translate(canvas, place.x, place.y);
    cairo_scale(canvas, place.width / bitmap->width, place.height / bitmap->height);
    cairo_set_source_surface(canvas, surface, 0, 0);
    cairo_pattern_set_filter(cairo_get_source(canvas),
                             bitmap->is_smooth ? CAIRO_FILTER_GOOD : CAIRO_FILTER_NEAREST);
    /* Padding keeps the rim from fading, and in a vector format would cost the image its place. */
    if (cairo_surface_get_type(cairo_get_target(canvas)) == CAIRO_SURFACE_TYPE_IMAGE)
        cairo_pattern_set_extend(cairo_get_source(canvas), CAIRO_EXTEND_PAD);
    cairo_rectangle(canvas, 0, 0, bitmap->width, bitmap->height);
    cairo_fill(canvas);
    cairo_restore(canvas);
    cairo_surface_finish(surface);
    cairo_surface_destroy(surface);
}

static double measure(cairo_t *canvas, const char *text, const Lettering *lettering)
{
    cairo_text_extents_t extents;
    cairo_select_font_face(canvas, FONT, CAIRO_FONT_SLANT_NORMAL,
                           lettering->is_bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(canvas, lettering->size);
    cairo_text_extents(canvas, text, &extents);
    return extents.x_advance;
}

static void draw_text(void *canvas, const char *text, double x, double y, const Lettering *lettering)
{
    cairo_save(canvas);
    cairo_translate(canvas, x, y);
    cairo_rotate(canvas, lettering->runs_up ? -M_PI / 2 : 0);
    cairo_set_source_rgb(canvas, 0.1, 0.1, 0.1);
    cairo_move_to(canvas, -lettering->along * measure(canvas, text, lettering),
                  lettering->across * DIGIT_HEIGHT * lettering->size);
    cairo_show_text(canvas, text);
    cairo_new_path(canvas);
    cairo_restore(canvas);
}

static double text_width(const char *text, const Lettering *lettering)
{
    cairo_t *canvas = create_canvas(cairo_image_surface_create(CAIRO_FORMAT_A8, 1, 1));
    const double width = measure(canvas, text, lettering);
    cairo_destroy(canvas);
    return width;
}

static void clip(void *canvas, const Rect *rect)
{
    cairo_reset_clip(canvas);
    if (rect == NULL)
        return;
    cairo_rectangle(canvas, rect->x, rect->y, rect->width, rect->height);
    cairo_clip(canvas);
}

static bool finish(void *canvas, Sheet *sheet, Complaint *complaint)
{
    cairo_surface_t *surface = cairo_get_target(canvas);
    cairo_status_t status = cairo_status(canvas);
    if (status == CAIRO_STATUS_SUCCESS && sheet->format == PICTURE_PNG)
        status = cairo_surface_write_to_png_stream(surface, write_bytes, sheet);
    cairo_surface_finish(surface);
    status = status == CAIRO_STATUS_SUCCESS ? cairo_surface_status(surface) : status;
    snprintf(complaint->text, sizeof complaint->text, "%s", cairo_status_to_string(status));
    cairo_destroy(canvas);
    return status == CAIRO_STATUS_SUCCESS;
}

MODULE_EXPORT const CairoModule MODULE_TABLE = {begin,     draw_path,  draw_dot, draw_bitmap,
                                                draw_text, text_width, clip,     finish};

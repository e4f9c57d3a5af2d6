#include "picture/panel.h"

#include "base/core/memory.h"
#include "picture/pixels.h"

#include <math.h>
#include <stdio.h>

static const double BAND_OPACITY = 0.25;
static const double FAR_OUTSIDE = 50; /* frames; Cairo's coordinates would overflow much beyond */
static const double MOST_ELONGATION = 8;

typedef struct Easel {
    const Panel *panel;
    const Colouring *colouring;
    const Canvas *canvas;
    Rect frame;
} Easel;

Status panel_add(Panel *panel, DrawingKind kind, Colour colour, const char *label, int64_t count,
                 Drawing **drawing)
{
    if (panel->drawing_count == MOST_DRAWINGS)
        return REFUSE("a panel holds at most %d lines; ask for fewer", MOST_DRAWINGS / 2);
    Drawing *added = *drawing = &panel->drawings[panel->drawing_count++];
    *added = (Drawing){.kind = kind, .colour = colour, .count = count};
    string_copy(added->label, NAME_CAPACITY, label);
    TRY(ALLOCATE(added->x, 3 * count));
    added->y = added->x + count;
    added->z = added->y + count;
    return DRAPE_OK;
}

Status panel_add_curve(Panel *panel, Colour colour, const char *label, int64_t count, const double *x,
                       const double *y, const double *sigmas, int64_t stride)
{
    for (int is_line = sigmas == NULL; is_line <= 1; is_line++) {
        Drawing *drawing = NULL;
        TRY(panel_add(panel, is_line ? DRAWING_LINE : DRAWING_BAND, colour, is_line ? label : "", count,
                      &drawing));
        for (int64_t i = 0; i < count; i++) {
            drawing->x[i] = x[i];
            drawing->y[i] = y[i * stride];
            drawing->z[i] = sigmas ? BAND_SIGMAS * sigmas[i * stride] : 0;
        }
    }
    return DRAPE_OK;
}

void panel_set_confidence(Panel *panel, double level, double quantile)
{
    for (Drawing *band = panel->drawings; band < panel->drawings + panel->drawing_count; band++) {
        if (band->kind != DRAWING_BAND)
            continue;
        for (int64_t i = 0; i < band->count; i++)
            band->z[i] *= quantile / BAND_SIGMAS;
        if (band->label[0] != '\0')
            snprintf(band->label, NAME_CAPACITY, "%g %% band", 100 * level);
    }
}

void panel_enclose(Panel *panel)
{
    Scale *scales = panel->scales;
    Scale with_bands = scales[1];
    bool has_only_lines = true;
    for (const Drawing *drawing = panel->drawings; drawing < panel->drawings + panel->drawing_count;
         drawing++) {
        has_only_lines = has_only_lines && drawing->kind <= DRAWING_BAND;
        for (int64_t i = 0; i < 2 * drawing->count; i++) {
            const double spread = i % 2 == 0 ? drawing->z[i / 2] : -drawing->z[i / 2];
            scale_include(&scales[0], drawing->x[i / 2] +
                                          (drawing->kind == DRAWING_WHISKERS && !isnan(spread) ? spread : 0));
            scale_include(&scales[1], drawing->y[i / 2]);
            scale_include(&with_bands, drawing->y[i / 2] + (drawing->kind == DRAWING_BAND ? spread : 0));
        }
    }
    const double room = scales[1].high > scales[1].low ? scales[1].high - scales[1].low : (double)INFINITY;
    const double lowest = fmax(with_bands.low, scales[1].low - room);
    scale_include(&scales[1], fmin(with_bands.high, scales[1].high + room));
    scale_include(&scales[1], lowest);
    scale_pad(&scales[0], has_only_lines ? 0 : 0.02);
    scale_pad(&scales[1], 0.05);
}

void panel_fit(Panel *panel, double width, double height, bool is_map)
{
    const Scale *x = &panel->scales[0];
    const Scale *y = &panel->scales[1];
    double shape = (x->high - x->low) / (y->high - y->low);
    if (y->kind == SCALE_LATITUDE)
        shape *= cos(fmin(fabs(y->low + y->high) / 2, 85) * M_PI / 180);
    shape =
        is_map ? fmin(fmax(shape, 1 / MOST_ELONGATION), MOST_ELONGATION) : fmin(fmax(width / height, 1.5), 2);
    panel->width = fmin(width, height * shape);
    panel->height = panel->width / shape;
}

static void locate(const Easel *easel, double x, double y, double point[2])
{
    const double across = scale_place(&easel->panel->scales[0], x);
    const double up = scale_place(&easel->panel->scales[1], y);
    const bool is_shown = !isnan(across + up);
    point[0] = is_shown ? easel->frame.x + easel->frame.width * fmin(fmax(across, -FAR_OUTSIDE), FAR_OUTSIDE)
                        : (double)NAN;
    point[1] = easel->frame.y + easel->frame.height * (1 - fmin(fmax(up, -FAR_OUTSIDE), FAR_OUTSIDE));
}

static Colour faded(Colour colour, double opacity)
{
    colour.opacity *= opacity;
    return colour;
}

static Pen line_pen(const Drawing *drawing)
{
    return (Pen){.line = drawing->colour, .width = 1.1};
}

/* An outline for each run of points that have a value. */
static void draw_band(const Easel *easel, const Drawing *drawing, double *points)
{
    for (int64_t first = 0, end = 0; first < drawing->count; first = end + 1) {
        for (end = first; end < drawing->count && isfinite(drawing->y[end] + drawing->z[end]);)
            end++;
        const int64_t count = end - first;
        for (int64_t i = first; i < end; i++) {
            locate(easel, drawing->x[i], drawing->y[i] + drawing->z[i], points + 2 * (i - first));
            locate(easel, drawing->x[i], drawing->y[i] - drawing->z[i],
                   points + 2 * (2 * count - 1 - (i - first)));
        }
        canvas_path(easel->canvas, points, 2 * count, &(Pen){.fill = faded(drawing->colour, BAND_OPACITY)});
    }
}

static void draw_sign(const Canvas *canvas, double x, double y, const Drawing *drawing)
{
    const double arm = 1.7;
    if (drawing->kind == DRAWING_RINGS)
        canvas_dot(canvas, x, y, 2 * arm, &(Pen){.line = drawing->colour, .width = 1});
    else {
        canvas_path(
            canvas,
            (double[]){x - arm, y - arm, x + arm, y + arm, NAN, NAN, x - arm, y + arm, x + arm, y - arm}, 5,
            &(Pen){.line = drawing->colour, .width = 0.6});
    }
}

/* The more there are, the smaller; tinted ones about fill the frame. */
static double dot_radius(const Easel *easel, const Drawing *drawing)
{
    const double spacing = sqrt(easel->frame.width * easel->frame.height / (double)max64(drawing->count, 1));
    return drawing->kind == DRAWING_TINTED_DOTS ? fmin(fmax(0.42 * spacing, 0.6), 3)
                                                : fmin(fmax(0.11 * spacing, 0.45), 2);
}

static void draw_mark(const Easel *easel, const Drawing *drawing, int64_t i)
{
    const double spread = drawing->kind == DRAWING_BARS ? drawing->z[i] / 2 : drawing->z[i];
    double at[2];
    double left[2];
    double right[2];
    locate(easel, drawing->x[i], drawing->y[i], at);
    locate(easel, drawing->x[i] - spread, drawing->y[i], left);
    locate(easel, drawing->x[i] + spread, drawing->kind == DRAWING_BARS ? 0 : drawing->y[i], right);
    if (drawing->kind == DRAWING_BARS) {
        canvas_rectangle(easel->canvas, (Rect){left[0], left[1], right[0] - left[0], right[1] - left[1]},
                         (Pen){.line = {1, 1, 1, 1}, .width = 0.25, .fill = faded(drawing->colour, 0.6)});
    } else if (drawing->kind >= DRAWING_CROSSES) {
        draw_sign(easel->canvas, at[0], at[1], drawing);
    } else if (drawing->kind != DRAWING_TINTED_DOTS || !isnan(drawing->z[i])) {
        const Colour colour = drawing->kind == DRAWING_TINTED_DOTS
                                  ? colouring_at(easel->colouring, drawing->z[i], 0)
                                  : drawing->colour;
        if (drawing->kind == DRAWING_WHISKERS)
            canvas_line(easel->canvas, left[0], left[1], right[0], right[1],
                        &(Pen){.line = colour, .width = 1});
        canvas_dot(easel->canvas, at[0], at[1], dot_radius(easel, drawing), &(Pen){.fill = colour});
    }
}

static Status draw_one(const Easel *easel, const Drawing *drawing)
{
    if (drawing->kind > DRAWING_BAND) {
        for (int64_t i = 0; i < drawing->count; i++)
            draw_mark(easel, drawing, i);
        return DRAPE_OK;
    }
    SCOPED_MEMORY double *points = NULL;
    TRY(ALLOCATE(points, 4 * drawing->count));
    if (drawing->kind == DRAWING_BAND) {
        draw_band(easel, drawing, points);
        return DRAPE_OK;
    }
    for (int64_t i = 0; i < drawing->count; i++)
        locate(easel, drawing->x[i], drawing->y[i], points + 2 * i);
    const Pen pen = line_pen(drawing);
    canvas_path(easel->canvas, points, drawing->count, &pen);
    return DRAPE_OK;
}

static Status draw_contents(const Easel *easel)
{
    const Panel *panel = easel->panel;
    const Pixels *pixels = &panel->pixels;
    double from[2];
    double to[2];
    if (easel->colouring->palette != PALETTE_AUTO)
        canvas_rectangle(easel->canvas, easel->frame, (Pen){.fill = {0.85, 0.85, 0.85, 1}});
    if (pixels->values) {
        locate(easel, pixels->low[0], pixels->high[1], from);
        locate(easel, pixels->high[0], pixels->low[1], to);
        TRY(pixels_draw(pixels, easel->colouring, easel->canvas,
                        (Rect){from[0], from[1], to[0] - from[0], to[1] - from[1]}));
    }
    if (panel->has_zero_line) {
        const bool is_upright = panel->scales[1].kind == SCALE_NAMES;
        locate(easel, is_upright ? 0 : panel->scales[0].low, is_upright ? panel->scales[1].low : 0, from);
        locate(easel, is_upright ? 0 : panel->scales[0].high, is_upright ? panel->scales[1].high : 0, to);
        canvas_line(easel->canvas, from[0], from[1], to[0], to[1], &(Pen){.line = GREY, .width = 0.4});
    }
    for (int k = 0; k < panel->drawing_count; k++)
        TRY(draw_one(easel, &panel->drawings[k]));
    return DRAPE_OK;
}

Status panel_draw(const Panel *panel, const Colouring *colouring, const Canvas *canvas, Rect frame)
{
    canvas_clip(canvas, &frame);
    const Status status = draw_contents(&(Easel){panel, colouring, canvas, frame});
    canvas_clip(canvas, NULL);
    return status;
}

void draw_key(const Drawing *drawing, const Canvas *canvas, Rect place)
{
    const double x = place.x + place.width / 2;
    const double y = place.y + place.height / 2;
    const Pen pen = line_pen(drawing);
    if (drawing->kind == DRAWING_BAND || drawing->kind == DRAWING_BARS) {
        canvas_rectangle(
            canvas, place,
            (Pen){.fill = faded(drawing->colour, drawing->kind == DRAWING_BAND ? BAND_OPACITY : 0.6)});
    } else if (drawing->kind >= DRAWING_CROSSES) {
        draw_sign(canvas, x, y, drawing);
    } else if (drawing->kind == DRAWING_DOTS) {
        canvas_dot(canvas, x, y, 1.5, &(Pen){.fill = drawing->colour});
    } else {
        canvas_line(canvas, place.x, y, place.x + place.width, y, &pen);
    }
}

void panel_free(Panel *panel)
{
    for (int k = 0; k < panel->drawing_count; k++)
        free(panel->drawings[k].x);
    panel->drawing_count = 0;
}

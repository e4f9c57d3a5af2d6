/* Lays a picture out on its sheet, and draws its frames, scales and legends; declared in picture.h. */
#include "picture/picture.h"

#include "picture/pixels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In points. */
static const double RIM = 6;
static const double TICK = 3;
static const double LINE = 12; /* of text */
static const double BAR_WIDTH = 8;
static const double LONGEST_BAR = 260;
static const double KEY_WIDTH = 14;
static const double WIDEST_LABEL = 110;
static const Pen FRAME_PEN = {.line = {0.1, 0.1, 0.1, 1}, .width = 0.6};

/* What a column or row needs before its frames, for them, and after them. */
typedef struct Track {
    double before;
    double size;
    double after;
    double start; /* of its frames */
} Track;

typedef struct Layout {
    const Picture *picture;
    Track tracks[2][MOST_PANELS];
    int counts[2];
    Rect frames; /* round them all */
    double width;
    double height;
} Layout;

static double widest_label(const Ticks *ticks)
{
    double widest = 0;
    for (int k = 0; k < ticks->count; k++)
        widest = fmax(widest, text_width(ticks->labels[k], (Lettering){.size = LABEL_SIZE}));
    return fmin(widest, WIDEST_LABEL);
}

/* As many as leave room between their labels, and two if that can be. */
static void choose_ticks(const Scale *scale, int axis, double length, Ticks *ticks)
{
    int wanted = (int)fmax(length / (axis == 0 ? 36 : 26), 2);
    for (scale_ticks(scale, wanted, ticks); ticks->count < 2 && wanted < 12;)
        scale_ticks(scale, ++wanted, ticks);
    while (axis == 0 && wanted > 1 && ticks->count > 1 &&
           length * (scale_place(scale, ticks->at[1]) - scale_place(scale, ticks->at[0])) <
               widest_label(ticks) + 6)
        scale_ticks(scale, --wanted, ticks);
}

static bool is_labelled(const Picture *picture, int k, int axis)
{
    return !picture->shares[axis] ||
           (axis == 0 ? k + picture->columns >= picture->count : k % picture->columns == 0);
}

/* The blank nearest the middle of a title that needs two lines, before any units; else NULL. */
static const char *find_break(const char *title, double height)
{
    const char *middle = title + strlen(title) / 2;
    const char *cut = NULL;
    if (text_width(title, (Lettering){.size = TITLE_SIZE}) <= height + 2 * RIM)
        return NULL;
    for (const char *c = title; *c != '\0' && *c != '('; c++)
        if (*c == ' ' && (cut == NULL || llabs(c - middle) < llabs(cut - middle)))
            cut = c;
    return cut;
}

static double title_room(const Ticks *ticks, double height)
{
    if (ticks->title[0] == '\0')
        return 0;
    return find_break(ticks->title, height) ? 2 * LINE : LINE;
}

static double bar_room(const Colouring *colouring, double height)
{
    Ticks ticks;
    if (colouring->palette == PALETTE_AUTO)
        return 0;
    choose_ticks(&colouring->scale, 1, fmin(height, LONGEST_BAR), &ticks);
    return PANEL_GAP + BAR_WIDTH + TICK + 2 + widest_label(&ticks) + 4 + title_room(&ticks, height);
}

static double key_room(const Drawing *drawing)
{
    return drawing->label[0]
               ? KEY_WIDTH + 4 +
                     fmin(text_width(drawing->label, (Lettering){.size = LABEL_SIZE}), WIDEST_LABEL) +
                     PANEL_GAP
               : 0;
}

/* Above the frame, in lines, of which this returns the number. Without a canvas it only counts them. */
static int draw_legend(const Panel *panel, const Canvas *canvas, double x, double top)
{
    int lines = 0;
    double used = INFINITY;
    for (const Drawing *drawing = panel->drawings; drawing < panel->drawings + panel->drawing_count;
         drawing++) {
        const double room = key_room(drawing);
        if (room == 0)
            continue;
        if (used + room > panel->width + PANEL_GAP) {
            lines++;
            used = 0;
        }
        const double y = top + (lines - 0.6) * LINE;
        if (canvas) {
            draw_key(drawing, canvas, (Rect){x + used, y - 3, KEY_WIDTH, 6});
            canvas_text(canvas, drawing->label, x + used + KEY_WIDTH + 4, y,
                        (Lettering){.size = LABEL_SIZE, .across = 0.5}, WIDEST_LABEL);
        }
        used += room;
    }
    return lines;
}

static void claim_room(Layout *layout, int k)
{
    const Picture *picture = layout->picture;
    const Panel *panel = &picture->panels[k];
    Track *column = &layout->tracks[0][k % picture->columns];
    Track *row = &layout->tracks[1][k / picture->columns];
    Ticks ticks;
    choose_ticks(&panel->scales[1], 1, panel->height, &ticks);
    const double title = title_room(&ticks, panel->height * (picture->shares[1] ? layout->counts[1] : 1)) + 1;
    column->before =
        fmax(column->before, is_labelled(picture, k, 1) ? title + widest_label(&ticks) + TICK + 4 : TICK);
    column->size = fmax(column->size, panel->width);
    choose_ticks(&panel->scales[0], 0, panel->width, &ticks);
    const double last = ticks.count > 0 ? scale_place(&panel->scales[0], ticks.at[ticks.count - 1]) : 0;
    const double overhang = widest_label(&ticks) / 2 - (1 - last) * panel->width;
    const bool neighbour_is_close = picture->shares[1] && k % picture->columns + 1 < picture->columns;
    column->after = fmax(column->after, fmax(bar_room(&panel->colouring, panel->height),
                                             overhang * (neighbour_is_close ? 2 : 1) - PANEL_GAP / 2));
    row->before = fmax(row->before, LINE * (draw_legend(panel, NULL, 0, 0) + (panel->title[0] != '\0')));
    row->size = fmax(row->size, panel->height);
    row->after = fmax(row->after, TICK + (is_labelled(picture, k, 0) ? LINE : 0));
    if (!picture->shares[0] || k / picture->columns + 1 == layout->counts[1])
        row->after = fmax(row->after, TICK + 2 * LINE + 1);
}

static Layout lay_out(const Picture *picture)
{
    Layout layout = {
        .picture = picture,
        .counts = {picture->columns, (picture->count + picture->columns - 1) / picture->columns}};
    double ends[2] = {RIM, RIM + (picture->title[0] ? LINE + 6 : 2)};
    double frames[2][2] = {{0}};
    for (int k = 0; k < picture->count; k++)
        claim_room(&layout, k);
    for (int axis = 0; axis < 2; axis++) {
        for (int k = 0; k < layout.counts[axis]; k++) {
            Track *track = &layout.tracks[axis][k];
            track->start = ends[axis] + track->before +
                           (k == 0                             ? 0
                            : axis == 0 && !picture->shares[1] ? PANEL_GAP
                                                               : PANEL_GAP / 2);
            ends[axis] = track->start + track->size + track->after;
            frames[axis][0] = layout.tracks[axis][0].start;
            frames[axis][1] = track->start + track->size - frames[axis][0];
        }
    }
    layout.frames = (Rect){frames[0][0], frames[1][0], frames[0][1], frames[1][1]};
    layout.width =
        fmax(ends[0], frames[0][0] + frames[0][1] + bar_room(&picture->colouring, frames[1][1])) + RIM;
    layout.height = ends[1] + (picture->note[0] ? LINE + 2 : 0) + RIM;
    return layout;
}

/* From x on to the right. */
static void draw_upright_title(const Canvas *canvas, const char *title, double x, Rect along)
{
    const Lettering lettering = {.size = TITLE_SIZE, .along = 0.5, .across = 1, .runs_up = true};
    const char *cut = find_break(title, along.height);
    SCOPED(text_free) Text first = {0};
    text_add(&first, "%.*s", (int)(cut ? cut - title : (int64_t)strlen(title)), title);
    canvas_text(canvas, text_string(&first), x, along.y + along.height / 2, lettering,
                along.height + 2 * RIM);
    if (cut)
        canvas_text(canvas, cut + 1, x + LINE, along.y + along.height / 2, lettering, along.height + 2 * RIM);
}

static Status draw_bar(const Colouring *colouring, const Canvas *canvas, Rect beside)
{
    if (colouring->palette == PALETTE_AUTO)
        return DRAPE_OK;
    const double tips[] = {colouring->exceeds[0] * BAR_WIDTH, colouring->exceeds[1] * BAR_WIDTH};
    const double length = fmin(beside.height, LONGEST_BAR);
    const Rect bar = {beside.x + beside.width + PANEL_GAP, beside.y + (beside.height - length) / 2 + tips[1],
                      BAR_WIDTH, length - tips[0] - tips[1]};
    const double right = bar.x + bar.width;
    const double bottom = bar.y + bar.height;
    const double outline[] = {right, bottom, bar.x + BAR_WIDTH / 2, bottom + tips[0], bar.x, bottom,
                              bar.x, bar.y,  bar.x + BAR_WIDTH / 2, bar.y - tips[1],  right, bar.y};
    for (int64_t end = 0; end < 2; end++) {
        const Colour colour =
            colouring_at(colouring, end == 0 ? colouring->scale.low : colouring->scale.high, 0);
        canvas_path(canvas, outline + 6 * end, 3,
                    &(Pen){.line = colour, .width = 0.4, .fill = colour, .is_closed = true});
    }
    TRY(pixels_draw_bar(colouring, canvas, bar));
    canvas_path(canvas, outline, 6,
                &(Pen){.line = FRAME_PEN.line, .width = FRAME_PEN.width, .is_closed = true});
    Ticks ticks;
    choose_ticks(&colouring->scale, 1, length, &ticks);
    for (int k = 0; k < ticks.count; k++) {
        const double y = bottom - bar.height * scale_place(&colouring->scale, ticks.at[k]);
        canvas_line(canvas, right, y, right + TICK, y, &FRAME_PEN);
        canvas_text(canvas, ticks.labels[k], right + TICK + 2, y,
                    (Lettering){.size = LABEL_SIZE, .across = 0.5}, WIDEST_LABEL);
    }
    draw_upright_title(canvas, ticks.title, right + TICK + widest_label(&ticks) + 8, beside);
    return DRAPE_OK;
}

/* A scale that is shared has one title, along all the frames. */
static void draw_axis(const Layout *layout, const Canvas *canvas, int k, int axis, Rect frame)
{
    const Picture *picture = layout->picture;
    const Scale *scale = &picture->panels[k].scales[axis];
    const double bottom = frame.y + frame.height;
    Ticks ticks;
    choose_ticks(scale, axis, axis == 0 ? frame.width : frame.height, &ticks);
    for (int i = 0; i < ticks.count; i++) {
        const double place = scale_place(scale, ticks.at[i]);
        const double x = axis == 0 ? frame.x + place * frame.width : frame.x - TICK;
        const double y = axis == 0 ? bottom + TICK : bottom - place * frame.height;
        canvas_line(canvas, x, y, axis == 0 ? x : frame.x, axis == 0 ? bottom : y, &FRAME_PEN);
        if (is_labelled(picture, k, axis)) {
            canvas_text(
                canvas, ticks.labels[i], x - 2 * axis, y + 3 * (1 - axis),
                (Lettering){.size = LABEL_SIZE, .along = axis == 0 ? 0.5 : 1, .across = axis == 0 ? 1 : 0.5},
                WIDEST_LABEL);
        }
    }
    if (picture->shares[axis] && k > 0)
        return;
    const Rect along = picture->shares[axis] ? layout->frames : frame;
    if (axis == 0) {
        canvas_text(canvas, ticks.title, along.x + along.width / 2, along.y + along.height + TICK + LINE + 4,
                    (Lettering){.size = TITLE_SIZE, .along = 0.5, .across = 1}, along.width + 2 * PANEL_GAP);
    } else {
        draw_upright_title(canvas, ticks.title, frame.x - layout->tracks[0][k % picture->columns].before,
                           along);
    }
}

static Status draw_panel(const Layout *layout, const Canvas *canvas, int k)
{
    const Picture *picture = layout->picture;
    const Panel *panel = &picture->panels[k];
    const Rect frame = {layout->tracks[0][k % picture->columns].start,
                        layout->tracks[1][k / picture->columns].start, panel->width, panel->height};
    const double top = frame.y - LINE * draw_legend(panel, NULL, 0, 0);
    TRY(panel_draw(panel,
                   picture->colouring.palette != PALETTE_AUTO ? &picture->colouring : &panel->colouring,
                   canvas, frame));
    canvas_rectangle(canvas, frame, FRAME_PEN);
    for (int axis = 0; axis < 2; axis++)
        draw_axis(layout, canvas, k, axis, frame);
    draw_legend(panel, canvas, frame.x, top);
    canvas_text(canvas, panel->title, frame.x, top - 4, (Lettering){.size = LABEL_SIZE + 0.5}, frame.width);
    return draw_bar(&panel->colouring, canvas, frame);
}

static Status draw(const Layout *layout, const Canvas *canvas)
{
    const Picture *picture = layout->picture;
    const double left = layout->frames.x;
    for (int k = 0; k < picture->count; k++)
        TRY(draw_panel(layout, canvas, k));
    canvas_text(canvas, picture->title, left, RIM + 2,
                (Lettering){.size = TITLE_SIZE + 1, .across = 1, .is_bold = true},
                layout->width - left - RIM);
    canvas_text(canvas, picture->note, left, layout->height - RIM - 2, (Lettering){.size = LABEL_SIZE - 0.5},
                layout->width - left - RIM);
    return draw_bar(&picture->colouring, canvas, layout->frames);
}

Status picture_render(const Picture *picture, Medium medium, Text *bytes)
{
    const Layout layout = lay_out(picture);
    Canvas canvas;
    canvas_begin(&canvas, medium, layout.width, layout.height, bytes);
    const Status drawn = draw(&layout, &canvas);
    const Status finished = canvas_finish(&canvas);
    return drawn == DRAPE_OK ? finished : drawn;
}

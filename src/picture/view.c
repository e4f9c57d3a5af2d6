#include "picture/view.h"

#include "base/core/memory.h"
#include "geo/units.h"

#include <string.h>

enum { MOST_PROFILES = 14, DISTINCT_COLOURS = 7 };

Status view_allocate(View *view, Layer layer)
{
    return ALLOCATE(view->layers[layer], box_volume(&view->lattice.box));
}

void view_show_errors(View *view)
{
    SCOPED(text_free) Text title = {0};
    text_add(&title, "standard error of %s", view->quantity.long_name);
    string_copy(view->quantity.long_name, NAME_CAPACITY, text_string(&title));
    free(view->layers[LAYER_VALUE]);
    view->layers[LAYER_VALUE] = view->layers[LAYER_SIGMA];
    view->layers[LAYER_SIGMA] = NULL;
}

/* One point for each map or profile. */
static Box slices_of(const View *view)
{
    Box slices = view->lattice.box;
    for (int k = 0; k < 2 && view->drawn[k] != NOT_DRAWN; k++)
        slices.high[view->drawn[k]] = 1;
    return slices;
}

/* Times that lie days apart are called by their dates. */
static void name_position(const View *view, int a, int64_t index, Text *text)
{
    const double *nodes = view->lattice.nodes[a];
    const int64_t count = view->lattice.box.high[a];
    if (!frame_is_dated(&view->frame, a)) {
        SCOPED(text_free) Text units = {0};
        units_typeset(view->frame.axes[a].units, &units);
        const bool in_degrees =
            quantity_is_longitude(&view->frame.axes[a]) || quantity_is_latitude(&view->frame.axes[a]);
        text_add(text, "%s = %s%.7g%s%s", frame_axis_name(&view->frame, a), nodes[index] < 0 ? "−" : "",
                 fabs(nodes[index]),
                 in_degrees         ? "°"
                 : units.length > 0 ? " "
                                    : "",
                 in_degrees ? "" : text_string(&units));
        return;
    }
    const int64_t start = text->length;
    frame_describe_position(&view->frame, a, nodes[index], text);
    char *clock = text->data ? strchr(text->data + start, 'T') : NULL;
    if (clock && (count == 1 || fabs(nodes[count - 1] - nodes[0]) * 365 > 3 * (double)count)) {
        *clock = '\0';
        text->length = clock - text->data;
    }
}

/* By the axes that vary from slice to slice, or by those that do not. */
static void name_slice(const View *view, const int64_t at[MAX_AXES], bool by_varying,
                       char name[NAME_CAPACITY])
{
    SCOPED(text_free) Text text = {0};
    for (int a = 0; a < view->frame.count; a++) {
        if (a == view->drawn[0] || a == view->drawn[1] || (view->lattice.box.high[a] > 1) != by_varying)
            continue;
        text_add(&text, "%s", text.length > 0 ? ", " : "");
        name_position(view, a, at[a], &text);
    }
    string_copy(name, NAME_CAPACITY, text_string(&text));
}

static Status draw_profiles(const View *view, Picture *picture)
{
    const Box *box = &view->lattice.box;
    const Box slices = slices_of(view);
    const int64_t count = box_volume(&slices);
    const int a = view->drawn[0];
    const double *sigmas = view->layers[LAYER_SIGMA];
    if (count > MOST_PROFILES)
        return REFUSE("--at gives over %d profiles; ask for fewer", MOST_PROFILES);
    TRY(picture_create(picture, 1, 1));
    Panel *panel = picture->panels;
    *panel = (Panel){.scales = {scale_of_axis(&view->frame, a), scale_of_quantity(&view->quantity)},
                     .width = PAGE_WIDTH,
                     .height = PAGE_WIDTH / 2};
    const Colouring ramp = {.palette = PALETTE_SEQUENTIAL, .scale = {.high = 1.1 * (double)count}};
    for (Cursor c = box_points(&slices); c.valid; cursor_next(&c)) {
        char name[NAME_CAPACITY];
        const int64_t first = box_offset(box, c.at);
        name_slice(view, c.at, true, name);
        TRY(panel_add_curve(panel,
                            count > DISTINCT_COLOURS ? colouring_at(&ramp, (double)c.ordinal, 0)
                                                     : distinct_colour((int)c.ordinal),
                            count == 1 && sigmas ? "fit" : name, box->high[a], view->lattice.nodes[a],
                            view->layers[LAYER_VALUE] + first, sigmas ? sigmas + first : NULL,
                            box_stride(box, a)));
    }
    if (sigmas)
        string_copy(panel->drawings[0].label, NAME_CAPACITY, BAND_LABEL);
    name_slice(view, slices.low, false, panel->title);
    return DRAPE_OK;
}

/* Copies a slice of a layer, so that its rows are whole. */
static const double *copy_slice(const View *view, Layer layer, const int64_t at[MAX_AXES], double *to)
{
    const Box *box = &view->lattice.box;
    const int64_t columns = box->high[view->drawn[0]];
    const int64_t strides[] = {box_stride(box, view->drawn[0]), box_stride(box, view->drawn[1])};
    if (view->layers[layer] == NULL)
        return NULL;
    const double *from = view->layers[layer] + box_offset(box, at);
    for (int64_t j = 0; j < box->high[view->drawn[1]]; j++)
        for (int64_t i = 0; i < columns; i++)
            to[j * columns + i] = from[i * strides[0] + j * strides[1]];
    return to;
}

static void frame_map(const View *view, Panel *panel)
{
    const Lattice *lattice = &view->lattice;
    for (int k = 0; k < 2; k++) {
        const int a = view->drawn[k];
        const double ends[] = {lattice->nodes[a][0], lattice->nodes[a][lattice->box.high[a] - 1]};
        panel->pixels.counts[k] = lattice->box.high[a];
        panel->pixels.low[k] = ends[0] - lattice->step[a] / 2;
        panel->pixels.high[k] = ends[1] + lattice->step[a] / 2;
        panel->scales[k] = scale_of_axis(&view->frame, a);
        scale_include(&panel->scales[k], lattice->is_pixel[a] ? panel->pixels.low[k] : ends[0]);
        scale_include(&panel->scales[k], lattice->is_pixel[a] ? panel->pixels.high[k] : ends[1]);
        scale_pad(&panel->scales[k], 0);
    }
    panel->pixels.is_smooth = view->is_smooth;
}

static Status draw_maps(const View *view, const Style *style, Picture *picture)
{
    const Box slices = slices_of(view);
    const int64_t volume = box_volume(&view->lattice.box);
    const int64_t area = volume / box_volume(&slices);
    const bool are_maps = view->drawn[1] == 1 && frame_spatial_axes(&view->frame) >= 2;
    TRY(picture_create(picture, (int)box_volume(&slices), 1));
    TRY(ALLOCATE(picture->storage, 2 * volume));
    TRY(colouring_choose(&picture->colouring, style, &view->quantity, view->layers[LAYER_VALUE],
                         view->layers[LAYER_SIGMA], volume));
    if (!are_maps && style->palette == PALETTE_AUTO && picture->colouring.palette == PALETTE_TERRAIN)
        picture->colouring.palette = PALETTE_SEQUENTIAL;
    for (Cursor c = box_points(&slices); c.valid; cursor_next(&c)) {
        Panel *panel = &picture->panels[c.ordinal];
        frame_map(view, panel);
        panel->pixels.values = copy_slice(view, LAYER_VALUE, c.at, picture->storage + c.ordinal * area);
        panel->pixels.marks =
            copy_slice(view, LAYER_SIGNIFICANT, c.at, picture->storage + volume + c.ordinal * area);
        name_slice(view, c.at, picture->count > 1, panel->title);
    }
    if (picture->count > 1)
        name_slice(view, slices.low, false, picture->title);
    if (view->layers[LAYER_SIGNIFICANT])
        string_copy(picture->note, NAME_CAPACITY, "Stippled where significant");
    picture->shares[0] = picture->shares[1] = true;
    picture_arrange(picture, are_maps);
    return DRAPE_OK;
}

Status view_picture(const View *view, const Style *style, Picture *picture)
{
    return view->drawn[1] == NOT_DRAWN ? draw_profiles(view, picture) : draw_maps(view, style, picture);
}

void view_free(View *view)
{
    lattice_free(&view->lattice);
    for (Layer layer = 0; layer < LAYER_COUNT; layer++)
        memory_release(&view->layers[layer]);
}

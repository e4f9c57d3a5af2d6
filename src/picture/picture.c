#include "picture/picture.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include <math.h>
#include <string.h>

Status picture_create(Picture *picture, int count, int columns)
{
    if (count > MOST_PANELS)
        return REFUSE("would have %d panels, and a picture has at most %d; ask for fewer", count,
                      MOST_PANELS);
    TRY(canvas_load());
    TRY(ALLOCATE(picture->panels, count));
    picture->count = count;
    picture->columns = columns;
    return DRAPE_OK;
}

void picture_arrange(Picture *picture, bool are_maps)
{
    Panel *first = picture->panels;
    double best = 0;
    double size[2] = {0};
    for (int columns = 1; columns <= picture->count; columns++) {
        const int rows = (picture->count + columns - 1) / columns;
        panel_fit(first, (PAGE_WIDTH + PANEL_GAP) / columns - PANEL_GAP,
                  fmax((PAGE_HEIGHT + 2 * PANEL_GAP) / rows - 2 * PANEL_GAP, 1), are_maps);
        /* Holes in the last row count against an arrangement. */
        const double score = first->width * sqrt((double)picture->count / (rows * columns));
        if (score <= best)
            continue;
        best = score;
        picture->columns = columns;
        size[0] = first->width;
        size[1] = first->height;
    }
    for (Panel *panel = first; panel < first + picture->count; panel++) {
        panel->width = size[0];
        panel->height = size[1];
    }
}

static Scale *scale_of_values(Panel *panel)
{
    return &panel->scales[panel->scales[1].kind != SCALE_NAMES];
}

void picture_apply(Picture *picture, const Style *style)
{
    if (style->title)
        string_copy(picture->title, NAME_CAPACITY, style->title);
    const bool has_colours =
        picture->colouring.palette != PALETTE_AUTO || picture->panels->colouring.palette != PALETTE_AUTO;
    if (has_colours)
        return;
    if (style->palette != PALETTE_AUTO)
        log_warning("this picture has no colour bar, so --colours does nothing");
    for (int k = 0; k < picture->count && style->has_range; k++) {
        Scale *scale = scale_of_values(&picture->panels[k]);
        if (strcmp(scale->name, scale_of_values(picture->panels)->name) != 0)
            continue;
        scale->low = style->range[0];
        scale->high = style->range[1];
    }
}

void picture_free(Picture *picture)
{
    for (int k = 0; k < picture->count; k++)
        panel_free(&picture->panels[k]);
    free(picture->panels);
    free(picture->storage);
    *picture = (Picture){0};
}

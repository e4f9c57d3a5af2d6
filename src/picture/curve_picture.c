#include "picture/curve_picture.h"

#include "base/core/memory.h"

enum { CURVE_POINTS = 4001, MOST_KNOTS_SHOWN = 200 };
static const double SHORTEST_SIDE = 0.25;

/* The places of the curve, and then of its knots, as rows of components. */
static Status trace_curve(const Model *model, int64_t count, double **places)
{
    const Axis *axis = &model->header.space.axes[0];
    const int64_t components = model->header.frame.components;
    const int64_t numbers = count * components;
    TRY(comm_agree(&model->comm, ALLOCATE(*places, 3 * numbers)));
    double *parameters = *places + numbers;
    for (int64_t i = 0; i < numbers; i++) {
        const int64_t point = i / components;
        parameters[i] = point < CURVE_POINTS
                            ? axis->low + (axis->high - axis->low) * (double)point / (CURVE_POINTS - 1)
                            : axis->breaks[point - CURVE_POINTS];
        parameters[numbers + i] = (double)(i % components) + 0.5;
    }
    return model_evaluate(model, (int[MAX_AXES]){0}, numbers,
                          (const double *[]){parameters, parameters + numbers}, *places, NULL);
}

static Status add_view(Panel *panel, DrawingKind kind, Colour colour, const char *label, const double *rows,
                       int64_t count, const int view[3])
{
    Drawing *drawing = NULL;
    if (count == 0)
        return DRAPE_OK;
    TRY(panel_add(panel, kind, colour, label, count, &drawing));
    for (int64_t i = 0; i < count; i++) {
        drawing->x[i] = rows[i * view[2] + view[0]];
        drawing->y[i] = rows[i * view[2] + view[1]];
    }
    return DRAPE_OK;
}

/* All to one scale, but for an axis that would be too short to read. */
static void size_views(const Picture *picture, double side)
{
    double longest = 0;
    for (Panel *panel = picture->panels; panel < picture->panels + picture->count; panel++) {
        panel->width = panel->scales[0].high - panel->scales[0].low;
        panel->height = panel->scales[1].high - panel->scales[1].low;
        longest = fmax(longest, fmax(panel->width, panel->height));
    }
    for (Panel *panel = picture->panels; panel < picture->panels + picture->count; panel++) {
        panel->width = side * fmax(panel->width / longest, SHORTEST_SIDE);
        panel->height = side * fmax(panel->height / longest, SHORTEST_SIDE);
    }
}

static Status draw_views(const Frame *frame, const double *places, int64_t knots, const double *data,
                         int64_t count, Picture *picture)
{
    static const char *const letters[] = {"x", "y", "z"};
    const int components = frame->components;
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, frame->value.name, ','));
    TRY(picture_create(picture, components == 2 ? 1 : 3, components == 2 ? 1 : 2));
    for (int k = 0; k < picture->count; k++) {
        Panel *panel = &picture->panels[k];
        const int view[] = {k == 1 ? 2 : 0, k == 2 ? 2 : 1, components};
        for (int a = 0; a < 2; a++) {
            panel->scales[a] =
                scale_named(names.count == components ? names.items[view[a]] : letters[view[a]],
                            frame->value.units, SCALE_PLAIN);
            panel->scales[a].is_position = true;
        }
        TRY(add_view(panel, DRAWING_DOTS, (Colour){0.25, 0.25, 0.25, 0.6}, k == 0 ? "data" : "", data, count,
                     view));
        TRY(add_view(panel, DRAWING_LINE, distinct_colour(0), k == 0 ? "curve" : "", places, CURVE_POINTS,
                     view));
        TRY(add_view(panel, DRAWING_CROSSES, distinct_colour(1), k == 0 ? "knots" : "",
                     places + (int64_t)CURVE_POINTS * components, knots, view));
        panel_enclose(panel);
        scale_pad(&panel->scales[0], 0.03);
    }
    size_views(picture, components == 2 ? PAGE_WIDTH : 0.44 * PAGE_WIDTH);
    return DRAPE_OK;
}

Status curve_picture(const Model *model, const double *data, int64_t count, Picture *picture)
{
    const int64_t spans = model->header.space.axes[0].spans;
    const int64_t knots = spans < MOST_KNOTS_SHOWN ? spans + 1 : 0;
    SCOPED_MEMORY double *places = NULL;
    TRY(trace_curve(model, CURVE_POINTS + knots, &places));
    return comm_agree(&model->comm, draw_views(&model->header.frame, places, knots, data, count, picture));
}

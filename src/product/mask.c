#include "product/mask.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "input/shape/shape_file.h"
#include "product/outline.h"

#include <string.h>

enum { MOST_STRIPS = 4096, MOST_LISTED = 20000000 };

/* In parts of the region: how far an edge may stray from its image, and a point that is on it. */
static const double BOW = 2e-8;
static const double ON_EDGE = 1e-9;

static const double NOTABLE_TANGLE = 1e-6; /* of a feature's area */

static bool could_be_degrees(const double extent[4])
{
    return extent[0] >= -360 && extent[1] <= 360 && extent[2] >= -90 && extent[3] <= 90;
}

static void warn_of_ballpark(const Mask *mask, const Transform *transform, const Crs *from, const Crs *to)
{
    double extent[4];
    shapes_extent(&mask->shapes, extent);
    if (!transform_is_ballpark(transform, (extent[0] + extent[1]) / 2, (extent[2] + extent[3]) / 2))
        return;
    SCOPED(text_free) Text text = {0};
    crs_describe_ballpark(from, to, &text);
    log_warning("the mask: %s", text_string(&text));
}

static Status bring_into(Mask *mask, const Crs *from, const Crs *to)
{
    if (from->kind == CRS_UNKNOWN)
        return DRAPE_OK;
    if (to->kind == CRS_UNKNOWN) {
        log_warning("the mask is in %s and the model names no system, so the mask is used as it stands",
                    crs_title(from));
        return DRAPE_OK;
    }
    SCOPED(transform_free) Transform transform = {0};
    TRY(transform_create(&transform, from, to));
    warn_of_ballpark(mask, &transform, from, to);
    const double size =
        fmax(mask->region[0].high - mask->region[0].low, mask->region[1].high - mask->region[1].low);
    for (int i = 0; i < mask->shapes.names.count && transform.operation; i++)
        TRY(shape_transform(&mask->shapes.items[i], &transform, to->kind != CRS_PROJECTED, BOW * size));
    return DRAPE_OK;
}

static Status untangle_features(Mask *mask)
{
    const Words *names = &mask->shapes.names;
    int count = 0;
    int worst = 0;
    double most = 0;
    for (int i = 0; i < names->count; i++) {
        double share = 0;
        TRY(outline_untangle(&mask->shapes.items[i], &mask->region[0], &share));
        if (isnan(share))
            log_warning("'%s' is too intricate to be checked, so it must not cross or overlap itself",
                        names->items[i]);
        count += share > NOTABLE_TANGLE;
        worst = share > most ? i : worst;
        most = fmax(most, share);
    }
    if (count > 0) {
        log_warning("in %d of %d features the rings cross or overlap, and all that they enclose counts once: "
                    "%.3g %% of '%s'",
                    count, names->count, 100 * most, names->items[worst]);
    }
    return DRAPE_OK;
}

static Status read_and_place(Mask *mask, const Frame *frame, const MaskSettings *settings)
{
    Shapes *shapes = &mask->shapes;
    const Crs model = frame_system(frame);
    const char *given = settings->crs;
    Crs own = {0};
    if (given)
        TRY(setting_blame(&settings->crs_label, crs_describe(given, (CrsUse){0}, &own)));
    if (given && model.kind == CRS_UNKNOWN)
        return setting_blame(&settings->crs_label, REFUSE("the model names no system; fit it with --crs"));
    const CrsKind kind = given ? own.kind : model.kind;
    const ShapeRequest request = {settings->path, settings->name_field,
                                  kind == CRS_GEOGRAPHIC || kind == CRS_ROTATED};
    bool is_geojson = false;
    TRY(shapes_read(shapes, &request, &is_geojson));
    shapes_extent(shapes, mask->extent);
    if (!given && shapes->crs.length > 0) {
        TRY(error_locate(crs_describe(text_string(&shapes->crs), (CrsUse){0}, &own), "%s: its system",
                         request.path));
    } else if (!given && is_geojson && model.kind != CRS_UNKNOWN && could_be_degrees(mask->extent)) {
        own = crs_assumed();
    }
    TRY(error_locate(bring_into(mask, &own, &model), "%s", request.path));
    shapes_extent(shapes, mask->extent);
    for (int i = 0; i < shapes->names.count; i++)
        TRY(error_locate(shape_repeat(&shapes->items[i], mask->region), "%s", request.path));
    return error_locate(untangle_features(mask), "%s", request.path);
}

static Status share_feature(Shapes *shapes, const Comm *comm, int index)
{
    SCOPED(text_free) Text name = {0};
    Shape sent = {0};
    if (comm->rank == 0) {
        text_add(&name, "%s", shapes->names.items[index]);
        sent = shapes->items[index];
    }
    TRY(comm_share_text(comm, &name));
    comm_share(comm, &sent, sizeof sent);
    TRY(comm_agree(comm, comm->rank == 0 ? DRAPE_OK : shapes_add(shapes, text_string(&name))));
    Shape *shape = &shapes->items[index];
    TRY(comm_agree(comm, RESERVE(shape->edges, shape->capacity, sent.count)));
    shape->count = sent.count;
    shape->area = sent.area;
    comm_share(comm, shape->edges, (size_t)sent.count * sizeof(Edge));
    return DRAPE_OK;
}

Status mask_read(Mask *mask, const Comm *comm, const ModelHeader *header, const MaskSettings *settings)
{
    *mask = (Mask){.label = settings->label};
    if (settings->path == NULL)
        return DRAPE_OK;
    assert(frame_spatial_axes(&header->frame) >= 2);
    for (int a = 0; a < 2; a++)
        mask->region[a] = model_interval(header, a);
    TRY(comm_agree(comm, comm->rank == 0 ? read_and_place(mask, &header->frame, settings) : DRAPE_OK));
    comm_share(comm, mask->extent, sizeof mask->extent);
    const int64_t count = comm_count(comm, mask->shapes.names.count);
    for (int i = 0; i < count; i++)
        TRY(share_feature(&mask->shapes, comm, i));
    return DRAPE_OK;
}

Status mask_refuse_miss(const Mask *mask, const ModelHeader *header, const char *what)
{
    SCOPED(text_free) Text own = {0};
    SCOPED(text_free) Text model = {0};
    for (int64_t a = 0; a < 2; a++) {
        text_add(&own, a == 0 ? "it has " : " and ");
        text_add(&model, a == 0 ? "the model has " : " and ");
        frame_describe_range(&header->frame, (int)a, mask->extent[2 * a], mask->extent[2 * a + 1], &own);
        frame_describe_range(&header->frame, (int)a, mask->region[a].low, mask->region[a].high, &model);
    }
    const bool suggests_degrees = header->frame.crs.kind == CRS_PROJECTED && could_be_degrees(mask->extent);
    return setting_blame(
        &mask->label,
        REFUSE("misses %s: %s, and %s; %s", what,
               isfinite(mask->extent[0]) ? text_string(&own) : "the model's system cannot show it",
               text_string(&model),
               suggests_degrees ? "if it is in degrees, add --mask-crs EPSG:4326"
                                : "check the file, or name its system with --mask-crs"));
}

static int64_t strip_of(const Mask *mask, double x)
{
    const Interval *region = &mask->region[0];
    const double place = (x - region->low) / (region->high - region->low) * (double)mask->strips;
    return (int64_t)fmin(fmax(place, 0), (double)mask->strips - 1);
}

/* Counts the edges of each strip at the start of the next; or with room for them, lists them. */
static void sort_into_strips(const Mask *mask)
{
    const Interval *region = &mask->region[0];
    const double margin = 2 * ON_EDGE * (region->high - region->low);
    for (const Shape *shape = mask->shapes.items; shape < mask->shapes.items + mask->shapes.names.count;
         shape++) {
        for (const Edge *edge = shape->edges; edge < shape->edges + shape->count; edge++) {
            const double low = fmin(edge->x0, edge->x1);
            const double high = fmax(edge->x0, edge->x1);
            if (low == high || high < region->low - margin || low > region->high + margin)
                continue;
            for (int64_t strip = strip_of(mask, low); strip <= strip_of(mask, high); strip++) {
                const int64_t place = mask->starts[strip + 1]++;
                if (mask->edges)
                    mask->edges[place] = edge;
            }
        }
    }
}

Status mask_index(Mask *mask)
{
    int64_t listed = 0;
    mask->strips = 2 * (int64_t)MOST_STRIPS;
    do {
        mask->strips /= 2;
        memory_release(&mask->starts);
        TRY(ALLOCATE(mask->starts, mask->strips + 1));
        sort_into_strips(mask);
        listed = 0;
        for (int64_t strip = 0; strip < mask->strips; strip++) {
            const int64_t count = mask->starts[strip + 1];
            mask->starts[strip + 1] = listed;
            listed += count;
        }
    } while (listed > MOST_LISTED && mask->strips > 64);
    TRY(ALLOCATE(mask->edges, listed));
    sort_into_strips(mask);
    return DRAPE_OK;
}

/* `range` holds all the y. Most edges pass above or below the lot. */
static void wind_column(const Mask *mask, double x, const double *y, int64_t count, const double range[2],
                        int *windings)
{
    const double slack = ON_EDGE * (mask->region[1].high - mask->region[1].low);
    const int64_t strip = strip_of(mask, x);
    int above_all = 0;
    memset(windings, 0, (size_t)count * sizeof *windings);
    for (int64_t e = mask->starts[strip]; e < mask->starts[strip + 1]; e++) {
        const Edge *edge = mask->edges[e];
        if ((edge->x0 <= x) == (edge->x1 <= x))
            continue;
        const int sign = edge->x1 < edge->x0 ? 1 : -1;
        const double height =
            edge->y0 + (x - edge->x0) / (edge->x1 - edge->x0) * (edge->y1 - edge->y0) + sign * slack;
        above_all += height > range[1] ? sign : 0;
        for (int64_t j = 0; j < count && height >= range[0] && height <= range[1]; j++)
            windings[j] += height > y[j] ? sign : 0;
    }
    for (int64_t j = 0; j < count; j++)
        windings[j] += above_all;
}

/* A point on an upright edge is inside from one of its sides. */
void mask_test_column(const Mask *mask, double x, const double *y, int64_t count, int *windings, bool *inside)
{
    const double slack =
        ON_EDGE / 64 * (mask->region[0].high - mask->region[0].low) + interval_slack(&mask->region[0]);
    double range[2] = {INFINITY, -INFINITY};
    for (int64_t j = 0; j < count; j++) {
        range[0] = y[j] < range[0] ? y[j] : range[0];
        range[1] = y[j] > range[1] ? y[j] : range[1];
    }
    for (int side = 0; side < 2 && !isnan(x); side++)
        wind_column(mask, side == 0 ? x - slack : x + slack, y, count, range, windings + side * count);
    for (int64_t j = 0; j < count; j++)
        inside[j] = !isnan(x + y[j]) && (windings[j] > 0 || windings[count + j] > 0);
}

void mask_free(Mask *mask)
{
    shapes_free(&mask->shapes);
    memory_release(&mask->starts);
    memory_release(&mask->edges);
}

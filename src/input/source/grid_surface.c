#include "input/source/grid_surface.h"

#include "base/core/log.h"
#include "geo/units.h"

#include <math.h>

static const double NUDGE_DEGREES = 1e-5;
static const double NUDGE_METRES = 1;
static const double EDGE_SLACK = 1e-6; /* in cells */

static Status check_grid(const GridFile *grid)
{
    const Frame *frame = &grid->source.frame;
    const char *path = text_string(&grid->path);
    if (frame->count != 2 || frame->timed)
        return REFUSE("%s: is no surface over x and y alone; cut one layer out of it", path);
    if (grid->box.high[0] < 2 || grid->box.high[1] < 2)
        return REFUSE("%s: has only one row or column; give a grid with at least two of each", path);
    return DRAPE_OK;
}

/* The nodes of a rotated raster count its cells. */
static void invert_geotransform(const double *forward, double inverse[2][3])
{
    const double determinant = forward[1] * forward[5] - forward[2] * forward[4];
    inverse[0][1] = forward[5] / determinant;
    inverse[0][2] = -forward[2] / determinant;
    inverse[1][1] = -forward[4] / determinant;
    inverse[1][2] = forward[1] / determinant;
    for (int a = 0; a < 2; a++)
        inverse[a][0] = -inverse[a][1] * forward[0] - inverse[a][2] * forward[3];
}

/* Which axis of the file an axis of the tiles is. */
static int file_axis(const GridSurface *surface, int axis)
{
    return surface->windows.is_transposed ? 1 - axis : axis;
}

static void lay_out_tiles(GridSurface *surface, const Crs *system)
{
    const GridFile *grid = &surface->grid;
    const bool has_longitude = system->kind == CRS_GEOGRAPHIC || system->kind == CRS_ROTATED;
    surface->tiles.windows = &surface->windows;
    for (int a = 0; a < 2; a++) {
        const int own = file_axis(surface, a);
        const double turn = own == 0 && has_longitude && !grid->is_rotated ? 360 : 0;
        surface->tiles.axes[a] = grid_axis_of(grid->nodes[own], grid->box.high[own], turn);
        surface->affine[a][1 + own] = 1;
    }
    if (grid->is_rotated)
        invert_geotransform(surface->windows.raster.shape.geotransform, surface->affine);
}

static double value_factor(const char *path, const Quantity *from, const Quantity *to)
{
    Scaling scaling = NO_SCALING;
    if (from->units[0] != '\0' && to->units[0] != '\0' &&
        (units_match(from->units, to->units, &scaling) != UNITS_CONVERT || scaling.offset != 0))
        log_warning("%s: is in %s, and the values in %s; give both one unit", path, from->units, to->units);
    return directions_differ(from->direction, to->direction) ? -scaling.factor : scaling.factor;
}

static Status connect_frames(GridSurface *surface, const Frame *frame)
{
    const Frame *own = &surface->grid.source.frame;
    const char *path = text_string(&surface->grid.path);
    const Crs from = frame_system(frame);
    const Crs to = frame_system(own);
    lay_out_tiles(surface, to.kind == CRS_UNKNOWN ? &from : &to);
    surface->scale = value_factor(path, &own->value, &frame->value);
    if (verticals_differ(&own->crs.vertical, &frame->crs.vertical)) {
        log_warning("%s: is on the vertical datum %s, and the values on %s, so the model holds the "
                    "difference of the datums too",
                    path, own->crs.vertical.datum, frame->crs.vertical.datum);
    }
    surface->nudge = from.kind == CRS_PROJECTED ? NUDGE_METRES / from.unit_metres : NUDGE_DEGREES;
    if (from.kind == CRS_UNKNOWN || to.kind == CRS_UNKNOWN)
        return DRAPE_OK;
    return error_locate(transform_create(&surface->transform, &from, &to), "%s", path);
}

Status grid_surface_open(GridSurface *surface, const Comm *comm, const char *name, const Frame *frame)
{
    assert(frame_spatial_axes(frame) >= 2);
    *surface = (GridSurface){.comm = comm};
    TRY(grid_file_open(&surface->grid, comm, name, NULL, GRID_SURFACE));
    TRY(check_grid(&surface->grid));
    TRY(comm_agree(comm, grid_windows_open(&surface->windows, &surface->grid)));
    return comm_agree(comm, connect_frames(surface, frame));
}

/* A point on the axes of the tiles. A longitude takes the turn that is nearest to the middle of the grid. */
static void find_place(const GridSurface *surface, const double point[2], double place[2])
{
    double x = point[0];
    double y = point[1];
    transform_apply(&surface->transform, &x, &y, 1);
    for (int a = 0; a < 2; a++) {
        const GridAxis *axis = &surface->tiles.axes[a];
        const double *affine = surface->affine[a];
        const double middle = (axis->nodes[0] + axis->nodes[axis->count - 1]) / 2;
        place[a] = affine[0] + affine[1] * x + affine[2] * y;
        if (axis->turn > 0)
            place[a] -= axis->turn * round((place[a] - middle) / axis->turn);
    }
}

/* The four nodes of one axis that bear on a position. */
typedef struct Support {
    int64_t first; /* counted from the nearest node */
    double nodes[4];
    double share; /* of the way from the second node to the third */
} Support;

/* Returns whether the position lies in the cell of the nearest node. */
static bool find_support(const GridAxis *axis, int64_t nearest, double position, Support *support)
{
    const bool is_before = (position < axis->nodes[nearest]) == (axis->nodes[0] < axis->nodes[1]);
    support->first = is_before ? -2 : -1;
    for (int k = 0; k < 4; k++)
        support->nodes[k] = grid_axis_node(axis, nearest + support->first + k);
    support->share = (position - support->nodes[1]) / (support->nodes[2] - support->nodes[1]);
    const double distance = is_before ? 1 - support->share : support->share;
    return distance <= 0.5 + EDGE_SLACK || (axis->period > 0 && isfinite(distance));
}

/* The cubic between the two middle values, or its derivative, as the secant plus a correction. */
static double interpolate(const Support *support, const double values[4], bool is_derivative)
{
    double widths[3];
    double secants[3];
    for (int k = 0; k < 3; k++) {
        widths[k] = support->nodes[k + 1] - support->nodes[k];
        secants[k] = (values[k + 1] - values[k]) / widths[k];
    }
    /* By how much the slopes of the parabolas at the two ends exceed the secant. */
    const double start = (secants[0] - secants[1]) * widths[1] / (widths[0] + widths[1]);
    const double end = (secants[2] - secants[1]) * widths[1] / (widths[1] + widths[2]);
    const double s = support->share;
    if (is_derivative)
        return secants[1] + start * (1 - s) * (1 - 3 * s) + end * s * (3 * s - 2);
    return values[1] + widths[1] * s * (secants[1] + (1 - s) * (start * (1 - s) - end * s));
}

/* The 4 x 4 values round a place. */
typedef struct Patch {
    Support supports[2];
    const double *values; /* the first of them, in its tile */
} Patch;

static bool find_patch(GridSurface *surface, const double point[2], Patch *patch)
{
    double place[2];
    int64_t cell[2];
    bool is_inside = surface->status == DRAPE_OK;
    find_place(surface, point, place);
    for (int a = 0; a < 2 && is_inside; a++) {
        cell[a] = grid_file_index(&surface->grid, file_axis(surface, a), place[a]);
        is_inside = find_support(&surface->tiles.axes[a], cell[a], place[a], &patch->supports[a]);
    }
    const double *centre = NULL;
    if (is_inside)
        surface->status = grid_tiles_find(&surface->tiles, cell, &centre);
    if (centre == NULL) {
        surface->has_missed = true;
        return false;
    }
    surface->has_hit = true;
    patch->values = centre + patch->supports[1].first * TILE_SIDE + patch->supports[0].first;
    return true;
}

enum { NO_DERIVATIVE = -1 };

static double patch_value(const Patch *patch, int derivative_axis)
{
    double column[4];
    for (int64_t j = 0; j < 4; j++)
        column[j] = interpolate(&patch->supports[0], patch->values + j * TILE_SIDE, derivative_axis == 0);
    return interpolate(&patch->supports[1], column, derivative_axis == 1);
}

double grid_surface_value(GridSurface *surface, const double point[2])
{
    Patch patch;
    if (!find_patch(surface, point, &patch))
        return NAN;
    return surface->scale * patch_value(&patch, NO_DERIVATIVE);
}

/* How the place moves with one coordinate of the point: by a central difference, if there is a transform. */
static void differentiate_place(const GridSurface *surface, const double point[2], int axis, double rates[2])
{
    if (surface->transform.operation == NULL) {
        rates[0] = surface->affine[0][1 + axis];
        rates[1] = surface->affine[1][1 + axis];
        return;
    }
    double places[2][2];
    for (int side = 0; side < 2; side++) {
        double nudged[] = {point[0], point[1]};
        nudged[axis] += (2 * side - 1) * surface->nudge;
        find_place(surface, nudged, places[side]);
    }
    for (int a = 0; a < 2; a++) {
        const double turn = surface->tiles.axes[a].turn;
        const double move = places[1][a] - places[0][a];
        rates[a] = (turn > 0 ? remainder(move, turn) : move) / (2 * surface->nudge);
    }
}

void grid_surface_gradient(GridSurface *surface, const double point[2], double gradient[2])
{
    Patch patch;
    gradient[0] = NAN;
    gradient[1] = NAN;
    if (!find_patch(surface, point, &patch))
        return;
    const double slopes[] = {patch_value(&patch, 0), patch_value(&patch, 1)};
    for (int axis = 0; axis < 2; axis++) {
        double rates[2];
        differentiate_place(surface, point, axis, rates);
        gradient[axis] = surface->scale * (slopes[0] * rates[0] + slopes[1] * rates[1]);
    }
}

Status grid_surface_check_coverage(const GridSurface *surface)
{
    const bool has_hit = comm_any(surface->comm, surface->has_hit);
    if (has_hit || !comm_any(surface->comm, surface->has_missed))
        return DRAPE_OK;
    const GridFile *grid = &surface->grid;
    const Crs system = frame_system(&grid->source.frame);
    SCOPED(text_free) Text extent = {0};
    for (int a = 0; a < 2 && !grid->is_rotated; a++) {
        const double ends[] = {grid->nodes[a][0], grid->nodes[a][grid->box.high[a] - 1]};
        frame_describe_range(&grid->source.frame, a, fmin(ends[0], ends[1]), fmax(ends[0], ends[1]), &extent);
        text_add(&extent, a == 0 ? " and " : " ");
    }
    text_add(&extent, "%s%s", system.kind == CRS_UNKNOWN ? "" : "in ",
             system.kind == CRS_UNKNOWN ? "without a coordinate system" : crs_title(&system));
    return REFUSE(
        "%s: covers none of the points: it has cells %s%s; check that it has values there, and that "
        "it and the points name their systems (--crs)",
        text_string(&grid->path), grid->is_rotated ? "" : "with ", text_string(&extent));
}

void grid_surface_free(GridSurface *surface)
{
    transform_free(&surface->transform);
    grid_tiles_free(&surface->tiles);
    grid_windows_free(&surface->windows);
    grid_file_free(&surface->grid);
}

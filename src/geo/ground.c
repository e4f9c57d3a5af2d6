#include "geo/ground.h"

#include "base/core/memory.h"

#include <math.h>

enum { MOST_INTERVALS = 500 };
static const double DEGREE = M_PI / 180;

/* Cubic interpolation over the first, and differences over the second, are both good to about 1e-8. */
static const double TABLE_METRES = 1e5;
static const double DIFFERENCE_METRES = 500;

static void take_ellipsoid(Ground *ground, const Crs *crs)
{
    const bool is_known = crs->semi_major_axis > 0;
    const double inverse_flattening = is_known ? crs->inverse_flattening : 298.257223563;
    const double flattening = inverse_flattening > 0 && crs->kind != CRS_ROTATED ? 1 / inverse_flattening : 0;
    ground->semi_major_axis = is_known ? crs->semi_major_axis : 6378137;
    ground->eccentricity_squared = flattening * (2 - flattening);
}

Ground ground_of(const Frame *frame)
{
    const Quantity *axes = frame->axes;
    const bool has_plane = frame_spatial_axes(frame) >= 2;
    Ground ground = {.latitude_axis = NO_LATITUDE};
    take_ellipsoid(&ground, &frame->crs);
    if (frame->crs.kind == CRS_PROJECTED)
        ground.unit_metres = frame->crs.unit_metres;
    else if (frame->crs.kind != CRS_UNKNOWN || frame_is_in_degrees(frame))
        ground.latitude_axis = 1;
    else if (has_plane && quantity_is_latitude(&axes[0]) && quantity_is_longitude(&axes[1]))
        ground.latitude_axis = 0;
    else
        ground.unit_metres = length_unit_metres(axes[0].units);
    return ground;
}

static void earth_centred(const Ground *ground, double longitude, double latitude, double place[3])
{
    const double sine = sin(latitude * DEGREE);
    const double prime_vertical =
        ground->semi_major_axis / sqrt(1 - ground->eccentricity_squared * sine * sine);
    place[0] = prime_vertical * cos(latitude * DEGREE) * cos(longitude * DEGREE);
    place[1] = prime_vertical * cos(latitude * DEGREE) * sin(longitude * DEGREE);
    place[2] = prime_vertical * (1 - ground->eccentricity_squared) * sine;
}

/* By differences in space, which unlike those of longitude hold at the poles. */
static double measure_area(const Ground *ground, const Transform *inverse, double x, double y)
{
    const double h = DIFFERENCE_METRES / ground->unit_metres;
    double xs[] = {x + h, x - h, x, x};
    double ys[] = {y, y, y + h, y - h};
    double places[4][3];
    transform_apply(inverse, xs, ys, 4);
    for (int k = 0; k < 4; k++)
        earth_centred(ground, xs[k], ys[k], places[k]);
    double squares = 0;
    for (int k = 0; k < 3; k++) {
        const int l = (k + 1) % 3;
        const double cross = (places[0][k] - places[1][k]) * (places[2][l] - places[3][l]) -
                             (places[0][l] - places[1][l]) * (places[2][k] - places[3][k]);
        squares += cross * cross;
    }
    return sqrt(squares) / (4 * h * h);
}

Status ground_tabulate(Ground *ground, const Frame *frame, const Interval region[2])
{
    if (frame->crs.kind != CRS_PROJECTED)
        return DRAPE_OK;
    Crs geographic;
    SCOPED(transform_free) Transform inverse = {0};
    TRY(crs_describe(frame->crs.wkt, (CrsUse){.in_degrees = true}, &geographic));
    TRY(transform_create(&inverse, &frame->crs, &geographic));
    take_ellipsoid(ground, &geographic);
    for (int a = 0; a < 2; a++) {
        const double length = region[a].high - region[a].low;
        const double intervals =
            fmin(fmax(ceil(length * ground->unit_metres / TABLE_METRES), 3), MOST_INTERVALS);
        ground->counts[a] = (int64_t)intervals + 1;
        ground->low[a] = region[a].low;
        ground->step[a] = length / intervals;
    }
    TRY(ALLOCATE(ground->areas, ground->counts[0] * ground->counts[1]));
    for (int64_t j = 0; j < ground->counts[1]; j++) {
        for (int64_t i = 0; i < ground->counts[0]; i++) {
            ground->areas[j * ground->counts[0] + i] =
                measure_area(ground, &inverse, ground->low[0] + (double)i * ground->step[0],
                             ground->low[1] + (double)j * ground->step[1]);
        }
    }
    return DRAPE_OK;
}

/* Lagrange's weights for four nodes of the table, of which this returns the first. */
static int64_t cubic_weights(const Ground *ground, int axis, double x, double weights[4])
{
    const double place = (x - ground->low[axis]) / ground->step[axis];
    const int64_t first = min64(max64((int64_t)place - 1, 0), ground->counts[axis] - 4);
    const double u = place - (double)first;
    weights[0] = -(u - 1) * (u - 2) * (u - 3) / 6;
    weights[1] = u * (u - 2) * (u - 3) / 2;
    weights[2] = -u * (u - 1) * (u - 3) / 2;
    weights[3] = u * (u - 1) * (u - 2) / 6;
    return first;
}

static double interpolate_area(const Ground *ground, double x, double y)
{
    double across[4];
    double up[4];
    const double *corner = ground->areas + cubic_weights(ground, 0, x, across) +
                           cubic_weights(ground, 1, y, up) * ground->counts[0];
    double area = 0;
    for (int j = 0; j < 4; j++)
        for (int i = 0; i < 4; i++)
            area += up[j] * across[i] * corner[j * ground->counts[0] + i];
    return area;
}

double ground_area(const Ground *ground, double x, double y)
{
    if (ground->latitude_axis == NO_LATITUDE)
        return ground->areas ? interpolate_area(ground, x, y) : 1;
    double metres[2];
    ground_lengths(ground, (double[]){x, y}, metres);
    return metres[0] * metres[1];
}

void ground_lengths(const Ground *ground, const double point[2], double metres[2])
{
    metres[0] = metres[1] = ground->unit_metres;
    if (ground->latitude_axis == NO_LATITUDE)
        return;
    const double latitude = point[ground->latitude_axis] * DEGREE;
    const double w_squared = 1 - ground->eccentricity_squared * sin(latitude) * sin(latitude);
    const double prime_vertical = ground->semi_major_axis / sqrt(w_squared) * DEGREE;
    metres[ground->latitude_axis] = prime_vertical * (1 - ground->eccentricity_squared) / w_squared;
    /* Whole cells can take a region past a pole, where there is no ground. */
    metres[1 - ground->latitude_axis] = prime_vertical * fmax(cos(latitude), 0);
}

void ground_free(Ground *ground)
{
    memory_release(&ground->areas);
}

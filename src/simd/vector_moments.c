/* The Bernstein moments of a block of points, as a small matrix product M += L R.
 *
 * L[row][point] is the weight times the polynomials of all axes but the last, and is built with a point in
 * each lane. R[point][column] holds the last axis's polynomials, with a column in each lane. The sums
 * therefore stay in registers, and nothing is added across lanes. */
#include "simd/lanes.h"

enum {
    BLOCK = MOMENT_POINT_BLOCK,
    TILE_VECTORS = MAX_LANES / LANES,
    TILE_ROWS = MOMENT_ROW_TILE / TILE_VECTORS
};

/* Fills L for LANES points with `scale` times the tensor product of the polynomials, whose degrees are
 * `power` times the spline's. */
SPECIALISED void fill_left(const Degrees *degrees, int power, const CellPoints *points, int64_t first,
                           Lanes scale, double *left)
{
    lanes_store(left, scale);
    int64_t rows = 1;
    UNROLLED
    for (int a = 0; a + 1 < min64(degrees->axes, MAX_AXES); a++) {
        const int degree = power * degrees->of[a];
        Lanes basis[2 * MAX_DEGREE + 1];
        lanes_bernstein(lanes_load(points->local[a] + first), degree, basis);
        /* Go backwards, so that each row is read before it is overwritten. */
        for (int64_t row = rows - 1; row >= 0; row--) {
            const Lanes product = lanes_load(left + row * BLOCK);
            UNROLLED
            for (int m = 0; m <= degree; m++)
                lanes_store(left + (row * (degree + 1) + m) * BLOCK, product * basis[m]);
        }
        rows *= degree + 1;
    }
}

/* Fills R. Column m is a product of `degree` factors, of which the j-th is u if j < m, and otherwise 1 - u.
 */
SPECIALISED void fill_right(int degree, int64_t columns, const double *u, int64_t count, double *right)
{
    for (int column = 0; column < columns; column += LANES) {
        Lanes start[2 * MAX_DEGREE];
        Lanes slope[2 * MAX_DEGREE];
        UNROLLED
        for (int j = 0; j < degree; j++) {
            double starts[LANES];
            for (int lane = 0; lane < LANES; lane++)
                starts[lane] = j < column + lane ? 0 : 1;
            start[j] = lanes_load(starts);
            slope[j] = 1 - 2 * start[j];
        }
        for (int64_t point = 0; point < count; point++) {
            Lanes product = lanes_all(1);
            UNROLLED
            for (int j = 0; j < degree; j++)
                product *= start[j] + slope[j] * u[point];
            lanes_store(right + point * columns + column, product);
        }
    }
}

/* Adds one register tile of L R to the moments. */
SPECIALISED void multiply_tile(const double *left, const double *right, int64_t columns, int64_t count,
                               double *moments)
{
    Lanes sum[TILE_ROWS][TILE_VECTORS];
    UNROLLED
    for (int64_t row = 0; row < TILE_ROWS; row++)
        for (int64_t v = 0; v < TILE_VECTORS; v++)
            sum[row][v] = lanes_load(moments + row * columns + v * LANES);
    for (int64_t point = 0; point < count; point++) {
        UNROLLED
        for (int64_t row = 0; row < TILE_ROWS; row++)
            for (int64_t v = 0; v < TILE_VECTORS; v++)
                sum[row][v] += left[row * BLOCK + point] * lanes_load(right + point * columns + v * LANES);
    }
    UNROLLED
    for (int64_t row = 0; row < TILE_ROWS; row++)
        for (int64_t v = 0; v < TILE_VECTORS; v++)
            lanes_store(moments + row * columns + v * LANES, sum[row][v]);
}

SPECIALISED void add_blocks(const Degrees *degrees, const CellPoints *points, double *scratch,
                            double *moments)
{
    const MomentLayout layout = moment_layout(degrees);
    const int last = degrees->axes - 1;
    double *left = cache_aligned(scratch);
    double *right = left + layout.rows * BLOCK;
    for (int64_t first = 0; first < points->count; first += BLOCK) {
        const int64_t count = min64(BLOCK, points->count - first);
        for (int64_t i = 0; i < count; i += LANES) {
            const Lanes weight = lanes_load(points->weight + first + i);
            const Lanes weighted_value = weight * lanes_load(points->value + first + i);
            fill_left(degrees, 2, points, first + i, weight, left + i);
            fill_left(degrees, 1, points, first + i, weighted_value, left + layout.weight_rows * BLOCK + i);
        }
        fill_right(2 * degrees->of[last], layout.columns, points->local[last] + first, count, right);
        for (int64_t row = 0; row < layout.weight_rows + layout.value_rows; row += TILE_ROWS) {
            for (int64_t column = 0; column < layout.columns; column += MAX_LANES)
                multiply_tile(left + row * BLOCK, right + column, layout.columns, count,
                              moments + row * layout.columns + column);
        }
    }
}

void FOR_TARGET(add_moments)(const Degrees *degrees, const CellPoints *points, double *scratch,
                             double *moments)
{
    if (degrees_equal(degrees, &BICUBIC))
        add_blocks(&BICUBIC, points, scratch, moments);
    else if (degrees_equal(degrees, &TRICUBIC))
        add_blocks(&TRICUBIC, points, scratch, moments);
    else
        add_blocks(degrees, points, scratch, moments);
}

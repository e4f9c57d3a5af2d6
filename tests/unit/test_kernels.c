#include "random_axis.h"

#include "base/core/memory.h"
#include "simd/reference.h"

enum { MOST_POINTS = 100 };

typedef struct Cell {
    double columns[MAX_AXES + 2][MOST_POINTS + MAX_LANES];
    CellPoints points;
} Cell;

/* What lies past the points is poison, which no kernel may let into its sums. */
static void fill_cell(Cell *cell, int count, Random *random)
{
    for (int c = 0; c < MAX_AXES + 2; c++)
        for (int i = 0; i < MOST_POINTS + MAX_LANES; i++)
            cell->columns[c][i] = i < count ? random_uniform(random) : (double)NAN;
    cell->columns[0][0] = 0;
    cell->columns[1][0] = 1;
    cell->points =
        (CellPoints){.count = count, .value = cell->columns[MAX_AXES], .weight = cell->columns[MAX_AXES + 1]};
    for (int a = 0; a < MAX_AXES; a++)
        cell->points.local[a] = cell->columns[a];
}

static void compare_moments(const Degrees *degrees, const CellPoints *points)
{
    const MomentLayout layout = moment_layout(degrees);
    SCOPED_MEMORY double *scratch = NULL;
    SCOPED_MEMORY double *expected = NULL;
    SCOPED_MEMORY double *got = NULL;
    assert_ok(ALLOCATE(scratch, moment_scratch_size(&layout)));
    assert_ok(ALLOCATE(expected, layout.rows * layout.columns));
    assert_ok(ALLOCATE(got, layout.rows * layout.columns));
    kernels_active()->add_moments(degrees, points, scratch, got);
    add_moments_reference(degrees, points, scratch, expected);
    for (int64_t row = 0; row < layout.weight_rows + layout.value_rows; row++) {
        for (int m = 0; m <= 2 * degrees->of[degrees->axes - 1]; m++) {
            const int64_t place = row * layout.columns + m;
            assert_near(got[place], expected[place], 1e-13 * expected[place]);
        }
    }
}

static void check_kernel(const char *name)
{
    if (kernels_select(name) != DRAPE_OK)
        skip();
    assert_string_equal(kernels_active()->name, name);
    Cell cell;
    for (int trial = 0; trial < 200; trial++) {
        Random random = random_for(3, trial);
        Degrees degrees = {.axes = 1 + trial % MAX_AXES};
        for (int a = 0; a < degrees.axes; a++)
            degrees.of[a] = trial % 3 == 0 ? 3 : random_below(&random, MAX_ORDER);
        fill_cell(&cell, 1 + random_below(&random, MOST_POINTS), &random);
        compare_moments(&degrees, &cell.points);
    }
}

TEST(portable_moments_match_the_reference)
{
    check_kernel("portable");
}

TEST(avx2_moments_match_the_reference)
{
    check_kernel("avx2");
}

TEST(avx512_moments_match_the_reference)
{
    check_kernel("avx512");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(portable_moments_match_the_reference),
        cmocka_unit_test(avx2_moments_match_the_reference),
        cmocka_unit_test(avx512_moments_match_the_reference),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

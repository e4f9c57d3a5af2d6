/* N, u and the Galerkin coarse N, entry by entry against a dense design matrix. */
#include "random_axis.h"

#include "base/core/memory.h"
#include "normal/term/assembly.h"
#include "normal/term/penalty.h"
#include "normal/term/stencil_product.h"
#include "solve/multigrid/fsai_smoother.h"
#include "solve/multigrid/transfer.h"

#include <string.h>

enum { POINTS = 120, TRIALS = 48 };

static Comm comm;

typedef struct Points {
    double place[POINTS][MAX_AXES];
    double value[POINTS];
    double weight[POINTS];
} Points;

typedef struct Equations {
    Space space;
    Partition partition;
    Subdomain subdomain;
    Stencil matrix;
    LocalVector right_side;
    double *design; /* [coefficient][point] */
} Equations;

static void equations_free(Equations *equations)
{
    stencil_free(&equations->matrix);
    local_vector_free(&equations->right_side);
    subdomain_free(&equations->subdomain);
    partition_free(&equations->partition);
    space_free(&equations->space);
    free(equations->design);
}

static void make_space(int trial, Random *random, Space *space)
{
    static const int most_degree[] = {10, 5, 3, 2};
    static const int most_spans[] = {14, 7, 3, 2};
    *space = (Space){.count = 1 + trial % MAX_AXES};
    space->timed = space->count == MAX_AXES || random_below(random, 2);
    for (int a = 0; a < space->count; a++) {
        const int degree = trial < MAX_AXES - 1 ? 3 : random_below(random, most_degree[space->count - 1] + 1);
        space->axes[a] =
            random_axis(random, 1 + (a == 0) + random_below(random, most_spans[space->count - 1]), degree,
                        random_below(random, 3) == 0);
    }
    assert_ok(space_complete(space));
}

/* Drops the first inner breakpoint of axis 0, and others at random. */
static void make_coarser(const Space *fine, Random *random, Space *coarse)
{
    *coarse = (Space){.count = fine->count, .timed = fine->timed};
    for (int a = 0; a < fine->count; a++) {
        const Axis *axis = &fine->axes[a];
        double kept[MOST_RANDOM_SPANS + 1] = {axis->low};
        int count = 1;
        for (int64_t i = 1 + (a == 0); i <= axis->spans; i++)
            if (i == axis->spans || random_below(random, 2))
                kept[count++] = axis->breaks[i];
        assert_ok(axis_create(&coarse->axes[a], kept, count, axis->degree, axis->periodic));
    }
    assert_ok(space_complete(coarse));
}

static void prepare(Equations *equations, const Points *points)
{
    const Space *space = &equations->space;
    const Box whole = space_coefficients(space);
    const Degrees degrees = space_degrees(space);
    assert_ok(partition_create(&equations->partition, &whole, comm.size, subdomain_cut_axes(space), NULL, 0));
    assert_ok(subdomain_create(&equations->subdomain, &comm, space, &equations->partition, degrees.of));
    assert_ok(stencil_create(&equations->matrix, &equations->subdomain));
    assert_ok(local_vector_create(&equations->right_side, &equations->subdomain));
    assert_ok(ALLOCATE(equations->design, box_volume(&whole) * POINTS));
    for (Cursor c = box_points(&whole); c.valid; cursor_next(&c)) {
        for (int k = 0; k < POINTS; k++) {
            double *entry = &equations->design[c.ordinal * POINTS + k];
            *entry = 1;
            for (int a = 0; a < space->count; a++)
                *entry *= textbook_basis(&space->axes[a], c.at[a], points->place[k][a]);
        }
    }
}

/* In two visits, as when the points are streamed. */
static void assemble(Equations *equations, const Points *points)
{
    const int axes = equations->space.count;
    const PointShape shape = {.axes = axes, .width = axes + 2, .weight_slot = axes + 1};
    SCOPED(pages_free) PagePool pool = {.width = shape.width};
    SCOPED(bins_free) Bins bins = {0};
    SCOPED(assembly_free) Assembly assembly = {0};
    assert_ok(bins_create(&bins, &pool, &shape, &equations->subdomain.cells));
    assert_ok(
        assembly_create(&assembly, &equations->subdomain, &equations->matrix, equations->right_side.values));
    for (int k = 0; k < POINTS; k++) {
        double point[MAX_AXES + 2] = {0};
        for (int a = 0; a < axes; a++)
            point[a] = axis_cell_coordinate(&equations->space.axes[a], points->place[k][a]);
        point[axes] = points->value[k];
        point[axes + 1] = points->weight[k];
        if (partition_owner(&equations->partition, point) == comm.rank)
            assert_ok(bins_add(&bins, point, 1));
        if (k == POINTS / 3 || k == POINTS - 1) {
            assert_ok(bins_visit(&bins, &(CellVisitor){assembly_add_cell, &assembly}, false));
            bins_clear(&bins);
        }
    }
    assembly_finish(&assembly);
    assert_ok(stencil_sum_ranks(&equations->matrix));
}

/* Checks the owned part of A' W v. */
static void check_projection(const Equations *equations, const Points *points, const double *v,
                             const double *got)
{
    for (Cursor c = box_points(&equations->subdomain.ghosted.owned); c.valid; cursor_next(&c)) {
        const double *column = equations->design + box_offset(&equations->partition.whole, c.at) * POINTS;
        double expected = 0;
        for (int k = 0; k < POINTS; k++)
            expected += column[k] * points->weight[k] * v[k];
        assert_near(got[c.ordinal], expected, 1e-12);
    }
}

static void check_matrix(const Equations *equations, const Points *points)
{
    const Box *owned = &equations->subdomain.ghosted.owned;
    SCOPED(workspace_free) Workspace workspace = {0};
    SCOPED_MEMORY double *unit = NULL;
    SCOPED_MEMORY double *column = NULL;
    assert_ok(workspace_create(&workspace, &equations->subdomain));
    assert_ok(ALLOCATE(unit, box_volume(owned)));
    assert_ok(ALLOCATE(column, box_volume(owned)));
    for (Cursor c = box_points(&equations->partition.whole); c.valid; cursor_next(&c)) {
        memset(unit, 0, (size_t)box_volume(owned) * sizeof *unit);
        if (box_contains(owned, c.at))
            unit[box_offset(owned, c.at)] = 1;
        assert_ok(stencil_multiply(&equations->matrix, &workspace, 1, unit, column));
        check_projection(equations, points, equations->design + c.ordinal * POINTS, column);
    }
}

/* Each column of a block must get what it gets alone, from the stencil and from the smoother. */
static void check_blocks(const Equations *equations, Random *random)
{
    const int64_t count = subdomain_owned_count(&equations->subdomain);
    SCOPED(workspace_free) Workspace workspace = {0};
    SCOPED(fsai_smoother_free) FsaiSmoother smoother = {0};
    SCOPED(stencil_free) Stencil matrix = {0};
    SCOPED_MEMORY double *block = NULL;
    assert_ok(workspace_create(&workspace, &equations->subdomain));
    assert_ok(stencil_create(&matrix, &equations->subdomain));
    stencil_combine(&matrix, 0, &equations->matrix, 1);
    assert_ok(penalty_add(&(Penalty){.kappa = 1}, &matrix));
    assert_ok(fsai_smoother_create(&smoother, &matrix, FSAI_NEAREST));
    fsai_smoother_factor(&smoother, &matrix);
    assert_ok(ALLOCATE(block, (3 * BLOCK_WIDTH + 3) * count));
    double *products = block + BLOCK_WIDTH * count;
    double *smoothed = products + BLOCK_WIDTH * count;
    double *column = smoothed + BLOCK_WIDTH * count;
    for (int64_t i = 0; i < BLOCK_WIDTH * count; i++)
        block[i] = random_normal(random);

    assert_ok(stencil_multiply(&matrix, &workspace, BLOCK_WIDTH, block, products));
    assert_ok(fsai_smoother_apply(&smoother, &workspace, BLOCK_WIDTH, 1, block, smoothed));
    for (int k = 0; k < BLOCK_WIDTH; k++) {
        for (int64_t i = 0; i < count; i++)
            column[i] = block[i * BLOCK_WIDTH + k];
        assert_ok(stencil_multiply(&matrix, &workspace, 1, column, column + count));
        assert_ok(fsai_smoother_apply(&smoother, &workspace, 1, 1, column, column + 2 * count));
        for (int64_t i = 0; i < count; i++) {
            assert_true(fabs(products[i * BLOCK_WIDTH + k] - column[count + i]) < 1e-11);
            assert_true(fabs(smoothed[i * BLOCK_WIDTH + k] - column[2 * count + i]) < 1e-11);
        }
    }
}

static void check_right_sides(const Equations *fine, const Equations *coarse, Transfer *transfer,
                              const Points *points)
{
    SCOPED_MEMORY double *sum = NULL;
    SCOPED_MEMORY double *restricted = NULL;
    assert_ok(ALLOCATE(sum, subdomain_owned_count(&fine->subdomain)));
    assert_ok(ALLOCATE(restricted, subdomain_owned_count(&coarse->subdomain)));
    assert_ok(halo_sum(&fine->subdomain.ghosted, fine->right_side.values, sum));
    check_projection(fine, points, points->value, sum);
    assert_ok(transfer_restrict(transfer, 1, sum, restricted));
    check_projection(coarse, points, points->value, restricted);
}

static void run_trial(int trial)
{
    Random random = random_for(6, trial);
    SCOPED(equations_free) Equations fine = {0};
    SCOPED(equations_free) Equations coarse = {0};
    make_space(trial, &random, &fine.space);
    make_coarser(&fine.space, &random, &coarse.space);
    Points points;
    for (int k = 0; k < POINTS; k++) {
        for (int a = 0; a < MAX_AXES; a++)
            points.place[k][a] = random_place(&random, &fine.space.axes[a]);
        points.value[k] = random_normal(&random);
        points.weight[k] = random_uniform(&random);
    }
    prepare(&fine, &points);
    prepare(&coarse, &points);
    assemble(&fine, &points);
    check_matrix(&fine, &points);
    Random columns = random_for(7, trial);
    check_blocks(&fine, &columns);

    /* The coarse splines are among the fine ones, so P' N P is the normal matrix of the coarse knots. */
    SCOPED(transfer_free) Transfer transfer = {0};
    assert_ok(transfer_create(&transfer, &fine.subdomain, &coarse.subdomain));
    assert_ok(transfer_matrix(&transfer, &fine.matrix, &coarse.matrix));
    check_matrix(&coarse, &points);
    check_right_sides(&fine, &coarse, &transfer, &points);
}

TEST(equations_match_dense_algebra_with_every_kernel)
{
    static const char *const kernels[] = {"auto", "avx2", "portable", "auto", "reference"};
    for (int trial = 0; trial < TRIALS; trial++) {
        if (kernels_select(kernels[trial % COUNT_OF(kernels)]) != DRAPE_OK)
            assert_ok(kernels_select("auto"));
        run_trial(trial);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(equations_match_dense_algebra_with_every_kernel)};
    assert_ok(drape_initialize(NULL));
    comm_create(&comm, MPI_COMM_WORLD);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    comm_free(&comm);
    assert_ok(drape_finalize());
    return failures;
}

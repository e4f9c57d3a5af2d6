/* Assembly on one core, with each kernel beside the reference one, in millions of points a second.
 * "binned" starts from points sorted by cell, and ends with the stencil; "unsorted" also bins
 * and sorts them. */
#include "normal/term/assembly.h"
#include "base/core/memory.h"
#include "base/core/random.h"
#include "base/core/stopwatch.h"

#include <stdio.h>

enum { REPEATS = 5, BATCH = 1 << 14 };

typedef struct Case {
    const char *name;
    int axes;
    int64_t cells[MAX_AXES];
    int64_t points;
} Case;

typedef struct Bench {
    Space space;
    Partition partition;
    Subdomain subdomain;
    Stencil matrix;
    LocalVector right_side;
    PagePool pool;
    Bins bins;
    double *points;
} Bench;

static void bench_free(Bench *bench)
{
    free(bench->points);
    bins_free(&bench->bins);
    pages_free(&bench->pool);
    local_vector_free(&bench->right_side);
    stencil_free(&bench->matrix);
    subdomain_free(&bench->subdomain);
    partition_free(&bench->partition);
    space_free(&bench->space);
}

static Status bench_create(Bench *bench, const Comm *comm, const Case *job)
{
    const PointShape shape = {.axes = job->axes, .width = job->axes + 1, .common_weight = 1};
    *bench = (Bench){.space.count = job->axes, .pool.width = shape.width};
    for (int a = 0; a < job->axes; a++)
        TRY(axis_create_even(&bench->space.axes[a], 0, 1, job->cells[a], 3, false));
    TRY(space_complete(&bench->space));
    const Box whole = space_coefficients(&bench->space);
    const Degrees degrees = space_degrees(&bench->space);
    TRY(partition_create(&bench->partition, &whole, 1, 1, NULL, 0));
    TRY(subdomain_create(&bench->subdomain, comm, &bench->space, &bench->partition, degrees.of));
    TRY(stencil_create(&bench->matrix, &bench->subdomain));
    TRY(local_vector_create(&bench->right_side, &bench->subdomain));
    TRY(bins_create(&bench->bins, &bench->pool, &shape, &bench->subdomain.cells));
    TRY(ALLOCATE(bench->points, job->points * shape.width));
    Random random = random_for(1, 0);
    for (int64_t i = 0; i < job->points * shape.width; i++)
        bench->points[i] = random_uniform(&random) * (double)max64(job->cells[i % shape.width], 1);
    return DRAPE_OK;
}

static void ignore_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    (void)context;
    (void)cell;
    (void)points;
}

typedef struct Times {
    double binning;
    double sorting;
    double sorting_and_assembly;
} Times;

static Status time_once(Bench *bench, const Case *job, Times *best)
{
    SCOPED(assembly_free) Assembly assembly = {0};
    TRY(assembly_create(&assembly, &bench->subdomain, &bench->matrix, bench->right_side.values));
    bins_clear(&bench->bins);
    const double start = clock_seconds();
    for (int64_t first = 0; first < job->points; first += BATCH)
        TRY(bins_add(&bench->bins, bench->points + first * bench->pool.width,
                     min64(BATCH, job->points - first)));
    const double binned = clock_seconds();
    TRY(bins_visit(&bench->bins, &(CellVisitor){ignore_cell, NULL}, false));
    const double sorted = clock_seconds();
    TRY(bins_visit(&bench->bins, &(CellVisitor){assembly_add_cell, &assembly}, false));
    assembly_finish(&assembly);
    best->sorting_and_assembly = fmin(best->sorting_and_assembly, clock_seconds() - sorted);
    best->binning = fmin(best->binning, binned - start);
    best->sorting = fmin(best->sorting, sorted - binned);
    return DRAPE_OK;
}

static Status run_case(const Comm *comm, const Case *job)
{
    static const char *const kernels[] = {"reference", "portable", "avx2", "avx512"};
    SCOPED(bench_free) Bench bench = {0};
    TRY(bench_create(&bench, comm, job));
    double reference = 0;
    for (int k = 0; k < COUNT_OF(kernels); k++) {
        if (kernels_select(kernels[k]) != DRAPE_OK)
            continue;
        Times best = {INFINITY, INFINITY, INFINITY};
        for (int repeat = 0; repeat < REPEATS; repeat++)
            TRY(time_once(&bench, job, &best));
        const double millions = (double)job->points / 1e6;
        const double binned = millions / (best.sorting_and_assembly - best.sorting);
        reference = k == 0 ? binned : reference;
        printf("| %s | %s | %.1f | %.1f | %.1f |\n", job->name, kernels[k], binned, binned / reference,
               millions / (best.binning + best.sorting_and_assembly));
    }
    return DRAPE_OK;
}

int main(void)
{
    /* As many points in a cell as the terrain and ice-sheet benchmarks have on land. */
    static const Case cases[] = {{"bicubic", 2, {256, 256}, 4200000}, {"tricubic", 3, {48, 48, 16}, 4000000}};
    Status status = drape_initialize(NULL);
    Comm comm = {0};
    if (status == DRAPE_OK)
        comm_create(&comm, MPI_COMM_SELF);
    puts("| Spline | Kernel | Binned, Mpoints/s | Times the reference | Unsorted, Mpoints/s "
         "|\n|---|---|---|---|---|");
    for (int i = 0; i < COUNT_OF(cases) && status == DRAPE_OK; i++)
        status = run_case(&comm, &cases[i]);
    if (status != DRAPE_OK)
        fprintf(stderr, "%s\n", drape_error_message());
    comm_free(&comm);
    drape_finalize();
    return (int)status;
}

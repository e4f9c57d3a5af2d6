#include "estimate/knots/density.h"

#include "base/core/memory.h"

enum { POSITION_BINS = 1 << 16, MOST_BLOCKS = 1 << 16, POINTS_PER_BLOCK = 16 };

/* Empty cells cost as much as full ones, so the data's share of the region counts only so far. */
static const double LEAST_COVERAGE = 0.25;

/* A refinement multiplies the number of cells by this. */
static const double GROWTH = 2.25;

/* Marks of where points are: finely along each axis, and then in coarse blocks of space. */
typedef struct Occupancy {
    const KnotPlan *plan;
    int spatial_axes;
    int64_t blocks_per_axis;
    unsigned char *marks;
} Occupancy;

static void mark_points(void *context, const PointShape *shape, const double *points, int64_t count)
{
    const Occupancy *occupancy = context;
    for (const double *point = points; point < points + count * shape->width; point += shape->width) {
        int64_t block = 0;
        for (int64_t a = 0; a < shape->axes; a++) {
            const AxisPlan *axis = &occupancy->plan->axes[a];
            const int64_t bin =
                (int64_t)((point[a] - axis->low) / (axis->high - axis->low) * (POSITION_BINS - 1) + 0.499);
            occupancy->marks[a * POSITION_BINS + bin] = 1;
            if (a < occupancy->spatial_axes)
                block = block * occupancy->blocks_per_axis + bin * occupancy->blocks_per_axis / POSITION_BINS;
        }
        occupancy->marks[(int64_t)shape->axes * POSITION_BINS + block] = 1;
    }
}

static double count_marks(const Occupancy *occupancy, int64_t which)
{
    double count = 0;
    for (int64_t i = 0; i < POSITION_BINS; i++)
        count += occupancy->marks[which * POSITION_BINS + i];
    return count;
}

/* Few points can have a cell each. Many share one, or their fit would cost far more than reading them; the
 * more axes, the dearer a cell is. */
static double cells_for(double points, int axes)
{
    switch (axes) {
    case 1:
        return fmin(points, 10 * sqrt(points));
    case 2:
        return fmin(2 * points, 110 * pow(points, 0.52));
    case 3:
        return fmin(points / 2, 8 * pow(points, 0.58));
    default:
        return fmin(points / 8, pow(points, 0.55));
    }
}

/* Shares `total` cells among the open spatial axes. One that cannot take its share leaves it
 * to the others. */
static void share_cells(KnotPlan *plan, int spatial_axes, const double *most, double total)
{
    for (int fixed = 0; fixed >= 0;) {
        double log_volume = 0;
        int open = 0;
        for (int a = 0; a < spatial_axes; a++) {
            const bool is_open = axis_plan_is_open(&plan->axes[a]);
            log_volume += is_open ? log(plan->axes[a].high - plan->axes[a].low) : 0;
            open += is_open;
        }
        const double spacing = exp((log_volume - log(total)) / fmax(open, 1));
        double cells[MAX_AXES] = {0};
        fixed = -1;
        for (int a = 0; a < spatial_axes; a++) {
            cells[a] = (plan->axes[a].high - plan->axes[a].low) / spacing;
            fixed = axis_plan_is_open(&plan->axes[a]) && (cells[a] < 1 || cells[a] > most[a]) ? a : fixed;
        }
        for (int a = 0; a < spatial_axes; a++)
            if (axis_plan_is_open(&plan->axes[a]) && (fixed < 0 || a == fixed))
                plan->axes[a].cells = llround(fmax(fmin(cells[a], most[a]), 1));
        total /= fixed < 0 ? 1 : (double)plan->axes[fixed].cells;
    }
}

static void choose_cells(KnotPlan *plan, const Occupancy *occupancy, double points, int refinements)
{
    const int axes = plan->frame->count;
    const int spatial_axes = occupancy->spatial_axes;
    const double coverage =
        count_marks(occupancy, axes) / pow((double)occupancy->blocks_per_axis, spatial_axes);
    const double components = fmax(plan->frame->components, 1);
    double total = components * cells_for(points / components, frame_named_axes(plan->frame)) /
                   fmax(coverage, LEAST_COVERAGE);
    total *= pow(GROWTH, refinements);
    double most[MAX_AXES] = {0};
    for (int a = 0; a < axes; a++)
        most[a] = fmax(count_marks(occupancy, a) - !plan->axes[a].periodic, 1);
    AxisPlan *last = &plan->axes[axes - 1];
    if (plan->frame->timed && axis_plan_is_open(last)) {
        const double wanted = axes == 1 ? total : 0.7 * pow(total, 1.0 / axes);
        last->cells = llround(fmax(fmin(wanted, most[axes - 1]), 1));
    }
    for (int a = 0; a < axes; a++)
        if (!axis_plan_is_open(&plan->axes[a]))
            total /= (double)(plan->axes[a].breaks ? plan->axes[a].break_count - 1 : plan->axes[a].cells);
    share_cells(plan, spatial_axes, most, total);
}

Status density_choose_cells(KnotPlan *plan, PointStore *store, int refinements, KnotPlan *finer)
{
    const Frame *frame = plan->frame;
    const Comm *comm = store->source->comm;
    const double points = (double)store->summary.row_counts.points;
    const int spatial_axes = frame_spatial_axes(frame);
    /* Through time, the points come back to the same places. */
    const double blocks = fmin((frame->timed ? pow(points, 0.7) : points) / POINTS_PER_BLOCK, MOST_BLOCKS);
    const int mark_count = (frame->count + 1) * POSITION_BINS;
    SCOPED_MEMORY unsigned char *marks = NULL;
    TRY(comm_agree(comm, ALLOCATE(marks, mark_count)));
    Occupancy occupancy = {plan, spatial_axes, (int64_t)fmax(pow(blocks, 1 / fmax(spatial_axes, 1)), 1),
                           marks};
    TRY(point_store_preview(store, mark_points, &occupancy));
    MPI_Allreduce(MPI_IN_PLACE, marks, mark_count, MPI_UNSIGNED_CHAR, MPI_MAX, comm->mpi);
    *finer = *plan;
    choose_cells(plan, &occupancy, points, refinements);
    choose_cells(finer, &occupancy, points, refinements + 1);
    return DRAPE_OK;
}

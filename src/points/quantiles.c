#include "points/quantiles.h"

#include "base/core/memory.h"

enum { SLOTS_IN_ALL = 1 << 16, LEAST_SLOTS = 8 };

/* Holds the point of a wanted rank, and ends on points. */
typedef struct Bracket {
    double low;
    double high;
    double rank; /* among the points inside */
} Bracket;

/* Each distinct bracket that is still open, in rising order, is cut into equal slots. */
typedef struct Histogram {
    int axis;
    Bracket *open;
    int64_t open_count;
    int64_t slots;
    double *counts;
    double *least;
    double *most;
} Histogram;

static void histogram_free(Histogram *histogram)
{
    free(histogram->open);
    free(histogram->counts);
    free(histogram->least);
    free(histogram->most);
}

static Status histogram_create(Histogram *histogram, const Bracket *brackets, int64_t count)
{
    TRY(ALLOCATE(histogram->open, count));
    for (const Bracket *bracket = brackets; bracket < brackets + count; bracket++) {
        if (bracket->low < bracket->high &&
            (histogram->open_count == 0 || bracket->low > histogram->open[histogram->open_count - 1].low))
            histogram->open[histogram->open_count++] = *bracket;
    }
    histogram->slots = max64(SLOTS_IN_ALL / max64(histogram->open_count, 1), LEAST_SLOTS);
    const int64_t size = histogram->open_count * histogram->slots;
    TRY(ALLOCATE(histogram->counts, size));
    TRY(ALLOCATE(histogram->least, size));
    TRY(ALLOCATE(histogram->most, size));
    for (int64_t i = 0; i < size; i++) {
        histogram->least[i] = INFINITY;
        histogram->most[i] = -INFINITY;
    }
    return DRAPE_OK;
}

/* The last that starts at or below x, or else the first. */
static int64_t find_open(const Histogram *histogram, double x)
{
    int64_t found = 0;
    for (int64_t candidates = histogram->open_count; candidates > 1; candidates -= candidates / 2)
        found += histogram->open[found + candidates / 2].low <= x ? candidates / 2 : 0;
    return found;
}

static void count_points(void *context, const PointShape *shape, const double *points, int64_t count)
{
    const Histogram *histogram = context;
    for (int64_t i = 0; i < count; i++) {
        const double x = points[i * shape->width + histogram->axis];
        const int64_t k = find_open(histogram, x);
        const Bracket *bracket = &histogram->open[k];
        if (x < bracket->low || x > bracket->high)
            continue;
        const double share = (x - bracket->low) / (bracket->high - bracket->low);
        const int64_t slot =
            k * histogram->slots + min64((int64_t)(share * (double)histogram->slots), histogram->slots - 1);
        histogram->counts[slot]++;
        histogram->least[slot] = fmin(histogram->least[slot], x);
        histogram->most[slot] = fmax(histogram->most[slot], x);
    }
}

static void narrow(const Histogram *histogram, Bracket *bracket)
{
    const int64_t first = find_open(histogram, bracket->low) * histogram->slots;
    int64_t slot = first;
    while (slot + 1 < first + histogram->slots && bracket->rank >= histogram->counts[slot])
        bracket->rank -= histogram->counts[slot++];
    bracket->low = histogram->least[slot];
    bracket->high = histogram->most[slot];
}

static Status narrow_all(PointStore *store, int axis, Bracket *brackets, int64_t count, bool *is_done)
{
    const Comm *comm = store->source->comm;
    SCOPED(histogram_free) Histogram histogram = {.axis = axis};
    TRY(comm_agree(comm, histogram_create(&histogram, brackets, count)));
    *is_done = histogram.open_count == 0;
    if (*is_done)
        return DRAPE_OK;
    const int size = (int)(histogram.open_count * histogram.slots);
    TRY(point_store_preview(store, count_points, &histogram));
    comm_sum_all(comm, histogram.counts, size);
    MPI_Allreduce(MPI_IN_PLACE, histogram.least, size, MPI_DOUBLE, MPI_MIN, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, histogram.most, size, MPI_DOUBLE, MPI_MAX, comm->mpi);
    for (Bracket *bracket = brackets; bracket < brackets + count; bracket++)
        if (bracket->low < bracket->high)
            narrow(&histogram, bracket);
    return DRAPE_OK;
}

static double rank_of(const PointSummary *summary, int64_t part, int64_t parts)
{
    return (double)(summary->row_counts.points - 1) * (double)part / (double)parts;
}

Status quantiles_find(PointStore *store, int axis, int64_t parts, double *places)
{
    const PointSummary *summary = &store->summary;
    SCOPED_MEMORY Bracket *brackets = NULL;
    TRY(comm_agree(store->source->comm, ALLOCATE(brackets, 2 * (parts - 1))));
    for (int64_t k = 1; k < parts; k++) {
        brackets[2 * k - 2] =
            (Bracket){summary->low[axis], summary->high[axis], floor(rank_of(summary, k, parts))};
        brackets[2 * k - 1] =
            (Bracket){summary->low[axis], summary->high[axis], ceil(rank_of(summary, k, parts))};
    }
    for (bool is_done = false; !is_done;)
        TRY(narrow_all(store, axis, brackets, 2 * (parts - 1), &is_done));
    for (int64_t k = 1; k < parts; k++) {
        const double below = brackets[2 * k - 2].low;
        places[k - 1] = below + fmod(rank_of(summary, k, parts), 1) * (brackets[2 * k - 1].low - below);
    }
    return DRAPE_OK;
}

/* On each axis, the core starts as the range without the few outermost points, and takes in those of them
 * that lie within twice its width. The rest are strays, and so make the extent over three times that of the
 * core. */
#include "input/source/strays.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MOST_STRAYS = 100, LEAST_POINTS = 20, NAMED_STRAYS = 3, BINS = 12, CORE_BINS = BINS / 3 + 1 };

/* What lies near one end of an axis. The high end is held negated, so that both are searches
 * for the least. */
typedef struct End {
    double outermost[MOST_STRAYS + 1]; /* rising */
    double inner_edge;                 /* the greatest on this side of the middle */
} End;

typedef struct Search {
    Source *source;
    const PointBuilder *builder;
    const Footprint *footprint;
    int64_t few;
    End ends[MAX_AXES][2];
    double core[MAX_AXES][2];
    double *points;
    int64_t point_capacity;
    RowFate *fates;
    int64_t fate_capacity;
    int64_t count; /* of the points of the current round */
} Search;

static void search_free(Search *search)
{
    free(search->points);
    free(search->fates);
}

static bool is_open(const Search *search, int axis)
{
    const double extent = search->footprint->high[axis] - search->footprint->low[axis];
    return !isfinite(search->builder->region[axis].low) && extent > 0;
}

/* Never false where the points themselves would raise a warning, since the sample is some of them. */
static bool is_suspicious(const Search *search, int axis)
{
    const Footprint *footprint = search->footprint;
    const double low = footprint->low[axis] / 2; /* halves cannot overflow */
    const double extent = footprint->high[axis] / 2 - low;
    int64_t before[BINS + 1] = {0};
    for (int64_t i = 0; i < footprint->sample_count; i++) {
        before[1 + (int)fmin(BINS * ((footprint->sample[i * search->builder->shape.axes + axis] / 2 - low) /
                                     extent),
                             BINS - 1)]++;
    }
    MPI_Allreduce(MPI_IN_PLACE, before, BINS + 1, MPI_INT64_T, MPI_SUM, search->source->comm->mpi);
    for (int b = 0; b < BINS; b++)
        before[b + 1] += before[b];
    for (int b = 0; b + CORE_BINS <= BINS; b++)
        if (before[BINS] - (before[b + CORE_BINS] - before[b]) <= 2 * search->few)
            return true;
    return frame_turn(&search->source->frame, axis) > 0 && 2 * extent > 270 &&
           before[BINS / 2 - 1] == before[BINS / 2 + 1];
}

static Status read_round(Search *search, int64_t round)
{
    Source *source = search->source;
    search->count = 0;
    TRY(source_read(source, round));
    TRY(RESERVE(search->points, search->point_capacity, source->batch.rows * search->builder->shape.width));
    TRY(RESERVE(search->fates, search->fate_capacity, source->batch.rows));
    return point_builder_convert(search->builder, source, search->points, &search->count, search->fates,
                                 &(RowCounts){0});
}

static void keep_if_outermost(End *end, int64_t few, double x)
{
    if (!(x < end->outermost[few]))
        return;
    int64_t place = few;
    for (; place > 0 && x < end->outermost[place - 1]; place--)
        end->outermost[place] = end->outermost[place - 1];
    end->outermost[place] = x;
}

static void note_points(Search *search, int axis, int side)
{
    const double sign = side == 0 ? 1 : -1;
    const double middle = sign * (search->footprint->low[axis] / 2 + search->footprint->high[axis] / 2);
    End *end = &search->ends[axis][side];
    for (int64_t i = 0; i < search->count; i++) {
        const double x = sign * search->points[i * search->builder->shape.width + axis];
        keep_if_outermost(end, search->few, x);
        end->inner_edge = x <= middle && x > end->inner_edge ? x : end->inner_edge;
    }
}

static Status merge_ends(const Search *search, End *end)
{
    const Comm *comm = search->source->comm;
    SCOPED_MEMORY End *all = NULL;
    TRY(comm_agree(comm, ALLOCATE(all, comm->size)));
    MPI_Allgather(end, sizeof *end, MPI_BYTE, all, sizeof *end, MPI_BYTE, comm->mpi);
    for (int rank = 0; rank < comm->size; rank++) {
        for (int64_t i = 0; i <= search->few && rank != comm->rank; i++)
            keep_if_outermost(end, search->few, all[rank].outermost[i]);
        end->inner_edge = fmax(end->inner_edge, all[rank].inner_edge);
    }
    return DRAPE_OK;
}

static Status find_ends(Search *search)
{
    const int ends = 2 * search->builder->shape.axes;
    for (int e = 0; e < ends; e++) {
        End *end = &search->ends[e / 2][e % 2];
        end->inner_edge = -INFINITY;
        for (int i = 0; i <= MOST_STRAYS; i++)
            end->outermost[i] = INFINITY;
    }
    for (int64_t round = 0; round < search->source->rounds; round++) {
        log_progress("looking for strays", (double)round / (double)search->source->rounds);
        TRY(comm_agree(search->source->comm, read_round(search, round)));
        for (int e = 0; e < ends; e++)
            note_points(search, e / 2, e % 2);
    }
    for (int e = 0; e < ends; e++)
        TRY(merge_ends(search, &search->ends[e / 2][e % 2]));
    return DRAPE_OK;
}

/* Sets the core of an axis, and tells whether it leaves points out. */
static bool find_core(Search *search, int axis)
{
    const double *outermost[] = {search->ends[axis][0].outermost, search->ends[axis][1].outermost};
    int64_t edge[] = {search->few, search->few};
    const bool may_cut = is_open(search, axis) && outermost[0][edge[0]] < -outermost[1][edge[1]];
    for (int stuck = 0, side = 0; stuck < 2; side = 1 - side) {
        const double width = -outermost[1][edge[1]] - outermost[0][edge[0]];
        const double *at = &outermost[side][edge[side]];
        const bool grows = edge[side] > 0 && (!may_cut || at[0] - at[-1] <= 2 * width);
        edge[side] -= grows;
        stuck = grows ? 0 : stuck + 1;
    }
    const Interval *given = &search->builder->region[axis];
    search->core[axis][0] = isfinite(given->low) ? given->low : outermost[0][edge[0]];
    search->core[axis][1] = isfinite(given->low) ? given->high : -outermost[1][edge[1]];
    return edge[0] + edge[1] > 0;
}

static void add_region(const Search *search, int axes, Text *text)
{
    for (int e = 0; e < 2 * axes; e++) {
        text_add(text, "%s", e > 0 ? "/" : "--region ");
        text_add_number(text, search->core[e / 2][e % 2]);
    }
}

static bool is_stray(const Search *search, const double *point)
{
    for (int a = 0; a < search->builder->shape.axes; a++)
        if (point[a] < search->core[a][0] || point[a] > search->core[a][1])
            return true;
    return false;
}

/* Records the place of this rank's `wanted`-th stray of the round as an error, which the ranks know how to
 * share. */
static Status blame_stray(const Search *search, int64_t wanted)
{
    const double *point = search->points;
    for (int64_t row = 0; row < search->source->batch.rows; row++) {
        if (search->fates[row] != ROW_USED)
            continue;
        if (is_stray(search, point) && wanted-- == 0) {
            SCOPED(text_free) Text position = {0};
            for (int a = 0; a < search->builder->shape.axes; a++) {
                text_add(&position, "%s", a > 0 ? ", " : "");
                frame_describe_position(&search->source->frame, a, point[a], &position);
            }
            return source_blame_row(search->source, row, REFUSE("(%s)", text_string(&position)));
        }
        point += search->builder->shape.width;
    }
    return DRAPE_OK;
}

static Status warn_of_strays(Search *search, int axes)
{
    const Comm *comm = search->source->comm;
    SCOPED(text_free) Text names = {0};
    int64_t total = 0;
    for (int64_t round = 0; round < search->source->rounds; round++) {
        TRY(comm_agree(comm, read_round(search, round)));
        int64_t own = 0;
        for (int64_t i = 0; i < search->count; i++)
            own += is_stray(search, search->points + i * search->builder->shape.width);
        const int64_t own_first = total + comm_count_before(comm, own);
        const int64_t next_total = total + comm_count(comm, own);
        for (int64_t n = total; n < min64(next_total, NAMED_STRAYS); n++)
            if (comm_agree(comm, blame_stray(search, n - own_first)) != DRAPE_OK)
                text_add(&names, "%s; ", error_message());
        total = next_total;
    }
    text_add(&names, "%s", total > NAMED_STRAYS ? "and more; " : "");
    add_region(search, axes, &names);
    log_warning("%" PRId64 " stray point%s far from the rest, and stretch%s the region: %s leaves %s out",
                total, total == 1 ? " lies" : "s lie", total == 1 ? "es" : "", text_string(&names),
                total == 1 ? "it" : "them");
    return DRAPE_OK;
}

/* Longitudes at both ends of their range lie closer together the other way round. */
static void warn_of_date_line(Search *search)
{
    double *core = search->core[0];
    const double turn = frame_turn(&search->source->frame, 0);
    const double lower_end = search->ends[0][0].inner_edge;
    const double upper_start = -search->ends[0][1].inner_edge;
    const double extent = core[1] - core[0];
    const double joined[] = {fmin(upper_start, core[0] + turn), fmax(lower_end + turn, core[1])};
    const double middle = (core[0] + core[1]) / 2;
    if (turn == 0 || !is_open(search, 0) || extent <= 270 || joined[1] - joined[0] > extent / 2 ||
        fmin(middle - lower_end, upper_start - middle) <= extent / BINS)
        return;
    SCOPED(text_free) Text region = {0};
    memcpy(core, joined, sizeof joined);
    add_region(search, 1, &region);
    log_warning("the longitudes cross the end of their range, or follow two conventions, which stretches the "
                "region over %.0f degrees; %s joins them",
                extent, text_string(&region));
}

Status strays_report(Source *source, const PointBuilder *builder, const Footprint *footprint)
{
    SCOPED(search_free)
    Search search = {.source = source,
                     .builder = builder,
                     .footprint = footprint,
                     .few = min64(max64(footprint->points / LEAST_POINTS / 2, 1), MOST_STRAYS)};
    bool suspicious = false;
    for (int a = 0; a < builder->shape.axes && footprint->points >= LEAST_POINTS; a++)
        suspicious = (is_open(&search, a) && is_suspicious(&search, a)) || suspicious;
    if (!suspicious)
        return DRAPE_OK;
    TRY(find_ends(&search));
    int axes = 0;
    for (int a = 0; a < builder->shape.axes; a++)
        axes = find_core(&search, a) ? (int)max64(a + 1, frame_spatial_axes(&source->frame)) : axes;
    if (axes > 0)
        return warn_of_strays(&search, axes);
    warn_of_date_line(&search);
    return DRAPE_OK;
}

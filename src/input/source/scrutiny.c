#include "input/source/scrutiny.h"

#include "base/core/log.h"
#include "base/core/memory.h"

enum { LEAST_POINTS = 20, NAMED_POINTS = 3, MOST_COLUMNS = MAX_AXES + 1 };

static int value_column(const Scrutiny *scrutiny)
{
    return scrutiny->builder->shape.axes;
}

Ranges scrutiny_extent(const Scrutiny *scrutiny)
{
    Ranges extent = {0};
    for (int c = 0; c <= value_column(scrutiny); c++) {
        extent.of[c][0] = scrutiny->footprint->low[c];
        extent.of[c][1] = scrutiny->footprint->high[c];
    }
    return extent;
}

void scrutiny_count_sample(const Scrutiny *scrutiny, int column, Histogram *histogram)
{
    const Footprint *footprint = scrutiny->footprint;
    const Comm *comm = scrutiny->source->comm;
    histogram_start(histogram, footprint->low[column], footprint->high[column]);
    if (column == value_column(scrutiny))
        histogram_add(histogram, footprint->sampled_values, footprint->sample_count, 1);
    else
        histogram_add(histogram, footprint->sample + column, footprint->sample_count,
                      scrutiny->builder->shape.axes);
    histogram_add(histogram, histogram->range, comm->rank == 0 ? 2 : 0, 1);
    histogram_merge(histogram, comm);
}

static Status convert_round(Scrutiny *scrutiny, int64_t round)
{
    Source *source = scrutiny->source;
    scrutiny->count = 0;
    TRY(source_read(source, round));
    TRY(RESERVE(scrutiny->points, scrutiny->point_capacity,
                source->batch.rows * scrutiny->builder->shape.width));
    TRY(RESERVE(scrutiny->fates, scrutiny->fate_capacity, source->batch.rows));
    return point_builder_convert(scrutiny->builder, source, scrutiny->points, &scrutiny->count,
                                 scrutiny->fates, &(RowCounts){0});
}

static Status read_round(Scrutiny *scrutiny, int64_t round)
{
    log_progress("looking for strays", (double)round / (double)scrutiny->source->rounds);
    return comm_agree(scrutiny->source->comm, convert_round(scrutiny, round));
}

static bool has_column(unsigned columns, int column)
{
    return (columns >> column & 1) != 0;
}

static Status count_columns(Scrutiny *scrutiny, unsigned columns, const Ranges *ranges,
                            Histogram histograms[MOST_COLUMNS])
{
    for (int c = 0; c < MOST_COLUMNS; c++)
        histogram_start(&histograms[c], ranges->of[c][0], ranges->of[c][1]);
    for (int64_t round = 0; round < scrutiny->source->rounds; round++) {
        TRY(read_round(scrutiny, round));
        for (int c = 0; c < MOST_COLUMNS && scrutiny->count > 0; c++) {
            if (has_column(columns, c))
                histogram_add(&histograms[c], scrutiny->points + c, scrutiny->count,
                              scrutiny->builder->shape.width);
        }
    }
    for (int c = 0; c < MOST_COLUMNS; c++)
        histogram_merge(&histograms[c], scrutiny->source->comm);
    return DRAPE_OK;
}

Status scrutiny_count_all(Scrutiny *scrutiny, int column, Histogram *histogram)
{
    const Ranges extent = scrutiny_extent(scrutiny);
    Histogram histograms[MOST_COLUMNS];
    TRY(count_columns(scrutiny, 1U << column, &extent, histograms));
    *histogram = histograms[column];
    return DRAPE_OK;
}

/* How many of the points may be strays at each end: one in 40, and of thousands one in 100. */
static int64_t few_of(int64_t points)
{
    return max64(max64(min64(points / 40, 100), points / 100), 1);
}

/* The gaps of a sample are at least as wide as those of all points, and its share of strays is only roughly
 * theirs. */
static bool is_suspicious(const Scrutiny *scrutiny, int column, double reach)
{
    const Footprint *footprint = scrutiny->footprint;
    if (footprint->points < LEAST_POINTS || footprint->low[column] == footprint->high[column])
        return false;
    Histogram histogram;
    double core[2];
    scrutiny_count_sample(scrutiny, column, &histogram);
    const int64_t sampled = comm_count(scrutiny->source->comm, footprint->sample_count);
    const int64_t few = sampled == footprint->points ? few_of(sampled) : 2 * few_of(sampled);
    return histogram_find_core(&histogram, few + 1, reach, core);
}

/* A far stray hides a nearer one in the bin of the core, so each core is searched again. */
Status scrutiny_find_cores(Scrutiny *scrutiny, unsigned columns, double reach, Ranges *cores)
{
    const int64_t few = few_of(scrutiny->footprint->points);
    unsigned open = 0;
    for (int c = 0; c < MOST_COLUMNS; c++)
        if (has_column(columns, c) && is_suspicious(scrutiny, c, reach))
            open |= 1U << c;
    while (open != 0) {
        Histogram histograms[MOST_COLUMNS];
        TRY(count_columns(scrutiny, open, cores, histograms));
        for (int c = 0; c < MOST_COLUMNS; c++)
            if (has_column(open, c) && !histogram_find_core(&histograms[c], few, reach, cores->of[c]))
                open &= ~(1U << c);
    }
    return DRAPE_OK;
}

static bool is_outside(const Scrutiny *scrutiny, const Ranges *ranges, const double *point)
{
    for (int c = 0; c <= value_column(scrutiny); c++)
        if (point[c] < ranges->of[c][0] || point[c] > ranges->of[c][1])
            return true;
    return false;
}

static void describe_point(const Scrutiny *scrutiny, const double *point, bool shows_value, Text *text)
{
    if (shows_value) {
        text_add(text, "%.10g", point[value_column(scrutiny)]);
        return;
    }
    for (int a = 0; a < scrutiny->builder->shape.axes; a++) {
        text_add(text, "%s", a > 0 ? ", " : "(");
        frame_describe_position(&scrutiny->source->frame, a, point[a], text);
    }
    text_add(text, ")");
}

/* Records the place of this rank's `wanted`-th such point of the round as an error, which the ranks know how
 * to share. */
static Status blame_point(const Scrutiny *scrutiny, const Ranges *ranges, bool shows_value, int64_t wanted)
{
    const double *point = scrutiny->points;
    for (int64_t row = 0; row < scrutiny->source->batch.rows; row++) {
        if (scrutiny->fates[row] != ROW_USED)
            continue;
        if (is_outside(scrutiny, ranges, point) && wanted-- == 0) {
            SCOPED(text_free) Text description = {0};
            describe_point(scrutiny, point, shows_value, &description);
            return source_blame_row(scrutiny->source, row, REFUSE("%s", text_string(&description)));
        }
        point += scrutiny->builder->shape.width;
    }
    return DRAPE_OK;
}

Status scrutiny_list_outside(Scrutiny *scrutiny, const Ranges *ranges, bool shows_value, int64_t *count,
                             Text *list)
{
    const Comm *comm = scrutiny->source->comm;
    *count = 0;
    for (int64_t round = 0; round < scrutiny->source->rounds; round++) {
        TRY(read_round(scrutiny, round));
        int64_t own = 0;
        for (int64_t i = 0; i < scrutiny->count; i++)
            own += is_outside(scrutiny, ranges, scrutiny->points + i * scrutiny->builder->shape.width);
        const int64_t own_first = *count + comm_count_before(comm, own);
        const int64_t next_count = *count + comm_count(comm, own);
        for (int64_t n = *count; n < min64(next_count, NAMED_POINTS); n++)
            if (comm_agree(comm, blame_point(scrutiny, ranges, shows_value, n - own_first)) != DRAPE_OK)
                text_add(list, "%s; ", error_message());
        *count = next_count;
    }
    text_add(list, "%s", *count > NAMED_POINTS ? "and more; " : "");
    return DRAPE_OK;
}

void scrutiny_free(Scrutiny *scrutiny)
{
    free(scrutiny->points);
    free(scrutiny->fates);
}

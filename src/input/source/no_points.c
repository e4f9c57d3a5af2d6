#include "input/source/no_points.h"

#include "input/source/grid_surface.h"

#include <inttypes.h>

static void add_fate(int64_t count, const char *fate, Text *text)
{
    if (count > 0)
        text_add(text, ", %" PRId64 " %s %s", count, count == 1 ? "is" : "are", fate);
}

/* A row is filtered only if it is complete and inside, so the last of these tests that any row failed is at
 * fault. */
static const char *suspect(const RowCounts *row_counts)
{
    if (row_counts->filtered > 0)
        return "--where and any weights against the columns";
    return row_counts->outside > 0 ? "--region against the data's extent" : "the columns";
}

Status no_points_refuse(Source *source, const char *name, const RowCounts *row_counts)
{
    source->has_no_points = true;
    if (source->reference)
        TRY(grid_surface_check_coverage(source->reference));
    SCOPED(text_free) Text fates = {0};
    add_fate(row_counts->missing, "missing", &fates);
    add_fate(row_counts->outside, "outside the region", &fates);
    add_fate(row_counts->filtered, "filtered out", &fates);
    return REFUSE("%s: no usable points: of %" PRId64 " rows%s; check %s with 'drape info'", name,
                  row_counts->rows, fates.length > 0 ? text_string(&fates) : " there is none to use",
                  suspect(row_counts));
}

#include "estimate/statistics/repeats.h"

#include "base/core/memory.h"
#include "base/core/random.h"

#include <stdlib.h>

static const double MOST_POINTS_PER_COEFFICIENT = 10;

typedef struct Mark {
    uint64_t place; /* a hash of the coordinates */
    double value;
} Mark;

typedef struct Counter {
    int axes;
    Mark *marks;
    int64_t repeats;
} Counter;

static int compare_places(const void *one, const void *other)
{
    const uint64_t first = ((const Mark *)one)->place;
    const uint64_t second = ((const Mark *)other)->place;
    return (first > second) - (first < second);
}

static void count_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    (void)cell;
    Counter *counter = context;
    Mark *marks = counter->marks;
    for (int64_t i = 0; i < points->count; i++) {
        marks[i] = (Mark){0, points->value[i]};
        for (int a = 0; a < counter->axes; a++)
            marks[i].place = hash_number(marks[i].place, points->local[a][i]);
    }
    qsort(marks, (size_t)points->count, sizeof *marks, compare_places);
    for (int64_t first = 0, end = 0; first < points->count; first = end) {
        bool all_agree = true;
        for (; end < points->count && marks[end].place == marks[first].place; end++)
            all_agree = all_agree && marks[end].value == marks[first].value;
        counter->repeats += all_agree ? end - first - 1 : 0;
    }
}

Status repeats_count(Adjustment *adjustment)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const double coefficients = space_size(subdomain->space);
    if ((double)adjustment->points > MOST_POINTS_PER_COEFFICIENT * coefficients)
        return DRAPE_OK;
    SCOPED_MEMORY Mark *marks = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(marks, MAX_VISIT_POINTS)));
    Counter counter = {subdomain->space->count, marks, 0};
    TRY(point_store_visit(adjustment->data.store, &(CellVisitor){count_cell, &counter},
                          "looking for repeated points"));
    const int64_t repeats = comm_count(subdomain->comm, counter.repeats);
    adjustment->repeats = coefficients >= 0.8 * (double)(adjustment->points - repeats) ? repeats : 0;
    return DRAPE_OK;
}

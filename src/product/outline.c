#include "product/outline.h"

#include "base/core/memory.h"

#include <math.h>

/* Each corner costs a step for each edge above or below it. These take a few seconds. */
static const int64_t MOST_STEPS = 500000000;

static const double ROUNDING = 1e-11; /* of a sum, against that of the sizes of its terms */
static const double MARGIN = 1e-7;    /* of a period: less than shape_repeat keeps beyond the region */

/* An edge from left to right. */
typedef struct Strand {
    Edge edge;
    double since;  /* the x from which it has had this winding above it */
    double height; /* at the next corner */
    int above;
    int sign; /* what the winding gains below it */
} Strand;

typedef struct Sweep {
    Edge *waiting; /* by their left ends, and from the top down */
    int64_t count;
    int64_t next;
    Strand *strands; /* those at x, from the top down */
    int64_t active;
    int64_t capacity;
    double x;
    int64_t steps;

    double tangled; /* the area whose winding is neither 0 nor 1 */
    double wound;   /* the integral of the winding */
    double enclosed;
    double magnitude; /* of the terms of those sums */
    Shape outline;
} Sweep;

static void sweep_free(Sweep *sweep)
{
    free(sweep->waiting);
    free(sweep->strands);
    shape_free(&sweep->outline);
}

static Edge reversed(Edge edge)
{
    return (Edge){edge.x1, edge.y1, edge.x0, edge.y0};
}

static Edge rightward(Edge edge)
{
    return edge.x0 < edge.x1 ? edge : reversed(edge);
}

static double height_at(Edge edge, double x)
{
    return x == edge.x1 ? edge.y1 : edge.y0 + (x - edge.x0) / (edge.x1 - edge.x0) * (edge.y1 - edge.y0);
}

static int compare_starts(const void *one, const void *other)
{
    const Edge a = rightward(*(const Edge *)one);
    const Edge b = rightward(*(const Edge *)other);
    const double difference = a.x0 != b.x0 ? a.x0 - b.x0 : b.y0 - a.y0;
    return (difference > 0) - (difference < 0);
}

/* Where x wraps round, the edges are complete only over the region. */
static Status queue_edges(Sweep *sweep, const Shape *shape, const Interval *across)
{
    const double margin = across->period > 0 ? MARGIN * across->period : (double)INFINITY;
    TRY(ALLOCATE(sweep->waiting, shape->count));
    for (const Edge *edge = shape->edges; edge < shape->edges + shape->count; edge++) {
        const Edge whole = rightward(*edge);
        const double left = fmax(whole.x0, across->low - margin);
        const double right = fmin(whole.x1, across->high + margin);
        if (left >= right)
            continue;
        const Edge part = {left, height_at(whole, left), right, height_at(whole, right)};
        sweep->waiting[sweep->count++] = edge->x0 < edge->x1 ? part : reversed(part);
    }
    qsort(sweep->waiting, (size_t)sweep->count, sizeof(Edge), compare_starts);
    return DRAPE_OK;
}

static int is_tangled(int winding)
{
    return winding != 0 && winding != 1;
}

/* Accounts for a strand up to the present x, from where it has another winding above it. */
static Status settle(Sweep *sweep, Strand *strand, int above_from_now)
{
    const Edge part = {strand->since, height_at(strand->edge, strand->since), sweep->x,
                       height_at(strand->edge, sweep->x)};
    const int above = strand->above;
    const int below = above + strand->sign;
    const double under = (part.x1 - part.x0) * ((part.y0 + part.y1) / 2 - sweep->waiting->y0);
    sweep->tangled += (is_tangled(below) - is_tangled(above)) * under;
    sweep->enclosed += ((below != 0) - (above != 0)) * under;
    sweep->wound += strand->sign * under;
    sweep->magnitude += fabs(under);
    strand->since = sweep->x;
    strand->above = above_from_now;
    if (part.x0 == part.x1 || (above != 0 && below != 0))
        return DRAPE_OK;
    return shape_add_edge(&sweep->outline, above == 0 ? reversed(part) : part);
}

/* Merges the edges that start at x into the strands, from the bottom up. */
static Status admit_edges(Sweep *sweep)
{
    const Edge *fresh = sweep->waiting + sweep->next;
    int64_t count = 0;
    while (sweep->next + count < sweep->count && rightward(fresh[count]).x0 == sweep->x)
        count++;
    TRY(RESERVE(sweep->strands, sweep->capacity, sweep->active + count));
    Strand *strands = sweep->strands;
    int64_t old = sweep->active;
    sweep->next += count;
    sweep->active += count;
    for (int64_t k = count - 1; k >= 0; k--) {
        const Edge edge = rightward(fresh[k]);
        for (; old > 0 && strands[old - 1].height < edge.y0; old--)
            strands[old + k] = strands[old - 1];
        strands[old + k] = (Strand){edge, sweep->x, edge.y0, 0, fresh[k].x1 < fresh[k].x0 ? 1 : -1};
    }
    return DRAPE_OK;
}

/* Drops the strands that end at x, counts the windings anew, and finds the next corner. */
static Status pass_corner(Sweep *sweep, double *corner)
{
    int64_t kept = 0;
    int winding = 0;
    *corner = sweep->next < sweep->count ? rightward(sweep->waiting[sweep->next]).x0 : (double)INFINITY;
    for (Strand *strand = sweep->strands; strand < sweep->strands + sweep->active; strand++) {
        const bool ends = strand->edge.x1 == sweep->x;
        if (ends || strand->above != winding)
            TRY(settle(sweep, strand, winding));
        if (ends)
            continue;
        winding += strand->sign;
        *corner = strand->edge.x1 < *corner ? strand->edge.x1 : *corner;
        sweep->strands[kept++] = *strand;
    }
    sweep->active = kept;
    return DRAPE_OK;
}

/* The upper of the two neighbours that cross first before the corner, or NULL. */
static Strand *find_crossing(Sweep *sweep, double corner, double *x)
{
    Strand *first = NULL;
    sweep->steps += sweep->active;
    for (int64_t k = 0; k + 1 < sweep->active; k++) {
        Strand *upper = &sweep->strands[k];
        const double overshoot = upper[1].height - upper->height;
        if (overshoot <= 0)
            continue;
        const double gap = fmax(height_at(upper->edge, sweep->x) - height_at(upper[1].edge, sweep->x), 0);
        const double at = fmin(sweep->x + (corner - sweep->x) * (gap / (gap + overshoot)), corner);
        if (first == NULL || at < *x) {
            first = upper;
            *x = at;
        }
    }
    return first;
}

/* Each swap brings the strands nearer to their order at the corner, so rounding cannot make this endless. */
static Status advance_to(Sweep *sweep, double corner)
{
    for (int64_t k = 0; k < sweep->active; k++)
        sweep->strands[k].height = height_at(sweep->strands[k].edge, corner);
    double x = 0;
    for (Strand *pair; sweep->steps < MOST_STEPS && (pair = find_crossing(sweep, corner, &x)) != NULL;) {
        Strand sinking = pair[0];
        sweep->x = x;
        pair[0] = pair[1];
        TRY(settle(sweep, &pair[0], sinking.above));
        TRY(settle(sweep, &sinking, pair[0].above + pair[0].sign));
        pair[1] = sinking;
    }
    sweep->x = corner;
    return DRAPE_OK;
}

static Status sweep_run(Sweep *sweep)
{
    for (double corner = rightward(sweep->waiting[0]).x0; isfinite(corner) && sweep->steps < MOST_STEPS;) {
        TRY(advance_to(sweep, corner));
        TRY(admit_edges(sweep));
        TRY(pass_corner(sweep, &corner));
    }
    return DRAPE_OK;
}

Status outline_untangle(Shape *shape, const Interval *across, double *tangled)
{
    SCOPED(sweep_free) Sweep sweep = {0};
    TRY(queue_edges(&sweep, shape, across));
    if (sweep.count > 0)
        TRY(sweep_run(&sweep));
    *tangled = sweep.steps < MOST_STEPS ? 0 : (double)NAN;
    if (isnan(*tangled) || sweep.tangled <= ROUNDING * sweep.magnitude)
        return DRAPE_OK;
    *tangled = sweep.tangled / sweep.enclosed;
    sweep.outline.area = shape->area + sweep.enclosed - sweep.wound;
    shape_free(shape);
    *shape = sweep.outline;
    sweep.outline = (Shape){0};
    return DRAPE_OK;
}

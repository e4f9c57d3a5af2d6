#include "fit/accumulation.h"

#include "base/core/random.h"
#include "estimate/statistics/draws.h"
#include "fit/model_export.h"

#include <string.h>
#include <time.h>
#include <unistd.h>

Status accumulation_start(PartHeader *header, const Comm *comm)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    header->identity = random_mix(random_mix((uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec) +
                                  (uint64_t)getpid());
    comm_share(comm, &header->identity, sizeof header->identity);
    return comm_agree(comm, header->command_line.status);
}

typedef struct CellCounter {
    const PartialNormals *partial;
    double squares;
} CellCounter;

static void count_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    CellCounter *counter = context;
    const PartialNormals *partial = counter->partial;
    const Subdomain *subdomain = partial->normal.subdomain;
    double squares = 0;
    for (int64_t i = 0; i < points->count; i++)
        squares += points->weight[i] * points->value[i] * points->value[i];
    counter->squares += squares;
    partial_normals_plane(partial, PLANE_POINTS)[box_offset(&subdomain->ghosted.owned, cell)] +=
        (double)points->count;
    model_export_mark_cell(&partial->data_mask, subdomain->space, cell, points);
}

static Status count_points(Observations *data, PartialNormals *partial)
{
    const Comm *comm = data->store->subdomain->comm;
    CellCounter counter = {partial, 0};
    TRY(point_store_visit(data->store, &(CellVisitor){count_cell, &counter}, "mapping the data"));
    data_mask_unite(&partial->data_mask, comm);
    partial->squares = comm_sum(comm, counter.squares);
    return isfinite(partial->squares)
               ? DRAPE_OK
               : REFUSE("the squares of the values overflow; look for stray values, or scale them down");
}

/* The seed keeps the noise of different parts independent, though their rows have the same numbers. */
static Status draw_random_rhs(Adjustment *adjustment, const PartialNormals *partial)
{
    SCOPED(draws_free)
    Draws draws = draws_of(adjustment, DRAW_DATA, partial->rhs_count);
    draws.seed = adjustment->data.store->summary.digest;
    const RhsSource random_rhs = draws_source(&draws);
    for (int64_t k = 0; k < partial->rhs_count; k++)
        TRY(random_rhs.draw(random_rhs.context, k, partial_normals_plane(partial, PLANE_RANDOM_RHS + k)));
    return DRAPE_OK;
}

/* The coefficients that hold the constant, whose B-splines sum to 1. */
static Span lead_span(const Equations *equations)
{
    return equations->layout.terms[equations->sum ? terms_lead(equations->sum->design.terms) : 0];
}

static Status take_equations(Equations *equations, PartialNormals *partial)
{
    double *right_side = partial_normals_plane(partial, PLANE_RIGHT_SIDE);
    const Span lead = lead_span(equations);
    for (int64_t i = 0; i < lead.count; i++)
        span_in(lead, right_side)[i] = 1;
    TRY(equations_multiply(equations, &equations->matrix, right_side,
                           partial_normals_plane(partial, PLANE_WEIGHTS)));
    memcpy(right_side, equations->right_side, (size_t)equations->layout.size * sizeof *right_side);
    const Stencil unused = partial->normal;
    partial->normal = equations->matrix;
    equations->matrix = unused;
    return DRAPE_OK;
}

/* A cycle of a satellite reaches only a few of the coefficients in time, and a survey few of
 * those in space. */
static Box reached_box(const PartialNormals *partial)
{
    const Subdomain *subdomain = partial->normal.subdomain;
    const Box *whole = &subdomain->partition->whole;
    Box cells = {{INT_MAX, INT_MAX, INT_MAX, INT_MAX}, {0}};
    for (Cursor c = box_points(&subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        for (int a = 0; a < MAX_AXES && partial_normals_plane(partial, PLANE_POINTS)[c.ordinal] > 0; a++) {
            cells.low[a] = min64(cells.low[a], c.at[a]);
            cells.high[a] = max64(cells.high[a], c.at[a] + 1);
        }
    }
    Box box = *whole;
    for (int a = 0; a < MAX_AXES; a++) {
        const int64_t low = (int64_t)comm_min(subdomain->comm, (double)cells.low[a]);
        const int64_t high =
            (int64_t)comm_max(subdomain->comm, (double)cells.high[a]) + subdomain->space->axes[a].degree;
        box.low[a] = high > whole->high[a] ? 0 : low;
        box.high[a] = min64(high, whole->high[a]);
    }
    return box;
}

static void describe_points(const Fit *fit, const PartialNormals *partial, PartHeader *header)
{
    const PointSummary *summary = &fit->store.summary;
    const Equations *equations = &fit->estimator.adjustment.data.equations;
    double value_sum = 0;
    const Span lead = lead_span(equations);
    for (int64_t i = 0; i < lead.count; i++)
        value_sum += span_of(lead, equations->right_side)[i];
    memcpy(header->low, summary->low, sizeof header->low);
    memcpy(header->high, summary->high, sizeof header->high);
    header->box = reached_box(partial);
    header->digest = summary->digest;
    header->offset = fit->store.offset;
    header->weight_sum = summary->weight_sum;
    header->value_sum = comm_sum(&fit->model->comm, value_sum);
    header->squares = partial->squares;
    header->common_weight = summary->shape.weight_slot > 0 ? 0 : summary->shape.common_weight;
    header->rhs_count = partial->rhs_count;
}

static Status sum_points(Fit *fit, PartHeader *header, PartialNormals *partial)
{
    Adjustment *adjustment = &fit->estimator.adjustment;
    TRY(observations_assemble(&adjustment->data));
    stopwatch_lap(fit->watch, "assemble");
    TRY(partial_normals_create(partial, &adjustment->data.equations, adjustment->resources.samples));
    TRY(take_equations(&adjustment->data.equations, partial));
    TRY(count_points(&adjustment->data, partial));
    TRY(draw_random_rhs(adjustment, partial));
    stopwatch_lap(fit->watch, "errors");
    describe_points(fit, partial, header);
    return DRAPE_OK;
}

Status accumulation_finish(Fit *fit, PartHeader *header, PartialNormals *partial)
{
    header->row_counts = fit->store.summary.row_counts;
    header->frame = fit->source->frame;
    header->variance_is_known = fit->settings.variance_is_known;
    if (header->row_counts.points > 0)
        TRY(sum_points(fit, header, partial));
    TRY(comm_agree(&fit->model->comm, terms_copy(&header->terms, &fit->model->header.terms)));
    return comm_agree(&fit->model->comm, space_copy(&header->space, &fit->model->header.space));
}

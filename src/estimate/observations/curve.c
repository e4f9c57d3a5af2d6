#include "estimate/observations/curve.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include <math.h>
#include <string.h>

/* Given parameters that lie in [0, 1], and cover this much of it, stand as they are. */
static const double LEAST_COVER = 0.8;

/* A point's place along the curve, before that is scaled to [0, 1]. */
typedef struct Station {
    double distance;
    double point[MAX_COMPONENTS];
} Station;

/* A run of consecutive points. */
typedef struct Stretch {
    double count;
    double sum[MAX_COMPONENTS];
    Station first; /* or, with given parameters, the point of the least one */
    Station last;
} Stretch;

static double step_between(const Curve *curve, const double *from, const double *to)
{
    if (curve->settings.rule == PARAMETER_UNIFORM)
        return 1;
    double square = 0;
    for (int k = 0; k < curve->components; k++)
        square += (to[k] - from[k]) * (to[k] - from[k]);
    const double chord = sqrt(square);
    return curve->settings.rule == PARAMETER_CHORD ? chord : sqrt(chord);
}

static Status read_piece(Curve *curve, int64_t round, int64_t *count)
{
    Source *input = curve->input;
    TRY(source_read(input, round));
    TRY(RESERVE(curve->points, curve->point_capacity, input->batch.rows * curve->builder.shape.width));
    TRY(RESERVE(curve->fates, curve->fate_capacity, input->batch.rows));
    return point_builder_convert(&curve->builder, input, curve->points, count, curve->fates, &(RowCounts){0});
}

/* Goes on to a point, and returns its distance. */
static double walk_to(const Curve *curve, const double *point, Milestone *at)
{
    if (curve->settings.rule == PARAMETER_GIVEN)
        return point[curve->builder.shape.extra_slot];
    at->distance += at->has_point ? step_between(curve, at->point, point) : 0;
    at->has_point = true;
    memcpy(at->point, point, (size_t)curve->components * sizeof *point);
    return at->distance;
}

/* ---- The first pass ---- */

/* Both count their distances from the same start. */
static void join(const Curve *curve, Stretch *stretch, const Stretch *next)
{
    const bool is_ordered = curve->settings.rule != PARAMETER_GIVEN;
    if (stretch->count == 0 || (!is_ordered && next->first.distance < stretch->first.distance))
        stretch->first = next->first;
    if (stretch->count == 0 || next->last.distance >= stretch->last.distance)
        stretch->last = next->last;
    stretch->count += next->count;
    for (int k = 0; k < MAX_COMPONENTS; k++)
        stretch->sum[k] += next->sum[k];
}

static Stretch measure_piece(const Curve *curve, int64_t count)
{
    Stretch stretch = {0};
    Milestone at = {0};
    for (int64_t i = 0; i < count; i++) {
        const double *point = curve->points + i * curve->builder.shape.width;
        Stretch own = {.count = 1, .first.distance = walk_to(curve, point, &at)};
        for (int k = 0; k < curve->components; k++)
            own.sum[k] = own.first.point[k] = point[k];
        own.last = own.first;
        join(curve, &stretch, &own);
    }
    return stretch;
}

/* Every rank follows the pieces of a round in their order, and notes where its own starts. */
static Status measure_round(Curve *curve, int64_t round, Stretch *pieces, Stretch *whole)
{
    const Comm *comm = curve->input->comm;
    int64_t count = 0;
    TRY(comm_agree(comm, read_piece(curve, round, &count)));
    pieces[comm->rank] = measure_piece(curve, count);
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, pieces, sizeof *pieces, MPI_BYTE, comm->mpi);
    for (int rank = 0; rank < comm->size; rank++) {
        Milestone at = {.has_point = whole->count > 0, .distance = whole->last.distance};
        memcpy(at.point, whole->last.point, sizeof at.point);
        if (rank == comm->rank)
            curve->milestones[round] = at;
        if (pieces[rank].count == 0)
            continue;
        if (curve->settings.rule != PARAMETER_GIVEN)
            pieces[rank].last.distance += walk_to(curve, pieces[rank].first.point, &at);
        join(curve, whole, &pieces[rank]);
    }
    return DRAPE_OK;
}

/* From the last point back to the first, unless it repeats that. */
static double closing_step(const Curve *curve, const Stretch *whole)
{
    bool repeats = true;
    for (int k = 0; k < curve->components; k++)
        repeats = repeats && whole->first.point[k] == whole->last.point[k];
    if (!curve->settings.is_closed || repeats)
        return 0;
    if (curve->settings.rule == PARAMETER_GIVEN)
        return (whole->last.distance - whole->first.distance) / (whole->count - 1);
    return step_between(curve, whole->last.point, whole->first.point);
}

static Status conclude(Curve *curve, const Stretch *whole)
{
    const char *name = source_name(curve->input);
    const double extent = whole->last.distance - whole->first.distance;
    if (whole->count < 2)
        return REFUSE("%s: has %s usable point, and a curve needs two; check the columns with 'drape info'",
                      name, whole->count > 0 ? "one" : "no");
    if (extent == 0) {
        return REFUSE("%s: all its points have the same %s, so they make no curve; check --%s", name,
                      curve->settings.rule == PARAMETER_GIVEN ? "parameter" : "place",
                      curve->settings.rule == PARAMETER_GIVEN ? "parameter" : "coords");
    }
    if (!isfinite(extent))
        return REFUSE("%s: the length of its curve is out of range; look for stray points", name);
    const bool stands = curve->settings.rule == PARAMETER_GIVEN && !curve->settings.pins_ends &&
                        whole->first.distance >= 0 && whole->last.distance <= 1 && extent >= LEAST_COVER;
    curve->origin = stands ? 0 : whole->first.distance;
    curve->length = stands ? 1 : extent + closing_step(curve, whole);
    for (int k = 0; k < curve->components; k++) {
        curve->centre[k] = whole->sum[k] / whole->count;
        curve->pins.first[k] = whole->first.point[k] - curve->centre[k];
        curve->pins.last[k] = whole->last.point[k] - curve->centre[k];
    }
    return DRAPE_OK;
}

static Status measure(Curve *curve)
{
    const Source *input = curve->input;
    SCOPED_MEMORY Stretch *pieces = NULL;
    Stretch whole = {0};
    TRY(comm_agree(input->comm, ALLOCATE(pieces, input->comm->size)));
    TRY(comm_agree(input->comm, ALLOCATE(curve->milestones, input->rounds)));
    for (int64_t round = 0; round < input->rounds; round++) {
        log_progress("measuring the curve", (double)round / (double)input->rounds);
        TRY(measure_round(curve, round, pieces, &whole));
    }
    return conclude(curve, &whole);
}

/* ---- The rows of the components ---- */

/* For --orthogonal, the whole point follows these. */
typedef enum RowColumn {
    COLUMN_PARAMETER,
    COLUMN_COMPONENT,
    COLUMN_COORDINATE,
    COLUMN_WEIGHT,
    COLUMN_POINT
} RowColumn;

/* A row that is skipped stays one: without a weight, or without a value. */
static void write_rows(const Curve *curve, const double *point, double parameter, double weight, Batch *batch)
{
    for (int k = 0; k < curve->components; k++, batch->rows++) {
        batch_column(batch, COLUMN_PARAMETER)[batch->rows] = parameter;
        batch_column(batch, COLUMN_COMPONENT)[batch->rows] = k + 0.5;
        batch_column(batch, COLUMN_COORDINATE)[batch->rows] = point[k] - curve->centre[k];
        batch_column(batch, COLUMN_WEIGHT)[batch->rows] = weight;
        for (int c = 0; c < curve->table.extras; c++)
            batch_column(batch, COLUMN_POINT + c)[batch->rows] = point[c] - curve->centre[c];
    }
}

static Status make_rows(void *context, int64_t round, Batch *batch)
{
    Curve *curve = context;
    const PointShape *shape = &curve->builder.shape;
    Milestone at = curve->milestones[round];
    int64_t count = 0;
    TRY(read_piece(curve, round, &count));
    TRY(batch_reserve(batch, curve->table.column_count, curve->input->batch.rows * curve->components));
    const double *point = curve->points;
    for (int64_t row = 0; row < curve->input->batch.rows; row++) {
        if (curve->fates[row] != ROW_USED) {
            write_rows(curve, curve->centre, 0, curve->fates[row] == ROW_FILTERED ? 0 : (double)NAN, batch);
            continue;
        }
        const double parameter = (walk_to(curve, point, &at) - curve->origin) / curve->length;
        write_rows(curve, point, parameter > 1 - 1e-13 ? 1 : parameter, point_weight(shape, point), batch);
        point += shape->width;
    }
    return DRAPE_OK;
}

/* The value is named after all the coordinates, and has their units if they share them. */
static Status describe_rows(Curve *curve)
{
    const Frame *input = &curve->input->frame;
    Frame *frame = &curve->source.frame;
    SCOPED(text_free) Text names = {0};
    bool units_agree = true;
    for (int k = 0; k < curve->components; k++) {
        text_add(&names, "%s%s", k > 0 ? "," : "",
                 input->axes[k].name[0] ? input->axes[k].name : COMPONENT_NAMES[k]);
        units_agree = units_agree && strcmp(input->axes[k].units, input->axes[0].units) == 0;
    }
    frame->components = curve->components;
    string_copy(frame->value.name, NAME_CAPACITY, text_string(&names));
    string_copy(frame->value.units, NAME_CAPACITY, units_agree ? input->axes[0].units : "");
    return names.status;
}

static Status open_rows(Curve *curve)
{
    static const char *const names[COLUMN_POINT + MAX_COMPONENTS] = {"parameter", "component", "coordinate",
                                                                     "weight"};
    const int extras = curve->settings.is_orthogonal ? curve->components : 0;
    const Comm *comm = curve->input->comm;
    curve->table = (Table){.column_count = COLUMN_POINT + extras,
                           .names = names,
                           .make = make_rows,
                           .context = curve,
                           .pieces = curve->input->rounds,
                           .extras = extras};
    const SourceRequest request = {
        .settings.reader = {.coordinates = column_names_first(2), .value = "3", .weight = "4"},
        .table = &curve->table};
    TRY(source_open(&curve->source, comm, &request));
    curve->source.is_advised = true;
    return comm_agree(comm, describe_rows(curve));
}

Status curve_create(Curve *curve, Source *input, const CurveSettings *settings)
{
    *curve = (Curve){.input = input, .settings = *settings, .components = input->frame.count};
    if (input->extras > 0)
        curve->settings.rule = PARAMETER_GIVEN;
    point_builder_create(&curve->builder, input);
    TRY(measure(curve));
    return open_rows(curve);
}

void curve_free(Curve *curve)
{
    source_free(&curve->source);
    memory_release(&curve->points);
    memory_release(&curve->fates);
    memory_release(&curve->milestones);
}

#include "estimate/adjustment/pseudo.h"

#include "base/core/memory.h"

#include <inttypes.h>
#include <string.h>

/* Their default standard deviation, in that of a point. */
static const double DEFAULT_NOISE = 10;

/* The strength of each term of the interpolation, against the data in a cell. */
static const double INTERPOLATION_STRENGTH = 0.1;

/* The weight of a pin against that of all points. */
static const double PIN_STRENGTH = 1e10;

enum { MOST_ROBUST_ROUNDS = 30 };

static Status solve(Adjustment *adjustment)
{
    TRY(adjustment_regularise(adjustment));
    return adjustment_correct(adjustment, adjustment->resources.solver.tolerance, 1);
}

/* Pseudo-observations are never tested, so blunders must not get into them. Huber's weights, while their
 * scale falls. */
static Status resist_blunders(Adjustment *adjustment)
{
    Observations *data = &adjustment->data;
    Weighting *weighting = &data->weighting;
    double last = INFINITY;
    adjustment->wants_scales = true;
    for (int round = 0; round < MOST_ROBUST_ROUNDS; round++) {
        TRY(adjustment_measure(adjustment));
        const double scale = adjustment->misfit.scales.median;
        if (scale == 0 ||
            (scale > 0.9 * last && fabs(adjustment->step) < 0.1 * (double)adjustment->points * scale * scale))
            break;
        weighting->loss = LOSS_HUBER;
        weighting->scale = scale;
        last = scale;
        TRY(adjustment_refer_weights(adjustment));
        TRY(observations_assemble(data));
        TRY(solve(adjustment));
    }
    weighting->loss = LOSS_SQUARES;
    return DRAPE_OK;
}

/* A stiff membrane, which does not overshoot in gaps. */
static Status interpolate(Adjustment *adjustment, const FitSettings *settings)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const Penalty wanted = adjustment->penalty;

    TRY(observations_assemble(&adjustment->data));
    Penalty *penalty = &adjustment->penalty;
    *penalty = settings->widest;
    penalty->kappa = 1e-9 * adjustment->data.weight_sum / space_size(subdomain->space);
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        double trace = 0;
        TRY(comm_agree(subdomain->comm, penalty_trace(penalty, subdomain->space, kind, &trace)));
        penalty->weights[kind] *=
            trace > 0 ? INTERPOLATION_STRENGTH * adjustment->data.weight_sum / trace : 0;
    }
    TRY(solve(adjustment));
    if (settings_seek_blunders(settings))
        TRY(resist_blunders(adjustment));
    adjustment->penalty = wanted;

    adjustment->is_diagnosed = false;
    return DRAPE_OK;
}

/* The sites of the pseudo-observations in a cell: two on each axis, or what its B-splines need. */
static Box sites_in_cell(const Space *space)
{
    Box sites = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < space->count; a++)
        sites.high[a] = min64(max64(divide_up(space->axes[a].size, axis_cells(&space->axes[a])), 2),
                              space->axes[a].degree + 1);
    return sites;
}

typedef struct CellCounts {
    const Box *cells;
    int64_t *counts;
} CellCounts;

static void count_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const CellCounts *counts = context;
    counts->counts[box_offset(counts->cells, cell)] += points->count;
}

static bool has_width(const Space *space, const int64_t cell[MAX_AXES])
{
    for (int a = 0; a < space->count; a++)
        if (space->axes[a].inverse_width[cell[a]] == 0)
            return false;
    return true;
}

static void add_sites(Pseudo *pseudo, const Adjustment *adjustment, const int64_t cell[MAX_AXES],
                      int64_t site_count)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const Space *space = subdomain->space;
    const Box sites = sites_in_cell(space);
    for (Cursor site = box_points(&sites); site.valid; cursor_next(&site)) {
        double *row = pseudo->numbers + pseudo->table.rows++;
        double point[MAX_AXES] = {0};
        for (int a = 0; a < space->count; a++) {
            const Axis *axis = &space->axes[a];
            point[a] = axis->breaks[cell[a]] +
                       ((double)site.at[a] + 0.5) / (double)sites.high[a] / axis->inverse_width[cell[a]];
            row[a * site_count] = point[a];
        }
        row[space->count * site_count] = adjustment->data.store->offset +
                                         space_evaluate(space, &subdomain->ghosted.box,
                                                        adjustment->local.values, point, (int[MAX_AXES]){0});
    }
}

/* A cell counts as empty while it has fewer points than sites. */
static Status fill_empty_cells(Pseudo *pseudo, Adjustment *adjustment)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const Box sites = sites_in_cell(subdomain->space);
    SCOPED_MEMORY int64_t *counts = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(counts, box_volume(&subdomain->cells))));
    TRY(point_store_visit(adjustment->data.store,
                          &(CellVisitor){count_cell, &(CellCounts){&subdomain->cells, counts}}, "counting"));
    const PartialNormals *sums = adjustment->data.partial;
    for (Cursor cell = box_points(&subdomain->cells); sums && cell.valid; cursor_next(&cell))
        counts[cell.ordinal] = (int64_t)partial_normals_plane(
            sums, PLANE_POINTS)[box_offset(&subdomain->ghosted.owned, cell.at)];
    int64_t site_count = 0;
    for (int64_t i = 0; i < box_volume(&subdomain->cells); i++)
        site_count += counts[i] < box_volume(&sites) ? box_volume(&sites) : 0;
    TRY(comm_agree(subdomain->comm, ALLOCATE(pseudo->numbers, (subdomain->space->count + 1) * site_count)));
    pseudo->table = (Table){.column_count = subdomain->space->count + 1, .columns = pseudo->columns};
    for (int k = 0; k <= subdomain->space->count; k++)
        pseudo->columns[k] = pseudo->numbers + k * site_count;
    for (Cursor cell = box_points(&subdomain->cells); cell.valid; cursor_next(&cell))
        if (counts[cell.ordinal] < box_volume(&sites) && has_width(subdomain->space, cell.at))
            add_sites(pseudo, adjustment, cell.at, site_count);
    return DRAPE_OK;
}

/* A file whose columns have the names of the data's is read as the data are; any other by its
 * first columns. */
static Status open_source(Pseudo *pseudo, const Source *data, bool by_name)
{
    static const char *const value_columns[MAX_AXES] = {"2", "3", "4", "5"};
    const int axes = data->frame.count;
    const bool is_file = pseudo->table.column_count == 0;
    ReaderSettings *reader = &pseudo->input.reader;
    reader->coordinates = column_names_first(axes);
    for (int a = 0; a < axes && by_name; a++)
        string_copy(reader->coordinates.names[a], NAME_CAPACITY, data->frame.axes[a].name);
    reader->value = by_name ? data->frame.value.name : value_columns[axes - 1];
    source_free(&pseudo->source);
    const SourceRequest request = {.settings = pseudo->input,
                                   .paths = &pseudo->path.data,
                                   .path_count = is_file,
                                   .table = is_file ? NULL : &pseudo->table,
                                   .like = is_file ? &data->frame : NULL};
    return source_open(&pseudo->source, data->comm, &request);
}

static Status open_file(Pseudo *pseudo, const Source *data, const char *path)
{
    pseudo->input.reader.time_units = data->request.settings.reader.time_units;
    pseudo->input.crs = data->request.settings.crs;
    pseudo->input.direction = data->request.settings.direction;
    text_add(&pseudo->path, "%s", path);
    TRY(comm_agree(data->comm, pseudo->path.status));
    if (data->frame.value.name[0] == '\0' || open_source(pseudo, data, true) != DRAPE_OK)
        TRY(open_source(pseudo, data, false));
    if (pseudo->source.frame.dated && !data->frame.dated)
        return REFUSE("%s: has dated time, and the data have none; give it plain numbers", path);
    return DRAPE_OK;
}

static Status place(Pseudo *pseudo, const PointStore *data, double budget)
{
    PointBuilder builder;
    point_builder_create(&builder, &pseudo->source);
    memcpy(builder.region, data->builder.region, sizeof builder.region);
    TRY(point_store_summarise(&pseudo->store, &pseudo->source, &builder, pseudo->path.length > 0, budget));
    if (pseudo->path.length > 0 && pseudo->store.summary.row_counts.points == 0)
        return REFUSE("%s: none of its %" PRId64 " rows is a point inside the region; check its columns",
                      pseudo->path.data, pseudo->store.summary.row_counts.rows);
    return point_store_place(&pseudo->store, data->subdomain, NULL, data->offset, budget);
}

static Status assemble(Pseudo *pseudo, Adjustment *adjustment)
{
    TRY(place(pseudo, adjustment->data.store, adjustment->resources.point_bytes / 4));
    TRY(observations_create(&adjustment->pseudo, &pseudo->store, pseudo->store.subdomain, NULL, NULL));
    return observations_assemble(&adjustment->pseudo);
}

static Status set_noise(Pseudo *pseudo, double noise)
{
    pseudo->input.noise = noise;
    return error_locate(point_builder_check_noise(noise), "the noise %g of the pseudo-observations", noise);
}

Status pseudo_create(Pseudo *pseudo, const FitSettings *settings, Adjustment *adjustment)
{
    const PointStore *data = adjustment->data.store;
    const double usual_noise = sqrt((double)data->summary.row_counts.points / data->summary.weight_sum);
    TRY(set_noise(pseudo, settings->pseudo_noise > 0 ? settings->pseudo_noise : DEFAULT_NOISE * usual_noise));
    if (string_is_one_of(settings->pseudo, "auto")) {
        TRY(interpolate(adjustment, settings));
        TRY(fill_empty_cells(pseudo, adjustment));
        TRY(open_source(pseudo, data->source, false));
    } else {
        TRY(open_file(pseudo, data->source, settings->pseudo));
    }
    return assemble(pseudo, adjustment);
}

Status pseudo_pin(Pseudo *pseudo, const Pins *pins, Adjustment *adjustment)
{
    const PointStore *data = adjustment->data.store;
    const int64_t components = data->source->frame.components;
    const int64_t rows = 2 * components;
    TRY(comm_agree(data->source->comm, ALLOCATE(pseudo->numbers, 3 * rows)));
    for (int64_t row = 0; row < rows; row++) {
        pseudo->numbers[row] = row >= components;
        pseudo->numbers[rows + row] = (double)(row % components) + 0.5;
        pseudo->numbers[2 * rows + row] = (row < components ? pins->first : pins->last)[row % components];
    }
    for (int k = 0; k < 3; k++)
        pseudo->columns[k] = pseudo->numbers + k * rows;
    pseudo->table = (Table){
        .column_count = 3, .columns = pseudo->columns, .rows = data->source->comm->rank == 0 ? rows : 0};
    TRY(set_noise(pseudo, 1 / sqrt(PIN_STRENGTH * data->summary.weight_sum)));
    TRY(open_source(pseudo, data->source, false));
    return assemble(pseudo, adjustment);
}

void pseudo_free(Pseudo *pseudo)
{
    point_store_free(&pseudo->store);
    source_free(&pseudo->source);
    text_free(&pseudo->path);
    memory_release(&pseudo->numbers);
}

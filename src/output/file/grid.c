#include "output/file/grid.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "geo/grid_mapping.h"
#include "output/file/geotiff.h"
#include "output/file/table.h"

#include <stdio.h>

enum { NETCDF_PIECE_NODES = 1 << 17, TABLE_PIECE_NODES = 1 << 15 };

/* The layers of the field come first, and the figures of its intervals after them. */
enum { MOST_LAYERS = LAYER_COUNT + MOST_INTERVAL_FIGURES };

/* The slabs of the lattice, dealt to the ranks in rounds. */
typedef struct Rounds {
    const GridJob *job;
    const Comm *comm;
    Slabs slabs;
    int64_t count;
    Box box; /* this rank's in the current round */
    double *layers[MOST_LAYERS];
    double *figures;
    int64_t capacity;
} Rounds;

static const ModelHeader *header_of(const GridJob *job)
{
    return field_header(job->field);
}

static const Intervals *intervals_of(const GridJob *job)
{
    return &job->field->products[0].intervals;
}

static int layer_count(const GridJob *job)
{
    return (int)field_layers(job->field) + intervals_of(job)->count;
}

static Quantity layer_quantity(const GridJob *job, int layer)
{
    const Quantity value = field_quantity(job->field);
    const Sampling sampling = field_sampling(job->field);
    const int own_layers = (int)field_layers(job->field);
    if (layer >= own_layers)
        return intervals_quantity(intervals_of(job), layer - own_layers, &value);
    if (layer == LAYER_VALUE)
        return value;
    if (layer == LAYER_SIGMA)
        return cf_sampled_sigma_quantity(&value, &sampling);
    Quantity verdict = {.name = "significant"};
    snprintf(verdict.long_name, NAME_CAPACITY, "whether the difference is significant at level %g",
             job->field->settings.alpha);
    return verdict;
}

/* Of the models in turn, the newer first. */
static void add_histories(const GridJob *job, Text *text)
{
    for (int k = 0; k < job->field->operands; k++)
        text_add(text, "%s%s", k > 0 ? "\n" : "", text_string(&job->field->products[k].header->history));
}

static Rounds rounds_of(const GridJob *job, const Comm *comm, int64_t most_nodes)
{
    const Slabs slabs = field_pieces(job->field, job->lattice, most_nodes);
    return (Rounds){.job = job, .comm = comm, .slabs = slabs, .count = divide_up(slabs.count, comm->size)};
}

static void rounds_free(Rounds *rounds)
{
    memory_release(&rounds->figures);
}

static Status list_layers(Rounds *rounds)
{
    const Field *field = rounds->job->field;
    const Intervals *intervals = intervals_of(rounds->job);
    const int own_layers = (int)field_layers(field);
    const int64_t count = box_volume(&rounds->box);
    for (int layer = 0; layer < own_layers; layer++)
        rounds->layers[layer] = field->layers[layer].values;
    TRY(RESERVE(rounds->figures, rounds->capacity, intervals->count * count));
    for (int k = 0; k < intervals->count && count > 0; k++) {
        double *figures = rounds->figures + k * count;
        intervals_find(intervals, k, count, rounds->layers[LAYER_VALUE], rounds->layers[LAYER_SIGMA],
                       figures);
        rounds->layers[own_layers + k] = figures;
    }
    return DRAPE_OK;
}

static Status evaluate_round(Rounds *rounds, int64_t round)
{
    log_progress("gridding", (double)round / (double)rounds->count);
    rounds->box = slabs_get(&rounds->slabs, round * rounds->comm->size + rounds->comm->rank);
    TRY(field_evaluate(rounds->job->field, rounds->job->lattice, &rounds->box));
    return comm_agree(rounds->comm, list_layers(rounds));
}

static Status write_table(const GridJob *job, const Target *target)
{
    const Frame *frame = &header_of(job)->frame;
    TableSpec spec = {.frame = *frame, .shows_dates = true};
    table_spec_coordinates(&spec);
    for (int layer = 0; layer < layer_count(job); layer++) {
        const Quantity quantity = layer_quantity(job, layer);
        table_spec_quantity(&spec, &quantity);
    }
    SCOPED(rounds_free) Rounds rounds = rounds_of(job, target->comm, TABLE_PIECE_NODES);
    SCOPED(table_free) TableWriter table = {0};
    SCOPED_MEMORY double *nodes = NULL;
    TRY(comm_agree(target->comm, ALLOCATE(nodes, (int64_t)frame->count * TABLE_PIECE_NODES)));
    TRY(table_begin(&table, target, &spec));
    for (int64_t round = 0; round < rounds.count; round++) {
        TRY(evaluate_round(&rounds, round));
        const double *columns[MAX_AXES + MOST_LAYERS];
        lattice_list_nodes(job->lattice, &rounds.box, nodes, columns);
        for (int layer = 0; layer < MOST_LAYERS; layer++)
            columns[frame->count + layer] = rounds.layers[layer];
        TRY(table_add(&table, box_volume(&rounds.box), columns));
    }
    return table_finish(&table);
}

static void widen_range(double range[2], const double *values, int64_t count)
{
    double least = range[0];
    double most = range[1];
    for (int64_t i = 0; i < count; i++) {
        if (values[i] < least)
            least = values[i];
        if (values[i] > most)
            most = values[i];
    }
    range[0] = least;
    range[1] = most;
}

static double written_position(const Frame *frame, int axis, double position)
{
    return frame_is_dated(frame, axis) ? days_from_years(frame->calendar, position) : position;
}

/* GMT takes a pixel grid's region from actual_range, so there it holds the outer edges. */
static int define_axis(NcWriter *writer, const GridJob *job, int a, int *dimension)
{
    const Frame *frame = &header_of(job)->frame;
    const Lattice *lattice = job->lattice;
    *dimension = nc_writer_dimension(writer, frame_axis_name(frame, a), lattice->box.high[a]);
    const int variable = nc_writer_variable(writer, frame_axis_name(frame, a), 1, dimension);
    cf_describe_axis(writer, variable, frame, a);
    double range[2] = {INFINITY, -INFINITY};
    widen_range(range, lattice->nodes[a], lattice->box.high[a]);
    const double margin = lattice->is_pixel[a] ? lattice->step[a] / 2 : 0;
    range[0] = written_position(frame, a, range[0] - margin);
    range[1] = written_position(frame, a, range[1] + margin);
    nc_writer_numbers(writer, variable, "actual_range", 2, range);
    return variable;
}

static Status write_axis(NcWriter *writer, const GridJob *job, int a, int variable)
{
    const int64_t count = job->lattice->box.high[a];
    SCOPED_MEMORY double *positions = NULL;
    TRY(comm_agree(writer->comm, ALLOCATE(positions, count)));
    for (int64_t i = 0; i < count; i++)
        positions[i] = written_position(&header_of(job)->frame, a, job->lattice->nodes[a][i]);
    return nc_writer_put_shared(writer, variable, count, positions);
}

static Status begin_netcdf(NcWriter *writer, const GridJob *job, const Target *target,
                           int layers[MOST_LAYERS])
{
    const ModelHeader *header = header_of(job);
    int dimensions[MAX_AXES] = {0};
    int axes[MAX_AXES] = {0};
    const Crs crs = field_system(job->field);
    for (int a = 0; a < header->frame.count; a++)
        axes[a] = define_axis(writer, job, a, &dimensions[a]);
    for (int layer = 0; layer < layer_count(job); layer++) {
        const Quantity quantity = layer_quantity(job, layer);
        layers[layer] = nc_writer_variable(writer, quantity.name, header->frame.count, dimensions);
        cf_describe_value(writer, layers[layer], &quantity);
        grid_mapping_attach(writer, layers[layer], &crs);
    }
    SCOPED(text_free) Text others = {0};
    for (int layer = LAYER_SIGMA; layer < layer_count(job); layer++) {
        const Quantity quantity = layer_quantity(job, layer);
        text_add(&others, "%s%s", layer > LAYER_SIGMA ? " " : "", quantity.name);
    }
    if (others.length > 0)
        nc_writer_text(writer, layers[LAYER_VALUE], "ancillary_variables", text_string(&others));
    if (field_layers(job->field) > LAYER_SIGNIFICANT)
        TRY(cf_describe_flags(writer, layers[LAYER_SIGNIFICANT], (const char *[]){"no", "yes"}, 2));
    SCOPED(text_free) Text history = {0};
    add_histories(job, &history);
    grid_mapping_write(writer, &crs);
    cf_describe_file(writer, text_string(&target->command_line), text_string(&history));
    nc_writer_integer(writer, NC_GLOBAL, "node_offset", job->lattice->is_pixel[0]);
    TRY(nc_writer_begin_data(writer));
    for (int a = 0; a < header->frame.count; a++)
        TRY(write_axis(writer, job, a, axes[a]));
    return DRAPE_OK;
}

static Status write_netcdf(const GridJob *job, const Target *target)
{
    SCOPED(rounds_free) Rounds rounds = rounds_of(job, target->comm, NETCDF_PIECE_NODES);
    SCOPED(nc_writer_free) NcWriter writer = {0};
    int variables[MOST_LAYERS] = {0};
    const int layers = layer_count(job);
    double ranges[MOST_LAYERS][2];
    for (int layer = 0; layer < MOST_LAYERS; layer++) {
        ranges[layer][0] = INFINITY;
        ranges[layer][1] = -INFINITY;
    }
    TRY(nc_writer_create(&writer, target->comm, &target->file));
    TRY(begin_netcdf(&writer, job, target, variables));
    for (int64_t round = 0; round < rounds.count; round++) {
        TRY(evaluate_round(&rounds, round));
        for (int layer = 0; layer < layers; layer++) {
            const double *values = rounds.layers[layer];
            if (values)
                widen_range(ranges[layer], values, box_volume(&rounds.box));
            TRY(nc_writer_put(&writer, variables[layer], header_of(job)->frame.count, &rounds.box, values));
        }
    }
    for (int layer = 0; layer < layers; layer++) {
        const double least = comm_min(target->comm, ranges[layer][0]);
        const double most = comm_max(target->comm, ranges[layer][1]);
        if (least <= most)
            nc_writer_numbers(&writer, variables[layer], "actual_range", 2, (double[]){least, most});
    }
    return nc_writer_close(&writer);
}

static Status write_geotiff(const GridJob *job, const Target *target)
{
    Frame frame = header_of(job)->frame;
    frame.crs = field_system(job->field);
    Quantity layers[MOST_LAYERS];
    for (int layer = 0; layer < layer_count(job); layer++)
        layers[layer] = layer_quantity(job, layer);
    SCOPED(rounds_free) Rounds rounds = rounds_of(job, target->comm, NETCDF_PIECE_NODES);
    SCOPED(geotiff_free) GeoTiff tiff = {0};
    SCOPED(text_free) Text history = {0};
    text_add(&history, "%s\n", text_string(&target->command_line));
    add_histories(job, &history);
    TRY(geotiff_begin(&tiff, target, job->lattice, &frame, layers, layer_count(job), text_string(&history)));
    for (int64_t round = 0; round < rounds.count; round++) {
        TRY(evaluate_round(&rounds, round));
        for (int layer = 0; layer < layer_count(job); layer++)
            TRY(geotiff_put(&tiff, layer, &rounds.box, rounds.layers[layer]));
    }
    return geotiff_finish(&tiff);
}

static Status check_monotonic(const GridJob *job, int a)
{
    const double *nodes = job->lattice->nodes[a];
    for (int64_t i = 1; i < job->lattice->box.high[a]; i++) {
        if (!((nodes[i] - nodes[i - 1]) * copysign(1, nodes[1] - nodes[0]) > 0)) {
            return REFUSE("the nodes of %s must all rise or all fall in a NetCDF grid; sort --at and drop "
                          "repeats, or write CSV",
                          frame_axis_name(&header_of(job)->frame, a));
        }
    }
    return DRAPE_OK;
}

Status grid_write(const GridJob *job, const Target *target)
{
    const bool is_netcdf = target->format == TARGET_NETCDF;
    const double least_bytes_per_node = target->format != TARGET_CSV
                                            ? 8.0 * layer_count(job)
                                            : 4.0 * (header_of(job)->frame.count + layer_count(job));
    double bytes = least_bytes_per_node * (double)box_volume(&job->lattice->box);
    for (int a = 0; a < header_of(job)->frame.count && is_netcdf; a++) {
        TRY(check_monotonic(job, a));
        bytes += sizeof(double) * (double)job->lattice->box.high[a];
    }
    TRY(target_require_space(target, bytes, "use a larger --step or a smaller --region"));
    TRY(field_prepare(job->field, job->lattice));
    if (target->format == TARGET_GEOTIFF)
        return write_geotiff(job, target);
    return is_netcdf ? write_netcdf(job, target) : write_table(job, target);
}

#include "product/field.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/math/distributions.h"
#include "product/match.h"

#include <inttypes.h>

static const Comm *comm_of(const Field *field)
{
    return field->products[0].comm;
}

static void pair_products(Field *field)
{
    Product *newer = &field->products[0];
    Product *older = &field->products[1];
    if (newer->has_errors && older->has_errors)
        return;
    if (!field->settings.products[0].errors_are_chosen)
        log_warning("%s has no errors, so neither has the difference, and its significance is not tested",
                    (newer->has_errors ? older : newer)->file->file.path);
    newer->has_errors = false;
    older->has_errors = false;
}

Status field_create(Field *field, const Comm *comm, const ModelFile *files, int count,
                    const FieldSettings *settings)
{
    assert(count >= 1 && count <= MAX_OPERANDS);
    *field = (Field){.settings = *settings, .operands = count};
    if (count == 2)
        TRY(comm_agree(comm, match_models(&files[1].header.frame, files[1].file.path, &files[0].header,
                                          files[0].file.path)));
    for (int k = 0; k < count; k++) {
        TRY(product_create(&field->products[k], comm, &files[k], &settings->products[k], USE_LATTICES));
        if (settings->max_distances[k] > 0) {
            const Status status =
                distance_mask_create(&field->distance_masks[k], &files[k], settings->max_distances[k]);
            TRY(comm_agree(comm, setting_blame(&settings->max_distance_label, status)));
        }
    }
    if (count == 2 && !settings->ignores_datums)
        TRY(comm_agree(comm,
                       datum_change_create(&field->datum_change, &field->products[1], &field->products[0])));
    if (count == 2)
        pair_products(field);
    TRY(mask_read(&field->mask, comm, field_header(field), &settings->mask));
    if (mask_exists(&field->mask))
        TRY(comm_agree(comm, mask_index(&field->mask)));
    return DRAPE_OK;
}

Field field_of_model(const Model *model)
{
    return (Field){.settings.max_sigma = INFINITY, .operands = 1, .products = {product_of_model(model)}};
}

static bool spans_period(Interval interval)
{
    return interval.period > 0 && interval.high - interval.low >= interval.period;
}

/* The part of one axis that both models cover. A longitude of the older model is first shifted by whole
 * turns, to lie nearest to the newer one. */
static Status find_shared_bounds(const Field *field, int a, Interval *shared)
{
    const Interval newer = model_interval(field->products[0].header, a);
    const Interval older = model_interval(field->products[1].header, a);
    *shared = newer;
    if (spans_period(older))
        return DRAPE_OK;
    const double apart = (newer.low + newer.high - older.low - older.high) / 2;
    const double shift = older.period > 0 ? older.period * round(apart / older.period) : 0;
    shared->low = older.low + shift;
    shared->high = older.high + shift;
    if (spans_period(newer))
        return DRAPE_OK;
    shared->low = fmax(shared->low, newer.low);
    shared->high = fmin(shared->high, newer.high);
    if (shared->low < shared->high)
        return DRAPE_OK;
    const Frame *frame = &field_header(field)->frame;
    SCOPED(text_free) Text ranges = {0};
    frame_describe_range(frame, a, older.low, older.high, &ranges);
    text_add(&ranges, ", and the new one ");
    frame_describe_range(frame, a, newer.low, newer.high, &ranges);
    return REFUSE("the models do not overlap: the old one has %s; check their systems", text_string(&ranges));
}

Status field_default_bounds(const Field *field, LatticeSettings *settings)
{
    if (field->operands == 1)
        return DRAPE_OK;
    for (int a = 0; a < field_header(field)->frame.count; a++) {
        Interval shared;
        TRY(find_shared_bounds(field, a, &shared));
        lattice_settings_default_bounds(settings, a, shared);
    }
    return DRAPE_OK;
}

Quantity field_quantity(const Field *field)
{
    Quantity quantity = measure_quantity(&field->products[0].measure, &field_header(field)->frame);
    if (field->operands == 1)
        return quantity;
    SCOPED(text_free) Text title = {0};
    text_add(&title, "difference of %s, new less old", quantity.long_name);
    string_copy(quantity.long_name, NAME_CAPACITY, text_string(&title));
    quantity.standard_name[0] = '\0';
    quantity.direction = DIRECTION_UNSTATED;
    return quantity;
}

Crs field_system(const Field *field)
{
    const Measure change = {.is_change = true};
    return measure_system(field->operands == 1 ? &field->products[0].measure : &change, field_header(field));
}

Sampling field_sampling(const Field *field)
{
    const Sampling *newer = &field->products[0].sampling;
    const Sampling *older = &field->products[1].sampling;
    const Sampling *worse = older->samples > 0 && older->accuracy >= newer->accuracy ? older : newer;
    return field->products[0].has_errors ? *worse : (Sampling){0};
}

Slabs field_pieces(const Field *field, const Lattice *lattice, int64_t most_nodes)
{
    Slabs slabs = slabs_of(&lattice->box, most_nodes);
    for (int k = 0; k < field->operands; k++) {
        const Product *product = &field->products[k];
        const Slabs own =
            product->model ? slabs : lattice_pieces(lattice, product->file, product->has_errors, most_nodes);
        slabs = own.count > slabs.count ? own : slabs;
    }
    return slabs;
}

/* Room to test the columns of a piece against the mask. */
typedef struct MaskColumn {
    double *y;
    int *windings;
    bool *inside;
} MaskColumn;

static void column_free(MaskColumn *column)
{
    free(column->y);
    free(column->windings);
    free(column->inside);
}

static Status column_create(MaskColumn *column, const Mask *mask, const Lattice *lattice, const Box *piece)
{
    const int64_t rows = box_extent(piece, 1);
    TRY(ALLOCATE(column->y, rows));
    for (int64_t j = 0; j < rows; j++)
        column->y[j] = interval_admit(&mask->region[1], lattice->nodes[1][piece->low[1] + j]);
    TRY(ALLOCATE(column->windings, 2 * rows));
    return ALLOCATE(column->inside, rows);
}

static void column_test(const MaskColumn *column, const Mask *mask, double x, int64_t rows)
{
    mask_test_column(mask, interval_admit(&mask->region[0], x), column->y, rows, column->windings,
                     column->inside);
}

static Status check_mask_meets(const Field *field, const Lattice *lattice)
{
    const Comm *comm = comm_of(field);
    const int64_t rows = lattice->box.high[1];
    SCOPED(column_free) MaskColumn column = {0};
    TRY(comm_agree(comm, column_create(&column, &field->mask, lattice, &lattice->box)));
    bool meets = false;
    for (int64_t i = comm->rank; i < lattice->box.high[0] && !meets; i += comm->size) {
        column_test(&column, &field->mask, lattice->nodes[0][i], rows);
        for (int64_t j = 0; j < rows; j++)
            meets = meets || column.inside[j];
    }
    return comm_any(comm, meets)
               ? DRAPE_OK
               : mask_refuse_miss(&field->mask, field_header(field), "every node in the model's region");
}

Status field_prepare(Field *field, const Lattice *lattice)
{
    if (field->operands == 2)
        TRY(error_locate(lattice_check_overlap(lattice, field->products[1].header), "%s",
                         field->products[1].file->file.path));
    if (mask_exists(&field->mask))
        TRY(check_mask_meets(field, lattice));
    for (int k = 0; k < field->operands; k++)
        TRY(product_prepare(&field->products[k]));
    return DRAPE_OK;
}

/* The two fits are taken as independent. */
static Status subtract_older(Field *field, int64_t count)
{
    LatticeValues *layers = field->layers;
    double *values = layers[LAYER_VALUE].values;
    const bool is_bearing = field->products[0].measure.kind == MEASURE_ASPECT;
    for (int64_t i = 0; i < count; i++) {
        values[i] -= field->older[LAYER_VALUE].values[i];
        values[i] = is_bearing ? remainder(values[i], 360) : values[i];
    }
    if (field_layers(field) < LAYER_COUNT)
        return DRAPE_OK;
    TRY(RESERVE(layers[LAYER_SIGNIFICANT].values, layers[LAYER_SIGNIFICANT].capacity, count));
    const double critical = normal_critical_value(field->settings.alpha);
    for (int64_t i = 0; i < count; i++) {
        double *sigma = &layers[LAYER_SIGMA].values[i];
        *sigma = hypot(*sigma, field->older[LAYER_SIGMA].values[i]);
        layers[LAYER_SIGNIFICANT].values[i] =
            isnan(values[i]) ? (double)NAN : fabs(values[i]) > critical * *sigma;
    }
    return DRAPE_OK;
}

/* Blanks a node, and those that follow it `stride` apart. Returns how many had a value. */
static int64_t blank(const Field *field, int64_t first, int64_t stride, int64_t end)
{
    const Layer layers = field_layers(field);
    int64_t count = 0;
    for (int64_t i = first; i < end; i += stride) {
        count += !isnan(field->layers[LAYER_VALUE].values[i]);
        for (Layer layer = 0; layer < layers; layer++)
            field->layers[layer].values[i] = NAN;
    }
    return count;
}

static Status apply_mask(const Field *field, const Lattice *lattice, const Box *piece)
{
    SCOPED(column_free) MaskColumn column = {0};
    TRY(column_create(&column, &field->mask, lattice, piece));
    const int64_t columns = box_extent(piece, 0);
    const int64_t rows = box_extent(piece, 1);
    const int64_t volume = box_volume(piece);
    for (int64_t i = 0; i < columns; i++) {
        column_test(&column, &field->mask, lattice->nodes[0][piece->low[0] + i], rows);
        for (int64_t j = 0; j < rows; j++)
            if (!column.inside[j])
                blank(field, j * columns + i, columns * rows, volume);
    }
    return DRAPE_OK;
}

static void apply_distance_mask(Field *field, const DistanceMask *distance_mask, const Lattice *lattice,
                                const Box *piece)
{
    const bool has_rows = !isinf(distance_mask->region[1].low);
    const int64_t columns = box_extent(piece, 0);
    const int64_t rows = has_rows ? box_extent(piece, 1) : 1;
    const int64_t volume = box_volume(piece);
    for (int64_t j = 0; j < rows; j++) {
        const double y =
            has_rows ? interval_admit(&distance_mask->region[1], lattice->nodes[1][piece->low[1] + j]) : 0;
        if (isnan(y))
            continue;
        distance_mask_move_to(distance_mask, y);
        for (int64_t i = 0; i < columns; i++) {
            const double x = interval_admit(&distance_mask->region[0], lattice->nodes[0][piece->low[0] + i]);
            if (!isnan(x) && !distance_mask_holds(distance_mask, x))
                field->blanked += blank(field, j * columns + i, columns * rows, volume);
        }
    }
}

static bool has_limits(const Field *field)
{
    return field->distance_masks[0].distance > 0 || isfinite(field->settings.max_sigma);
}

static Status finish_piece(Field *field, const Lattice *lattice, const Box *piece)
{
    const int64_t count = box_volume(piece);
    if (count == 0)
        return DRAPE_OK;
    if (field->operands == 2) {
        TRY(datum_change_apply(&field->datum_change, lattice, piece, field->older[LAYER_VALUE].values));
        TRY(subtract_older(field, count));
    }
    if (mask_exists(&field->mask))
        TRY(apply_mask(field, lattice, piece));
    if (!has_limits(field))
        return DRAPE_OK;
    for (int k = 0; k < field->operands && field->distance_masks[k].distance > 0; k++)
        apply_distance_mask(field, &field->distance_masks[k], lattice, piece);
    for (int64_t i = 0; i < count; i++) {
        if (isfinite(field->settings.max_sigma) &&
            field->layers[LAYER_SIGMA].values[i] > field->settings.max_sigma)
            field->blanked += blank(field, i, 1, i + 1);
        field->kept += !isnan(field->layers[LAYER_VALUE].values[i]);
    }
    return DRAPE_OK;
}

Status field_evaluate(Field *field, const Lattice *lattice, const Box *piece)
{
    for (int k = 0; k < field->operands; k++)
        TRY(product_on_lattice(&field->products[k], lattice, piece, k == 0 ? field->layers : field->older));
    return comm_agree(comm_of(field), finish_piece(field, lattice, piece));
}

void field_summarise(const Field *field, bool has_summary)
{
    const int64_t blanked = comm_count(comm_of(field), field->blanked);
    const int64_t kept = comm_count(comm_of(field), field->kept);
    if (has_limits(field) && has_summary)
        log_summary("blanked       %" PRId64 " of %" PRId64 " nodes, for their distance or error", blanked,
                    blanked + kept);
    if (has_limits(field) && kept == 0)
        log_warning("no node is left; raise --max-distance or --max-sigma");
    const Sampling sampling = field_sampling(field);
    sampling_announce(&sampling, has_summary);
}

void field_free(Field *field)
{
    for (int k = 0; k < MAX_OPERANDS; k++) {
        product_free(&field->products[k]);
        distance_mask_free(&field->distance_masks[k]);
    }
    for (Layer layer = 0; layer < LAYER_COUNT; layer++) {
        lattice_values_free(&field->layers[layer]);
        lattice_values_free(&field->older[layer]);
    }
    mask_free(&field->mask);
    datum_change_free(&field->datum_change);
}

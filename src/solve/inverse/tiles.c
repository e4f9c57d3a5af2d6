#include "solve/inverse/tiles.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/interrupt.h"
#include "base/petsc/profiling.h"
#include "solve/inverse/accuracy.h"
#include "solve/inverse/dissection.h"
#include "solve/inverse/tile_size.h"

#include <string.h>

/* The relative error of 95 % of the standard errors. */
static const double GOOD_ENOUGH = 0.045;

typedef struct Tile {
    Box cells; /* those of the rank */

    Dissection dissection;
    Front root;
    Folded inverse;
    Blend blend;
} Tile;

static IndexSpace index_space_of_tile(const Tiles *tiles, const int64_t tile[MAX_AXES])
{
    const Space *space = tiles->subdomain->space;
    const Box all = space_cells(space);
    const Box cells = tiling_cells(&tiles->settings.tiling, tile, &all);
    IndexSpace indices = index_space_of(tiles->subdomain);
    for (int a = 0; a < MAX_AXES; a++) {
        const Axis *axis = &space->axes[a];
        if (tiles->settings.tiling.spans[a] == axis->spans)
            continue;
        const int64_t low = cells.low[a] - tiles->settings.margin[a];
        const int64_t high = cells.high[a] + axis->degree + tiles->settings.margin[a];
        indices.box.low[a] = axis->periodic ? low : max64(low, 0);
        indices.box.high[a] = axis->periodic ? high : min64(high, axis->size);
        indices.wraps[a] = false;
    }
    return indices;
}

/* With the coefficients that its equations reach. */
static IndexSpace surround(const Tiles *tiles, IndexSpace indices)
{
    const Box wider = subdomain_widen(tiles->subdomain->space, &indices.box, indices.stencil_width);
    for (int a = 0; a < MAX_AXES; a++) {
        indices.box.low[a] = indices.wraps[a] ? indices.box.low[a] : wider.low[a];
        indices.box.high[a] = indices.wraps[a] ? indices.box.high[a] : wider.high[a];
    }
    return indices;
}

static int64_t vector_count(const Tiles *tiles)
{
    return tiles->settings.samples * tiles->settings.parts;
}

Status tiles_create(Tiles *tiles, const Subdomain *subdomain, const TileSettings *settings)
{
    *tiles = (Tiles){.subdomain = subdomain, .settings = *settings};
    if (tiles->settings.tiling.spans[0] == 0)
        tiles->settings.tiling =
            tiles_choose(subdomain->space, subdomain->stencil_width, tiles->settings.margin);
    const Box numbers = tiling_tiles(&tiles->settings.tiling, &subdomain->cells);
    Box all = {0};
    if (box_volume(&numbers) > 0) {
        int64_t last[MAX_AXES];
        box_index(&numbers, box_volume(&numbers) - 1, last);
        all = surround(tiles, index_space_of_tile(tiles, last)).box;
        const IndexSpace first = surround(tiles, index_space_of_tile(tiles, numbers.low));
        memcpy(all.low, first.box.low, sizeof all.low);
    }
    TRY(ghosted_box_create(&tiles->ghosted, subdomain->comm, subdomain->partition, &all));
    TRY(comm_agree(subdomain->comm, ALLOCATE(tiles->buffer, box_volume(&all))));
    return comm_agree(subdomain->comm, ALLOCATE(tiles->vectors, vector_count(tiles) * box_volume(&all)));
}

static float *stored_vector(const Tiles *tiles, int64_t number)
{
    return tiles->vectors + number * box_volume(&tiles->ghosted.box);
}

Status tiles_keep(Tiles *tiles, int64_t sample, int64_t part, const double *x)
{
    const int64_t count = box_volume(&tiles->ghosted.box);
    float *stored = stored_vector(tiles, part * tiles->settings.samples + sample);
    TRY(halo_exchange(&tiles->ghosted, x, tiles->buffer));
    for (int64_t i = 0; i < count; i++)
        stored[i] = (float)(tiles->settings.scale * tiles->buffer[i]);
    return DRAPE_OK;
}

/* The first stored vectors, as the rows of a new matrix over a box. */
static Status load_vectors(const Tiles *tiles, const Box *box, int64_t count, Matrix *to)
{
    const double scale = 1 / tiles->settings.scale;
    const int64_t length = box_extent(box, 0);
    TRY(matrix_create(to, count, box_volume(box)));
    for (Cursor row = box_rows(box); row.valid; cursor_next(&row)) {
        const int64_t place = box_offset(&tiles->ghosted.box, row.at);
        for (int64_t k = 0; k < count; k++) {
            const float *from = stored_vector(tiles, k) + place;
            for (int64_t i = 0; i < length; i++)
                matrix_column(*to, row.ordinal * length + i)[k] = scale * (double)from[i];
        }
    }
    return DRAPE_OK;
}

static Status find_means(const Tiles *tiles, Tile *tile)
{
    const Box *box = &tile->dissection.indices.box;
    const IndexSpace around = surround(tiles, tile->dissection.indices);
    SCOPED(matrix_free) Matrix samples = {0};
    SCOPED(pairs_free) Pairs pairs = {0};
    SCOPED_MEMORY int64_t *inside = NULL;
    TRY(load_vectors(tiles, &around.box, vector_count(tiles), &samples));
    TRY(pairs_create(&pairs, &around, &around.box));
    TRY(ALLOCATE(inside, samples.columns));
    for (Cursor c = box_points(&around.box); c.valid; cursor_next(&c))
        inside[c.ordinal] = box_contains(box, c.at) ? box_offset(box, c.at) : -1;
    TRY(matrix_create(&tile->blend.means, samples.rows, box_volume(box)));
    TRY(folded_subtract_coupling(&tile->dissection.matrix, &pairs, inside, samples, tile->blend.means));
    return dissection_solve(&tile->root, tile->blend.means);
}

static Status factor_tile(Tile *tile)
{
    for (;;) {
        TRY(dissection_factor(&tile->dissection, &tile->root));
        if (!tile->dissection.broke_down)
            return DRAPE_OK;
        front_free(&tile->root);
        TRY(dissection_raise_shift(&tile->dissection));
    }
}

static void tile_free(Tile *tile)
{
    front_free(&tile->root);
    blend_free(&tile->blend);
    free(tile->inverse.planes);
}

static Status load_parts(const Tiles *tiles, Blend *blend)
{
    Matrix *parts = &blend->parts;
    TRY(load_vectors(tiles, &blend->indices->box, vector_count(tiles), parts));
    parts->rows -= blend->samples;
    blend->last_parts = matrix_block(*parts, parts->rows, 0, blend->samples, parts->columns);
    return DRAPE_OK;
}

/* Where the coarse estimate alone is good enough, as in gaps and under strong smoothing, it spares the tile
 * its factorisation. The whole tile decides, so that ranks which share it agree. */
static Status try_coarse_estimate(const Tiles *tiles, Tile *tile, const int64_t number[MAX_AXES],
                                  const Covariance *covariance, bool *is_served)
{
    const Box all = space_cells(tiles->subdomain->space);
    const Box cells = tiling_cells(&tiles->settings.tiling, number, &all);
    double bound = 1;
    if (tiles->settings.parts == 1)
        return DRAPE_OK;
    TRY(accuracy_of_coarse_estimate(&tile->blend, &cells, &bound));
    *is_served = bound <= GOOD_ENOUGH;
    return *is_served ? blend_apply_coarse(&tile->blend, &tile->inverse, &tile->cells, covariance) : DRAPE_OK;
}

static Status work_tile(const Tiles *tiles, const Folded *matrix, const int64_t number[MAX_AXES],
                        const Covariance *covariance, Accuracy *accuracy)
{
    PROFILE_EVENT(LOG_TILE);
    const Space *space = tiles->subdomain->space;
    const IndexSpace indices = index_space_of_tile(tiles, number);
    SCOPED(tile_free)
    Tile tile = {.cells = tiling_cells(&tiles->settings.tiling, number, &tiles->subdomain->cells),
                 .dissection = {.indices = indices, .matrix = *matrix},
                 .root.anchors = indices.box,
                 .inverse = {indices.box, matrix->distances, box_volume(&indices.box), NULL,
                             tiles->settings.is_twisted},
                 .blend = {.space = space, .indices = &indices, .samples = tiles->settings.samples}};
    const Box anchors = blend_anchors(&tile.blend, &tile.cells);
    TRY(ALLOCATE(tile.inverse.planes, box_volume(&matrix->distances) * tile.inverse.plane_stride));
    TRY(load_parts(tiles, &tile.blend));
    bool is_served = false;
    TRY(try_coarse_estimate(tiles, &tile, number, covariance, &is_served));
    if (is_served)
        return accuracy_add(accuracy, &tile.blend, &tile.cells, covariance);

    TRY(factor_tile(&tile));
    TRY(find_means(tiles, &tile));
    if (tiles->settings.since)
        TRY(change_since_move_tile(tiles->settings.since, &tile.root, &tile.blend, &anchors, &tile.inverse));
    TRY(dissection_invert(&tile.dissection, &tile.root, &anchors, &tile.inverse));
    TRY(blend_find_shares(&tile.blend));
    TRY(blend_apply(&tile.blend, &tile.inverse, &tile.cells, covariance));
    return accuracy_add(accuracy, &tile.blend, &tile.cells, covariance);
}

/* ---- Tiles are worked in stages, after each of which a checkpoint can be saved ---- */

enum { TILES_IN_A_STAGE = 8, MOST_STAGES = 32 }; /* for each rank */

typedef struct Stages {
    const Tiles *tiles;
    const Covariance *covariance;
    double done; /* the tiles with a lower turn */
    Accuracy accuracy;
} Stages;

/* From 0 to 1. Steps of irrational length spread each stage evenly over the ranks, whatever their boxes. */
static double turn_of(const int64_t tile[MAX_AXES])
{
    static const double steps[MAX_AXES] = {0.7548776662466927, 0.5698402909980532, 0.4142135623730951,
                                           0.7320508075688772};
    double turn = 0;
    for (int a = 0; a < MAX_AXES; a++)
        turn += steps[a] * (double)tile[a];
    return turn - floor(turn);
}

static void list_stages(Record *record, void *context)
{
    Stages *stages = context;
    const Subdomain *subdomain = stages->tiles->subdomain;
    const Covariance *covariance = stages->covariance;
    const Box cells = space_cells(subdomain->space);
    record_number(record, "done", &stages->done);
    record_list(record, "accuracy", stages->accuracy.counts, ACCURACY_BINS);
    record_array(record,
                 &(RecordArray){.name = "covariance",
                                .axes = subdomain->space->count,
                                .whole = tiling_entries(&covariance->tiling, subdomain->space, &cells),
                                .own = covariance_own_box(covariance, subdomain->space, &subdomain->cells),
                                .held = covariance->box,
                                .numbers = covariance->entries,
                                .planes = 1});
}

static Status work_stage(Stages *stages, const Folded *matrix, double end)
{
    const Tiles *tiles = stages->tiles;
    const Box numbers = tiling_tiles(&tiles->settings.tiling, &tiles->subdomain->cells);
    Accuracy accuracy = {0};
    Status status = DRAPE_OK;
    for (Cursor tile = box_points(&numbers); tile.valid && status == DRAPE_OK; cursor_next(&tile)) {
        log_progress("errors of the tiles", stages->done + (end - stages->done) * (double)tile.ordinal /
                                                               (double)box_volume(&numbers));
        if (turn_of(tile.at) >= stages->done && turn_of(tile.at) < end)
            status = work_tile(tiles, matrix, tile.at, stages->covariance, &accuracy);
    }
    TRY(comm_agree(tiles->subdomain->comm, status));
    comm_sum_all(tiles->subdomain->comm, accuracy.counts, ACCURACY_BINS);
    for (int bin = 0; bin < ACCURACY_BINS; bin++)
        stages->accuracy.counts[bin] += accuracy.counts[bin];
    stages->done = end;
    return DRAPE_OK;
}

static Status work_stages(Stages *stages, const Folded *matrix)
{
    const Tiles *tiles = stages->tiles;
    const Comm *comm = tiles->subdomain->comm;
    const Box numbers = tiling_tiles(&tiles->settings.tiling, &tiles->subdomain->cells);
    const double width =
        checkpoint_is_on(tiles->settings.checkpoint)
            ? fmax(TILES_IN_A_STAGE / comm_max(comm, (double)box_volume(&numbers)), 1.0 / MOST_STAGES)
            : 1;
    TRY(checkpoint_load_step(tiles->settings.checkpoint, "tiles", list_stages, stages, &(bool){false}));
    while (stages->done < 1) {
        TRY(work_stage(stages, matrix, fmin(stages->done + width, 1)));
        const Status stop = interrupt_check(comm->mpi);
        if (stop != DRAPE_OK || checkpoint_is_due(tiles->settings.checkpoint))
            TRY(checkpoint_save_step(tiles->settings.checkpoint, "tiles", list_stages, stages));
        TRY(interrupt_check(comm->mpi));
    }
    return DRAPE_OK;
}

Status tiles_estimate(const Tiles *tiles, const Stencil *matrix, const Covariance *covariance,
                      double *accuracy)
{
    PROFILE_STAGE(LOG_INVERSION);
    SCOPED_MEMORY double *planes = NULL;
    const int64_t plane_stride = box_volume(&tiles->ghosted.box);
    TRY(comm_agree(tiles->subdomain->comm, ALLOCATE(planes, box_volume(&matrix->distances) * plane_stride)));
    TRY(stencil_exchange_halo(matrix, &tiles->ghosted, planes, plane_stride));
    const Folded folded = {tiles->ghosted.box, matrix->distances, plane_stride, planes, false};
    Stages stages = {.tiles = tiles, .covariance = covariance};
    TRY(work_stages(&stages, &folded));
    *accuracy = accuracy_bound(&stages.accuracy);
    return DRAPE_OK;
}

void tiles_free(Tiles *tiles)
{
    ghosted_box_free(&tiles->ghosted);
    memory_release(&tiles->vectors);
    memory_release(&tiles->buffer);
}

#include "product/derivation.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/memory.h"
#include "solve/sampler.h"

enum { MOST_EXACT_BIASES = 5000 };
static const double SAMPLE_TOLERANCE = 3e-3;

/* A tile of whole time lines has these spans, and a quarter of them as its margin, by the spatial axes. */
static const int64_t LINE_TILE_SPANS[MAX_AXES] = {0, 48, 8, 4};

static Status check_memory(const Derivation *derivation, const Patch *patch)
{
    const Cost cost =
        derivation->origin ? origin_exact_cost(patch, 0) : cost_of_inverse(patch->space, patch->reach);
    const double bytes = cost.bytes / patch->team->size + cost.bytes_on_each_rank;
    if (bytes <= machine_memory_per_rank(patch->team))
        return DRAPE_OK;
    return REFUSE("exact errors of this need %.0f MB on each rank; give each more memory, use a fit with "
                  "--errors sampled and "
                  "leave out --errors exact here, or give --errors none",
                  bytes / (1 << 20));
}

/* M Q M', for the symmetric Q. */
static void move_dense(const Origin *origin, Matrix inverse)
{
    const int64_t lines = inverse.rows / origin->axis->size;
    origin_subtract(origin, inverse.rows * lines, inverse.data);
    for (int64_t j = 0; j < inverse.columns; j++)
        origin_subtract(origin, lines, matrix_column(inverse, j));
}

static Status add_biases(const Derivation *derivation, Restored *restored, Cofactors *cofactors)
{
    const int64_t groups = restored->precision->groups;
    const int64_t samples = restored->precision->noise.count;
    const NoiseSource noise = restored_noise(restored);
    if (derivation->is_sampled && groups > 2 * samples)
        return cofactors_sample_biases(cofactors, &restored->system, &noise, samples);
    if (groups > MOST_EXACT_BIASES)
        return REFUSE("--errors exact takes at most %d biases; leave it out", MOST_EXACT_BIASES);
    return cofactors_add_biases(cofactors, &restored->system);
}

static void cut_line_tiles(Tiles *tiles)
{
    const Space *space = tiles->patch->space;
    const int64_t spans = LINE_TILE_SPANS[space_spatial_axes(space)];
    for (int a = 0; a < space_spatial_axes(space); a++) {
        /* A periodic tile must not meet itself. */
        if (space->axes[a].size <
            spans + spans / 2 + space->axes[a].degree + 2 * (int64_t)tiles->patch->reach[a])
            continue;
        tiles->tiling.spans[a] = spans;
        tiles->margin[a] = spans / 4;
    }
}

static Status take_samples(Restored *restored, const Tiles *tiles)
{
    const NoiseSource noise = restored_noise(restored);
    SCOPED_MEMORY double *vectors = NULL;
    TRY(equations_new_vectors(&restored->equations, 2, &vectors));
    double *sample = vectors + restored->equations.size;
    for (int64_t s = 0; s < tiles->samples; s++) {
        log_progress("sampling the errors", (double)s / (double)tiles->samples);
        TRY(noise.draw(noise.context, s, vectors));
        TRY(restored_solve(restored, true, vectors, sample, SAMPLE_TOLERANCE));
        TRY(tiles_keep(tiles, s, 0, sample));
    }
    return DRAPE_OK;
}

/* A tile that holds everything is exact, and its samples stay 0. */
static Status add_tiles(const Derivation *derivation, Restored *restored, Cofactors *cofactors)
{
    const Patch *patch = &restored->patch;
    const Stencil *matrix = &restored->equations.matrix;
    SCOPED(tiles_free)
    Tiles tiles = {.patch = patch,
                   .samples = derivation->is_sampled ? restored->precision->noise.count : 2,
                   .parts = 1,
                   .scale = sampler_scale(matrix),
                   .origin = derivation->origin,
                   .is_twisted = derivation->is_twisted};
    if (derivation->origin)
        tiles.tiling = tiling_whole(patch->space);
    if (derivation->origin && derivation->is_sampled)
        cut_line_tiles(&tiles);
    TRY(tiles_create(&tiles));
    if (derivation->is_sampled)
        TRY(take_samples(restored, &tiles));
    system_free(&restored->system);
    double accuracy = 0;
    TRY(team_agree(patch->team,
                   covariance_create(&cofactors->covariance, &tiles.tiling, patch->space, &patch->cells)));
    TRY(tiles_estimate(&tiles, matrix, &cofactors->covariance, &accuracy));
    if (derivation->is_sampled && !derivation->is_twisted) {
        cofactors->samples = tiles.samples;
        cofactors->accuracy = fmax(cofactors->accuracy, accuracy);
    }
    return cofactors_cover(cofactors, &tiles.tiling, &cofactors->folded);
}

static Status find_cofactors(const Derivation *derivation, Restored *restored, Cofactors *cofactors)
{
    const Precision *precision = restored->precision;
    const bool is_dense = restored->system.inverse.data != NULL;
    const int64_t solves = 2 * precision->groups + (derivation->is_sampled ? precision->noise.count : 0);
    if (!derivation->is_sampled && !is_dense)
        TRY(check_memory(derivation, &restored->patch));
    if (solves > 0)
        TRY(restored_prepare(restored, derivation->options, (double)solves));
    TRY(add_biases(derivation, restored, cofactors));
    if (!is_dense && (derivation->origin || derivation->is_sampled))
        return add_tiles(derivation, restored, cofactors);
    if (derivation->origin)
        move_dense(derivation->origin, restored->system.inverse);
    const Tiling whole = tiling_whole(restored->patch.space);
    TRY(cofactors_add_inverse(cofactors, &restored->system));
    return cofactors_cover(cofactors, &whole, &cofactors->folded);
}

Status derivation_run(const Derivation *derivation, Restored *restored, Covariance *covariance,
                      Sampling *sampling)
{
    SCOPED(cofactors_free) Cofactors cofactors = {0};
    covariance_free(covariance);
    TRY(cofactors_create(&cofactors, &restored->equations));
    cofactors.origin = derivation->origin;
    cofactors.folded.is_twisted = derivation->is_twisted;
    TRY(find_cofactors(derivation, restored, &cofactors));
    *covariance = cofactors.covariance;
    cofactors.covariance.entries = NULL;
    const int64_t count = box_volume(&covariance->box);
    for (int64_t i = 0; i < count; i++)
        covariance->entries[i] *= restored->precision->factor;
    sampling->samples = max64(sampling->samples, cofactors.samples);
    sampling->accuracy = fmax(sampling->accuracy, cofactors.accuracy);
    return DRAPE_OK;
}

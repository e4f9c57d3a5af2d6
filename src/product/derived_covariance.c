#include "product/derived_covariance.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/machine.h"
#include "solve/inverse/sampled_inverse.h"

static const double SAMPLE_TOLERANCE = 3e-3;

/* A tile of whole time lines has these spans, and a quarter of them as its margin, by the spatial axes. */
static const int64_t LINE_TILE_SPANS[MAX_AXES] = {0, 48, 8, 4};

static Status check_memory(const DerivedCovariance *derived, const Subdomain *subdomain)
{
    const Cost cost = derived->since ? change_since_exact_cost(subdomain, 0)
                                     : cost_of_selected_inversion(subdomain->space, subdomain->stencil_width);
    const double bytes = cost.bytes / subdomain->comm->size + cost.bytes_on_each_rank;
    if (bytes <= machine_memory_per_rank(subdomain->comm))
        return DRAPE_OK;
    return REFUSE("exact errors of this need %.0f MB on each rank; give each more memory, use a fit with "
                  "--errors sampled and "
                  "leave out --errors exact here, or give --errors none",
                  bytes / (1 << 20));
}

/* M Q M', for the symmetric Q. */
static void move_dense(const ChangeSince *since, Matrix inverse)
{
    const int64_t lines = inverse.rows / since->axis->size;
    change_since_subtract(since, inverse.rows * lines, inverse.data);
    for (int64_t j = 0; j < inverse.columns; j++)
        change_since_subtract(since, lines, matrix_column(inverse, j));
}

static Status add_biases(const DerivedCovariance *derived, StoredSystem *stored, Cofactors *cofactors)
{
    const int64_t samples = stored->precision->random_rhs.count;
    const RhsSource random_rhs = stored_system_rhs_source(stored);
    const ErrorMethod method = derived->is_sampled ? ERRORS_SAMPLED : ERRORS_EXACT;
    return cofactors_add_biases_by(cofactors, &stored->system, method, &random_rhs, samples);
}

static void cut_line_tiles(const Subdomain *subdomain, TileSettings *settings)
{
    const Space *space = subdomain->space;
    const int64_t spans = LINE_TILE_SPANS[space_spatial_axes(space)];
    for (int a = 0; a < space_spatial_axes(space); a++) {
        /* A periodic tile must not meet itself. */
        if (space->axes[a].size <
            spans + spans / 2 + space->axes[a].degree + 2 * (int64_t)subdomain->stencil_width[a])
            continue;
        settings->tiling.spans[a] = spans;
        settings->margin[a] = spans / 4;
    }
}

static Status take_samples(StoredSystem *stored, Tiles *tiles)
{
    const RhsSource random_rhs = stored_system_rhs_source(stored);
    const int64_t size = stored->equations.layout.size;
    const int64_t samples = tiles->settings.samples;
    SCOPED_MEMORY double *vectors = NULL;
    TRY(equations_new_vectors(&stored->equations, 2 * (int64_t)BLOCK_WIDTH, &vectors));
    for (int64_t first = 0; first < samples; first += BLOCK_WIDTH) {
        log_progress("sampling the errors", (double)first / (double)samples);
        Solve solve = {.columns = min64(samples - first, BLOCK_WIDTH),
                       .stride = size,
                       .b = vectors,
                       .x = vectors + BLOCK_WIDTH * size,
                       .tolerance = SAMPLE_TOLERANCE};
        TRY(rhs_source_draw(&random_rhs, first, solve.columns, size, vectors));
        TRY(stored_system_solve(stored, true, &solve));
        for (int64_t k = 0; k < solve.columns; k++)
            TRY(tiles_keep(tiles, first + k, 0, solve.x + k * size));
    }
    return DRAPE_OK;
}

/* A tile that holds everything is exact, and its samples stay 0. */
static Status add_tiles(const DerivedCovariance *derived, StoredSystem *stored, Cofactors *cofactors)
{
    const Subdomain *subdomain = &stored->subdomain;
    const Stencil *matrix = &stored->matrix;
    TileSettings settings = {.samples = derived->is_sampled ? stored->precision->random_rhs.count : 2,
                             .parts = 1,
                             .scale = sampled_inverse_scale(matrix),
                             .since = derived->since,
                             .is_twisted = derived->is_twisted};
    if (derived->since)
        settings.tiling = tiling_whole(subdomain->space);
    if (derived->since && derived->is_sampled)
        cut_line_tiles(subdomain, &settings);
    SCOPED(tiles_free) Tiles tiles = {0};
    TRY(tiles_create(&tiles, subdomain, &settings));
    if (derived->is_sampled)
        TRY(take_samples(stored, &tiles));
    block_system_free(&stored->system);
    double accuracy = 0;
    TRY(comm_agree(subdomain->comm, covariance_create(&cofactors->covariance, &tiles.settings.tiling,
                                                      subdomain->space, &subdomain->cells)));
    TRY(tiles_estimate(&tiles, matrix, &cofactors->covariance, &accuracy));
    if (derived->is_sampled && !derived->is_twisted) {
        cofactors->samples = tiles.settings.samples;
        cofactors->accuracy = fmax(cofactors->accuracy, accuracy);
    }
    return cofactors_cover(cofactors, &tiles.settings.tiling, &cofactors->folded);
}

static Status find_cofactors(const DerivedCovariance *derived, StoredSystem *stored, Cofactors *cofactors)
{
    const Precision *precision = stored->precision;
    const bool is_dense = block_system_is_dense(&stored->system);
    const int64_t solves = 2 * precision->groups + (derived->is_sampled ? precision->random_rhs.count : 0);
    if (!derived->is_sampled && !is_dense)
        TRY(check_memory(derived, &stored->subdomain));
    if (solves > 0)
        TRY(stored_system_prepare(stored, derived->settings, (double)solves));
    TRY(add_biases(derived, stored, cofactors));
    if (!is_dense && (derived->since || derived->is_sampled))
        return add_tiles(derived, stored, cofactors);
    if (derived->since)
        move_dense(derived->since, stored->system.inverse);
    const Tiling whole = tiling_whole(stored->subdomain.space);
    TRY(cofactors_add_inverse(cofactors, &stored->system));
    return cofactors_cover(cofactors, &whole, &cofactors->folded);
}

Status derived_covariance_find(const DerivedCovariance *derived, StoredSystem *stored, Covariance *covariance,
                               Sampling *sampling)
{
    SCOPED(cofactors_free) Cofactors cofactors = {0};
    covariance_free(covariance);
    TRY(cofactors_create(&cofactors, &stored->equations));
    cofactors.since = derived->since;
    cofactors.folded.is_twisted = derived->is_twisted;
    TRY(find_cofactors(derived, stored, &cofactors));
    *covariance = cofactors.covariance;
    cofactors.covariance.entries = NULL;
    covariance_scale(covariance, stored->precision->factor);
    sampling->samples = max64(sampling->samples, cofactors.samples);
    sampling->accuracy = fmax(sampling->accuracy, cofactors.accuracy);
    return DRAPE_OK;
}

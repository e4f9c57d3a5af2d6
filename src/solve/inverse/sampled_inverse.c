#include "solve/inverse/sampled_inverse.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/interrupt.h"
#include "solve/inverse/selected_inversion.h"

#include <stdio.h>
#include <string.h>

enum { LEAST_SAMPLES = 24, MOST_SAMPLES = 256 };
static const double SAMPLED_ENTRIES = 1e8; /* the samples times the entries of the stencil */
static const double SECONDS_PER_SAMPLED_ENTRY = 9e-8;
static const double TOLERANCE = 6e-2; /* which takes 0.3 % off the errors */

/* What the exact level may cost. */
static const double SECONDS_PER_ENTRY = 1e-6;
static const double MOST_FRONT_BYTES = 4e8;          /* on one rank */
static const double FRONT_BYTES_AT_ONE_SECOND = 5e7; /* as a rule; they grow as the time to the power 2/3 */

typedef struct SampleLevel {
    Solver *solver;
    Solver own_solver;
    int64_t size;
    int64_t stride;
    /* BLOCK_WIDTH vectors each, `stride` apart. */
    double *right_sides;
    double *solutions;
    double *parts;
} SampleLevel;

typedef struct SampledInverse {
    Hierarchy hierarchy;
    SampleLevel *sample_levels;
    int last; /* the exact level; 0 if there is none */
} SampledInverse;

int64_t sampled_inverse_default_samples(const Space *space, const int stencil_width[MAX_AXES])
{
    const double affordable = SAMPLED_ENTRIES / stencil_entries(space, stencil_width);
    return 8 * (int64_t)(fmin(fmax(affordable, LEAST_SAMPLES), MOST_SAMPLES) / 8);
}

Cost sampled_inverse_cost(const Space *space, const int stencil_width[MAX_AXES], int64_t samples)
{
    const double entries = stencil_entries(space, stencil_width);
    return (Cost){
        entries * (2.5 * SECONDS_PER_ENTRY + SECONDS_PER_SAMPLED_ENTRY * (double)samples),
        sizeof(double) * (2.5 * entries + 2 * (double)samples * space_size(space)),
        fmin(FRONT_BYTES_AT_ONE_SECOND * pow(SECONDS_PER_ENTRY * entries, 2.0 / 3), MOST_FRONT_BYTES)};
}

static void sample_levels_free(SampledInverse *sampler)
{
    for (int k = 0; sampler->sample_levels && k <= sampler->last; k++) {
        solver_free(&sampler->sample_levels[k].own_solver);
        free(sampler->sample_levels[k].right_sides);
    }
    memory_release(&sampler->sample_levels);
}

static void sampled_inverse_free(SampledInverse *sampler)
{
    sample_levels_free(sampler);
    hierarchy_free(&sampler->hierarchy);
}

static int choose_exact_level(const Hierarchy *hierarchy)
{
    const Subdomain *finest = hierarchy->levels[0].stencil->subdomain;
    const double allowed = SECONDS_PER_ENTRY * stencil_entries(finest->space, finest->stencil_width);
    for (int k = 1; k < hierarchy->count; k++) {
        const Cost cost = cost_of_selected_inversion(&hierarchy->levels[k].space, finest->stencil_width);
        if (cost.seconds <= allowed && cost.bytes_on_each_rank <= MOST_FRONT_BYTES)
            return k;
    }
    return hierarchy->count - 1;
}

/* Adds the exact inverse of the last level to that of level k. */
static Status add_coarse_inverse(const SampledInverse *sampler, int k, const Stencil *inverse)
{
    const Level *level = &sampler->hierarchy.levels[k];
    if (k == sampler->last)
        return selected_inversion_add(level->stencil, inverse);
    SCOPED(stencil_free) Stencil coarser = {0};
    TRY(comm_agree(inverse->subdomain->comm, stencil_create(&coarser, &level[1].subdomain)));
    TRY(add_coarse_inverse(sampler, k + 1, &coarser));
    return transfer_inverse(&level->transfer, &coarser, inverse);
}

/* `spare` entries after each vector take the part of a random right side that belongs to the groups. */
static Status prepare_level(SampleLevel *sample_level, const Stencil *stencil, Solver *finest, int64_t spare)
{
    sample_level->size = subdomain_owned_count(stencil->subdomain);
    sample_level->stride = sample_level->size + spare;
    const int64_t block = BLOCK_WIDTH * sample_level->stride;
    TRY(comm_agree(stencil->subdomain->comm, ALLOCATE(sample_level->right_sides, 3 * block)));
    sample_level->solutions = sample_level->right_sides + block;
    sample_level->parts = sample_level->solutions + block;
    sample_level->solver = stencil == finest->stencil ? finest : &sample_level->own_solver;
    return sample_level->solver == finest
               ? DRAPE_OK
               : solver_create(sample_level->solver, stencil, &finest->penalty, &finest->plan);
}

/* Replaces a vector of the level above k by P times one of level k. */
static Status prolong(SampledInverse *sampler, int k, const double *coarse, double *fine)
{
    memset(fine, 0, (size_t)sampler->sample_levels[k - 1].size * sizeof *fine);
    return transfer_prolong(&sampler->hierarchy.levels[k - 1].transfer, 1, coarse, fine);
}

/* Starts a column of level k from the solution of the next coarser level, and takes that off its right side.
 */
static Status start_from_coarser(SampledInverse *sampler, int k, int64_t column)
{
    const SampleLevel *level = &sampler->sample_levels[k];
    double *solution = level->solutions + column * level->stride;
    double *product = level->parts + column * level->stride;
    if (k == sampler->last) {
        memset(solution, 0, (size_t)level->size * sizeof *solution);
        return DRAPE_OK;
    }
    TRY(prolong(sampler, k + 1, level[1].solutions + column * level[1].stride, solution));
    TRY(solver_multiply(level->solver, 1, solution, product));
    for (int64_t i = 0; i < level->size; i++)
        level->right_sides[column * level->stride + i] -= product[i];
    return DRAPE_OK;
}

/* Finds what level k adds to the solutions of the next coarser one. */
static Status solve_level(SampledInverse *sampler, int k, int64_t columns)
{
    const SampleLevel *level = &sampler->sample_levels[k];
    for (int64_t column = 0; column < columns; column++)
        TRY(start_from_coarser(sampler, k, column));
    /* Coarse solves are cheap, and their errors would pass for part of the finer levels. */
    Solve solve = {.columns = columns,
                   .stride = level->stride,
                   .b = level->right_sides,
                   .x = level->parts,
                   .tolerance = TOLERANCE / (k > 0 ? 3 * k : 1)};
    TRY(solver_solve(level->solver, &solve));
    for (int64_t i = 0; i < columns * level->stride; i++)
        level->solutions[i] += level->parts[i];
    return require_convergence(&solve.convergence);
}

/* Leaves the parts of a block of samples, each on its own level. */
static Status solve_block(SampledInverse *sampler, const RhsSource *random_rhs, int64_t first,
                          int64_t columns)
{
    const SampleLevel *levels = sampler->sample_levels;
    TRY(rhs_source_draw(random_rhs, first, columns, levels[0].stride, levels[0].right_sides));
    for (int k = 0; k < sampler->last; k++) {
        for (int64_t column = 0; column < columns; column++) {
            TRY(transfer_restrict(&sampler->hierarchy.levels[k].transfer, 1,
                                  levels[k].right_sides + column * levels[k].stride,
                                  levels[k + 1].right_sides + column * levels[k + 1].stride));
        }
    }
    for (int k = sampler->last; k >= 0; k--)
        TRY(solve_level(sampler, k, columns));
    return DRAPE_OK;
}

/* The parts of one sample, on the finest level. */
typedef struct Sample {
    const Subdomain *subdomain;
    int parts;
    double *planes[MAX_LEVELS];
} Sample;

static void list_sample(Record *record, void *context)
{
    const Sample *sample = context;
    const Subdomain *subdomain = sample->subdomain;
    record_array(record, &(RecordArray){.name = "parts",
                                        .axes = subdomain->space->count,
                                        .whole = subdomain->partition->whole,
                                        .own = subdomain->ghosted.owned,
                                        .held = subdomain->ghosted.owned,
                                        .planes = sample->parts,
                                        .plane_list = sample->planes});
}

/* Brings the parts of one column of the block to the finest level, by way of the spent solutions. */
static Status collect_sample(SampledInverse *sampler, int64_t column, const Sample *sample)
{
    const SampleLevel *levels = sampler->sample_levels;
    for (int k = 0; k <= sampler->last; k++) {
        const double *part = levels[k].parts + column * levels[k].stride;
        for (int level = k; level > 0; level--) {
            TRY(prolong(sampler, level, part, levels[level - 1].solutions));
            part = levels[level - 1].solutions;
        }
        memcpy(sample->planes[k], part, (size_t)levels[0].size * sizeof *part);
    }
    return DRAPE_OK;
}

static Status take_samples(SampledInverse *sampler, const RhsSource *random_rhs, Tiles *tiles)
{
    const int64_t size = sampler->sample_levels[0].size;
    Sample sample = {tiles->subdomain, sampler->last + 1, {0}};
    SCOPED_MEMORY double *storage = NULL;
    TRY(comm_agree(tiles->subdomain->comm, ALLOCATE(storage, sample.parts * size)));
    for (int k = 0; k < sample.parts; k++)
        sample.planes[k] = storage + k * size;
    int64_t block_start = -BLOCK_WIDTH;
    for (int64_t number = 0; number < tiles->settings.samples; number++) {
        char name[32];
        bool was_saved = false;
        snprintf(name, sizeof name, "sample-%d", (int)number);
        log_progress("sampling the errors", (double)number / (double)tiles->settings.samples);
        TRY(interrupt_check(tiles->subdomain->comm->mpi));
        TRY(checkpoint_load_step(tiles->settings.checkpoint, name, list_sample, &sample, &was_saved));
        if (!was_saved && number >= block_start + BLOCK_WIDTH) {
            block_start = number - number % BLOCK_WIDTH;
            TRY(solve_block(sampler, random_rhs, block_start,
                            min64(tiles->settings.samples - block_start, BLOCK_WIDTH)));
        }
        if (!was_saved) {
            TRY(collect_sample(sampler, number - block_start, &sample));
            TRY(checkpoint_save_step(tiles->settings.checkpoint, name, list_sample, &sample));
        }
        for (int k = 0; k < sample.parts; k++)
            TRY(tiles_keep(tiles, number, k, sample.planes[k]));
    }
    return DRAPE_OK;
}

double sampled_inverse_scale(const Stencil *matrix)
{
    return sqrt(stencil_largest_diagonal(matrix));
}

Status sampled_inverse_run(BlockSystem *system, const RhsSource *random_rhs, int64_t samples,
                           Checkpoint *checkpoint, Tiles *tiles, Stencil *coarse)
{
    Solver *solver = &system->solver;
    const Subdomain *subdomain = solver->stencil->subdomain;
    SCOPED(sampled_inverse_free) SampledInverse sampler = {0};
    TRY(hierarchy_create(&sampler.hierarchy, solver->stencil, &solver->penalty, 2));
    sampler.last = choose_exact_level(&sampler.hierarchy);
    TRY(comm_agree(subdomain->comm, ALLOCATE(sampler.sample_levels, sampler.last + 1)));
    for (int k = 0; k <= sampler.last; k++)
        TRY(prepare_level(&sampler.sample_levels[k], sampler.hierarchy.levels[k].stencil, solver,
                          system->equations->layout.groups.count));
    const TileSettings settings = {.samples = samples,
                                   .parts = sampler.last + 1,
                                   .scale = sampled_inverse_scale(solver->stencil),
                                   .checkpoint = checkpoint};
    TRY(tiles_create(tiles, subdomain, &settings));
    TRY(take_samples(&sampler, random_rhs, tiles));
    sample_levels_free(&sampler);
    block_system_free(system);
    log_detail("inverting level %d exactly", sampler.last);
    TRY(comm_agree(subdomain->comm, stencil_create(coarse, subdomain)));
    return sampler.last > 0 ? add_coarse_inverse(&sampler, 0, coarse) : DRAPE_OK;
}

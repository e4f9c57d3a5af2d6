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
    StencilProduct product;
    int64_t size;
    double *right_side;
    double *solution;
    double *part;
    double *spare;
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

static void stages_free(SampledInverse *sampler)
{
    for (int k = 0; sampler->sample_levels && k <= sampler->last; k++) {
        solver_free(&sampler->sample_levels[k].own_solver);
        stencil_product_free(&sampler->sample_levels[k].product);
        free(sampler->sample_levels[k].right_side);
    }
    memory_release(&sampler->sample_levels);
}

static void sampled_inverse_free(SampledInverse *sampler)
{
    stages_free(sampler);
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

static Status prepare_level(SampleLevel *sample_level, const Stencil *stencil, Solver *finest, int64_t biases)
{
    const Comm *comm = stencil->subdomain->comm;
    sample_level->size = subdomain_owned_count(stencil->subdomain);
    TRY(comm_agree(comm, ALLOCATE(sample_level->right_side, 4 * sample_level->size + biases)));
    sample_level->solution = sample_level->right_side + sample_level->size + biases;
    sample_level->part = sample_level->solution + sample_level->size;
    sample_level->spare = sample_level->part + sample_level->size;
    TRY(comm_agree(comm, stencil_product_create(&sample_level->product, stencil)));
    sample_level->solver = stencil == finest->stencil ? finest : &sample_level->own_solver;
    return sample_level->solver == finest
               ? DRAPE_OK
               : solver_create(sample_level->solver, stencil, &finest->penalty, &finest->plan);
}

/* Replaces a vector of the level above k by P times one of level k. */
static Status prolong(const SampledInverse *sampler, int k, const double *coarse, double *fine)
{
    memset(fine, 0, (size_t)sampler->sample_levels[k - 1].size * sizeof *fine);
    return transfer_prolong(&sampler->hierarchy.levels[k - 1].transfer, coarse, fine);
}

/* Finds what level k adds to the solution of the next coarser one. */
static Status solve_level(const SampledInverse *sampler, int k)
{
    const SampleLevel *sample_level = &sampler->sample_levels[k];
    if (k < sampler->last) {
        TRY(prolong(sampler, k + 1, sample_level[1].solution, sample_level->solution));
        TRY(stencil_product_apply(&sample_level->product, sample_level->solution, sample_level->spare));
        for (int64_t i = 0; i < sample_level->size; i++)
            sample_level->right_side[i] -= sample_level->spare[i];
    }
    /* Coarse solves are cheap, and their errors would pass for part of the finer levels. */
    Convergence convergence;
    TRY(solver_solve(sample_level->solver, sample_level->right_side, sample_level->part,
                     TOLERANCE / (k > 0 ? 3 * k : 1), &convergence));
    for (int64_t i = 0; i < sample_level->size; i++)
        sample_level->solution[i] =
            (k < sampler->last ? sample_level->solution[i] : 0) + sample_level->part[i];
    return require_convergence(&convergence);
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

static Status take_sample(const SampledInverse *sampler, const RhsSource *random_rhs, int64_t number,
                          const Sample *sample)
{
    const SampleLevel *sample_levels = sampler->sample_levels;
    TRY(random_rhs->draw(random_rhs->context, number, sample_levels[0].right_side));
    for (int k = 0; k < sampler->last; k++)
        TRY(transfer_restrict(&sampler->hierarchy.levels[k].transfer, sample_levels[k].right_side,
                              sample_levels[k + 1].right_side));
    for (int k = sampler->last; k >= 0; k--) {
        TRY(solve_level(sampler, k));
        for (int finer = k; finer > 0; finer--)
            TRY(prolong(sampler, finer, sample_levels[finer].part, sample_levels[finer - 1].part));

        memcpy(sample->planes[k], sample_levels[0].part, (size_t)sample_levels[0].size * sizeof(double));
    }
    return DRAPE_OK;
}

static Status take_samples(const SampledInverse *sampler, const RhsSource *random_rhs, const Tiles *tiles)
{
    const int64_t size = sampler->sample_levels[0].size;
    Sample sample = {tiles->subdomain, sampler->last + 1, {0}};
    SCOPED_MEMORY double *storage = NULL;
    TRY(comm_agree(tiles->subdomain->comm, ALLOCATE(storage, sample.parts * size)));
    for (int k = 0; k < sample.parts; k++)
        sample.planes[k] = storage + k * size;
    for (int64_t number = 0; number < tiles->samples; number++) {
        char name[32];
        bool was_saved = false;
        snprintf(name, sizeof name, "sample-%d", (int)number);
        log_progress("sampling the errors", (double)number / (double)tiles->samples);
        TRY(interrupt_check(tiles->subdomain->comm->mpi));
        TRY(checkpoint_load_step(tiles->checkpoint, name, list_sample, &sample, &was_saved));
        if (!was_saved) {
            TRY(take_sample(sampler, random_rhs, number, &sample));
            TRY(checkpoint_save_step(tiles->checkpoint, name, list_sample, &sample));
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

Status sampled_inverse_run(BlockSystem *system, const RhsSource *random_rhs, int64_t samples, Tiles *tiles,
                           Stencil *coarse)
{
    Solver *solver = &system->solver;
    const Subdomain *subdomain = solver->stencil->subdomain;
    SCOPED(sampled_inverse_free) SampledInverse sampler = {0};
    TRY(hierarchy_coarsen(&sampler.hierarchy, solver->stencil, &solver->penalty, 2));
    sampler.last = choose_exact_level(&sampler.hierarchy);
    TRY(comm_agree(subdomain->comm, ALLOCATE(sampler.sample_levels, sampler.last + 1)));
    for (int k = 0; k <= sampler.last; k++)
        TRY(prepare_level(&sampler.sample_levels[k], sampler.hierarchy.levels[k].stencil, solver,
                          system->equations->group_block.groups));
    *tiles = (Tiles){.subdomain = subdomain,
                     .samples = samples,
                     .parts = sampler.last + 1,

                     .checkpoint = tiles->checkpoint,
                     .scale = sampled_inverse_scale(solver->stencil)};
    TRY(tiles_create(tiles));
    TRY(take_samples(&sampler, random_rhs, tiles));
    stages_free(&sampler);
    block_system_free(system);
    log_detail("inverting level %d exactly", sampler.last);
    TRY(comm_agree(subdomain->comm, stencil_create(coarse, subdomain)));
    return sampler.last > 0 ? add_coarse_inverse(&sampler, 0, coarse) : DRAPE_OK;
}

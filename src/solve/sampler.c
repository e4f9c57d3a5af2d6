#include "solve/sampler.h"

#include "base/interrupt.h"
#include "base/log.h"
#include "base/memory.h"
#include "solve/inverse.h"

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

typedef struct Stage {
    Solver *solver;
    Solver own_solver;
    StencilProduct product;
    int64_t size;
    double *right_side;
    double *solution;
    double *part;
    double *spare;
} Stage;

typedef struct Sampler {
    Hierarchy hierarchy;
    Stage *stages;
    int last; /* the exact level; 0 if there is none */
} Sampler;

int64_t sampler_default_samples(const Space *space, const int reach[MAX_AXES])
{
    const double affordable = SAMPLED_ENTRIES / stencil_entries(space, reach);
    return 8 * (int64_t)(fmin(fmax(affordable, LEAST_SAMPLES), MOST_SAMPLES) / 8);
}

Cost sampler_cost(const Space *space, const int reach[MAX_AXES], int64_t samples)
{
    const double entries = stencil_entries(space, reach);
    return (Cost){
        entries * (2.5 * SECONDS_PER_ENTRY + SECONDS_PER_SAMPLED_ENTRY * (double)samples),
        sizeof(double) * (2.5 * entries + 2 * (double)samples * space_size(space)),
        fmin(FRONT_BYTES_AT_ONE_SECOND * pow(SECONDS_PER_ENTRY * entries, 2.0 / 3), MOST_FRONT_BYTES)};
}

static void stages_free(Sampler *sampler)
{
    for (int k = 0; sampler->stages && k <= sampler->last; k++) {
        solver_free(&sampler->stages[k].own_solver);
        stencil_product_free(&sampler->stages[k].product);
        free(sampler->stages[k].right_side);
    }
    memory_release(&sampler->stages);
}

static void sampler_free(Sampler *sampler)
{
    stages_free(sampler);
    hierarchy_free(&sampler->hierarchy);
}

static int choose_exact_level(const Hierarchy *hierarchy)
{
    const Patch *finest = hierarchy->levels[0].stencil->patch;
    const double allowed = SECONDS_PER_ENTRY * stencil_entries(finest->space, finest->reach);
    for (int k = 1; k < hierarchy->count; k++) {
        const Cost cost = cost_of_inverse(&hierarchy->levels[k].space, finest->reach);
        if (cost.seconds <= allowed && cost.bytes_on_each_rank <= MOST_FRONT_BYTES)
            return k;
    }
    return hierarchy->count - 1;
}

/* Adds the exact inverse of the last level to that of level k. */
static Status add_coarse_inverse(const Sampler *sampler, int k, const Stencil *inverse)
{
    const Level *level = &sampler->hierarchy.levels[k];
    if (k == sampler->last)
        return inverse_add(level->stencil, inverse);
    SCOPED(stencil_free) Stencil coarser = {0};
    TRY(team_agree(inverse->patch->team, stencil_create(&coarser, &level[1].patch)));
    TRY(add_coarse_inverse(sampler, k + 1, &coarser));
    return transfer_inverse(&level->transfer, &coarser, inverse);
}

static Status prepare_stage(Stage *stage, const Stencil *stencil, Solver *finest, int64_t biases)
{
    const Team *team = stencil->patch->team;
    stage->size = patch_owned_count(stencil->patch);
    TRY(team_agree(team, ALLOCATE(stage->right_side, 4 * stage->size + biases)));
    stage->solution = stage->right_side + stage->size + biases;
    stage->part = stage->solution + stage->size;
    stage->spare = stage->part + stage->size;
    TRY(team_agree(team, stencil_product_create(&stage->product, stencil)));
    stage->solver = stencil == finest->stencil ? finest : &stage->own_solver;
    return stage->solver == finest ? DRAPE_OK
                                   : solver_create(stage->solver, stencil, &finest->penalty, &finest->plan);
}

/* Replaces a vector of the level above k by P times one of level k. */
static Status prolong(const Sampler *sampler, int k, const double *coarse, double *fine)
{
    memset(fine, 0, (size_t)sampler->stages[k - 1].size * sizeof *fine);
    return transfer_prolong(&sampler->hierarchy.levels[k - 1].transfer, coarse, fine);
}

/* Finds what level k adds to the solution of the next coarser one. */
static Status solve_stage(const Sampler *sampler, int k)
{
    const Stage *stage = &sampler->stages[k];
    if (k < sampler->last) {
        TRY(prolong(sampler, k + 1, stage[1].solution, stage->solution));
        TRY(stencil_product_apply(&stage->product, stage->solution, stage->spare));
        for (int64_t i = 0; i < stage->size; i++)
            stage->right_side[i] -= stage->spare[i];
    }
    /* Coarse solves are cheap, and their errors would pass for part of the finer levels. */
    Convergence convergence;
    TRY(solver_solve(stage->solver, stage->right_side, stage->part, TOLERANCE / (k > 0 ? 3 * k : 1),
                     &convergence));
    for (int64_t i = 0; i < stage->size; i++)
        stage->solution[i] = (k < sampler->last ? stage->solution[i] : 0) + stage->part[i];
    return require_convergence(&convergence);
}

/* The parts of one sample, on the finest level. */
typedef struct Sample {
    const Patch *patch;
    int parts;
    double *planes[MAX_LEVELS];
} Sample;

static void list_sample(Record *record, void *context)
{
    const Sample *sample = context;
    const Patch *patch = sample->patch;
    record_array(record, &(RecordArray){.name = "parts",
                                        .axes = patch->space->count,
                                        .whole = patch->partition->whole,
                                        .own = patch->window.owned,
                                        .held = patch->window.owned,
                                        .planes = sample->parts,
                                        .plane_list = sample->planes});
}

static Status take_sample(const Sampler *sampler, const NoiseSource *noise, int64_t number,
                          const Sample *sample)
{
    const Stage *stages = sampler->stages;
    TRY(noise->draw(noise->context, number, stages[0].right_side));
    for (int k = 0; k < sampler->last; k++)
        TRY(transfer_restrict(&sampler->hierarchy.levels[k].transfer, stages[k].right_side,
                              stages[k + 1].right_side));
    for (int k = sampler->last; k >= 0; k--) {
        TRY(solve_stage(sampler, k));
        for (int finer = k; finer > 0; finer--)
            TRY(prolong(sampler, finer, stages[finer].part, stages[finer - 1].part));

        memcpy(sample->planes[k], stages[0].part, (size_t)stages[0].size * sizeof(double));
    }
    return DRAPE_OK;
}

static Status take_samples(const Sampler *sampler, const NoiseSource *noise, const Tiles *tiles)
{
    const int64_t size = sampler->stages[0].size;
    Sample sample = {tiles->patch, sampler->last + 1, {0}};
    SCOPED_MEMORY double *storage = NULL;
    TRY(team_agree(tiles->patch->team, ALLOCATE(storage, sample.parts * size)));
    for (int k = 0; k < sample.parts; k++)
        sample.planes[k] = storage + k * size;
    for (int64_t number = 0; number < tiles->samples; number++) {
        char name[32];
        bool was_saved = false;
        snprintf(name, sizeof name, "sample-%d", (int)number);
        log_progress("sampling the errors", (double)number / (double)tiles->samples);
        TRY(interrupt_check(tiles->patch->team->comm));
        TRY(checkpoint_load_step(tiles->checkpoint, name, list_sample, &sample, &was_saved));
        if (!was_saved) {
            TRY(take_sample(sampler, noise, number, &sample));
            TRY(checkpoint_save_step(tiles->checkpoint, name, list_sample, &sample));
        }
        for (int k = 0; k < sample.parts; k++)
            TRY(tiles_keep(tiles, number, k, sample.planes[k]));
    }
    return DRAPE_OK;
}

double sampler_scale(const Stencil *matrix)
{
    return sqrt(stencil_largest_diagonal(matrix));
}

Status sampler_run(System *system, const NoiseSource *noise, int64_t samples, Tiles *tiles, Stencil *coarse)
{
    Solver *solver = &system->solver;
    const Patch *patch = solver->stencil->patch;
    SCOPED(sampler_free) Sampler sampler = {0};
    TRY(hierarchy_coarsen(&sampler.hierarchy, solver->stencil, &solver->penalty, 2));
    sampler.last = choose_exact_level(&sampler.hierarchy);
    TRY(team_agree(patch->team, ALLOCATE(sampler.stages, sampler.last + 1)));
    for (int k = 0; k <= sampler.last; k++)
        TRY(prepare_stage(&sampler.stages[k], sampler.hierarchy.levels[k].stencil, solver,
                          system->equations->border.groups));
    *tiles = (Tiles){.patch = patch,
                     .samples = samples,
                     .parts = sampler.last + 1,

                     .checkpoint = tiles->checkpoint,
                     .scale = sampler_scale(solver->stencil)};
    TRY(tiles_create(tiles));
    TRY(take_samples(&sampler, noise, tiles));
    stages_free(&sampler);
    system_free(system);
    log_detail("inverting level %d exactly", sampler.last);
    TRY(team_agree(patch->team, stencil_create(coarse, patch)));
    return sampler.last > 0 ? add_coarse_inverse(&sampler, 0, coarse) : DRAPE_OK;
}

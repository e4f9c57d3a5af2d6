#include "solve/inverse/sum_inverse.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "domain/halo.h"
#include "normal/block/unknowns_record.h"
#include "solve/inverse/selected_inversion.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double EXACT_TOLERANCE = 1e-10;
static const double SAMPLE_TOLERANCE = 2e-3;

static SumDesign *design_of(const BlockSystem *system)
{
    return &system->equations->sum->design;
}

/* Stores `scale` times one spline of a vector as the vector of that number. */
static Status keep_spline(Cofactors *cofactors, BlockSystem *system, int term, const double *vector,
                          double scale, int64_t number)
{
    const SumDesign *design = design_of(system);
    TermSamples *samples = &cofactors->sum.terms[term];
    double *local = system->equations->sum->local_in;
    const int64_t count = box_volume(&samples->box);
    TRY(halo_exchange(&design->splines[term].subdomain->ghosted, span_of(design->layout.terms[term], vector),
                      local));
    for (int64_t i = 0; i < count; i++)
        samples->values[i * samples->count + number] = scale * local[i];
    return DRAPE_OK;
}

static Status keep_joint(Cofactors *cofactors, BlockSystem *system, const double *vector, double scale,
                         int64_t number)
{
    const Equations *equations = system->equations;
    for (int k = 0; k < equations_spline_count(equations); k++)
        TRY(keep_spline(cofactors, system, k, vector, scale, number));
    TRY(group_domain_exchange(&equations->groups, 1, span_of(equations->layout.groups, vector),
                              equations->local_groups));
    for (int64_t u = 0; u < group_domain_local_size(&equations->groups); u++) {
        const double entry = scale * equations->local_groups[u];
        cofactors->group_samples[u * cofactors->sum.joint + number] = entry;
        cofactors->group_variances[u] += entry * entry;
    }
    return DRAPE_OK;
}

/* ---- Samples ---- */

/* A block of samples: their right sides, the joint vectors, and the solutions for the lead term alone. */
typedef struct SampleBlock {
    const Equations *equations;
    int lead;
    double *right_sides;
    double *joint;
    double *held;
    int64_t column; /* that a checkpoint saves or reads */
} SampleBlock;

static Status solve_block(BlockSystem *system, const SampleBlock *block, int64_t columns, bool needs_joint)
{
    const Layout *layout = &system->equations->layout;
    const Span span = layout->terms[block->lead];
    Solve joint = {.columns = columns,
                   .stride = layout->size,
                   .b = block->right_sides,
                   .x = block->joint,
                   .tolerance = SAMPLE_TOLERANCE,
                   .norm = NORM_OF_ENERGY};
    Solve alone = joint;
    alone.b = span_of(span, block->right_sides);
    alone.x = span_in(span, block->held);
    TRY(solver_solve(system->schwarz.solvers[block->lead], &alone));
    TRY(require_convergence(&alone.convergence));
    if (!needs_joint)
        return DRAPE_OK;
    TRY(block_system_solve(system, &joint));
    for (int64_t k = 0; k < columns; k++)
        kernels_active()->combine(span_in(span, joint.x + k * layout->size), alone.x + k * layout->size, 0,
                                  &(double){-1}, 1, span.count);
    return require_convergence(&joint.convergence);
}

static void list_sample(Record *record, void *context)
{
    const SampleBlock *block = context;
    const Equations *equations = block->equations;
    const int64_t start = block->column * equations->layout.size;
    double *held = span_in(equations->layout.terms[block->lead], block->held + start);
    const RecordArray array = record_array_of_spline("held", equations_spline(equations, block->lead), held);
    record_array(record, &array);
    record_unknowns(record, "joint", "joint_groups", equations, block->joint + start);
}

typedef struct SampleName {
    char text[32];
} SampleName;

static SampleName name_of(int64_t number)
{
    SampleName name;
    snprintf(name.text, sizeof name.text, "sample-%d", (int)number);
    return name;
}

/* Reads a block from the checkpoint if all of it is there, and otherwise solves for it. */
static Status get_block(BlockSystem *system, const RhsSource *random_rhs, const SumInverseSettings *settings,
                        int64_t first, SampleBlock *block)
{
    const int64_t columns = min64(settings->samples - first, BLOCK_WIDTH);
    bool was_saved = true;
    for (block->column = 0; block->column < columns && was_saved; block->column++)
        TRY(checkpoint_load_step(settings->checkpoint, name_of(first + block->column).text, list_sample,
                                 block, &was_saved));
    if (was_saved)
        return DRAPE_OK;
    TRY(rhs_source_draw(random_rhs, first, columns, system->equations->layout.size, block->right_sides));
    TRY(solve_block(system, block, columns, !settings->is_complete));
    for (block->column = 0; block->column < columns; block->column++)
        TRY(checkpoint_save_step(settings->checkpoint, name_of(first + block->column).text, list_sample,
                                 block));
    return DRAPE_OK;
}

static Status take_samples(Cofactors *cofactors, BlockSystem *system, const RhsSource *random_rhs,
                           const SumInverseSettings *settings)
{
    const int64_t size = system->equations->layout.size;
    const double scale = 1 / sqrt((double)settings->samples);
    SCOPED_MEMORY double *vectors = NULL;
    TRY(equations_new_vectors(system->equations, 3 * (int64_t)BLOCK_WIDTH, &vectors));
    SampleBlock block = {.equations = system->equations,
                         .lead = terms_lead(design_of(system)->terms),
                         .right_sides = vectors,
                         .joint = vectors + size * BLOCK_WIDTH,
                         .held = vectors + size * 2 * BLOCK_WIDTH};
    for (int64_t number = 0; number < settings->samples; number++) {
        const int64_t start = number % BLOCK_WIDTH * size;
        log_progress("sampling the errors", (double)number / (double)settings->samples);
        if (number % BLOCK_WIDTH == 0)
            TRY(get_block(system, random_rhs, settings, number, &block));
        TRY(keep_spline(cofactors, system, block.lead, block.held + start, scale,
                        cofactors->sum.joint + number));
        if (!settings->is_complete)
            TRY(keep_joint(cofactors, system, block.joint + start, scale, number));
    }
    return DRAPE_OK;
}

/* ---- The complete set ---- */

int64_t sum_inverse_complete_count(const Equations *equations)
{
    return (int64_t)terms_size_beside_lead(equations->sum->design.terms) +
           group_domain_whole_size(&equations->groups);
}

/* Lists this rank's places, in a vector, of the unknowns beside the lead term. Of each time line of the
 * change, the coefficient that counts most at the epoch follows from the others.  */
static int64_t list_others(const BlockSystem *system, int64_t *places)
{
    const SumDesign *design = design_of(system);
    const EpochConstraint *epoch = &system->schwarz.epoch;
    const Span lead = design->layout.terms[terms_lead(design->terms)];

    int largest = 0;
    for (int j = 1; j < epoch->order; j++)
        largest = epoch->values[j] > epoch->values[largest] ? j : largest;
    const Span dependent = {(epoch->first + largest) * epoch->slice.positions, epoch->slice.positions};

    int64_t count = 0;
    for (int64_t i = 0; i < system->equations->layout.size; i++) {
        const bool is_lead = i >= lead.start && i < lead.start + lead.count;
        const bool is_dependent = i >= dependent.start && i < dependent.start + dependent.count;
        if (!is_lead && !is_dependent)
            places[count++] = i;
    }
    return count;
}

/* The columns X of the inverse for those unknowns. */
static Status solve_units(BlockSystem *system, const int64_t *places, int64_t count, int64_t before,
                          Matrix columns)
{
    const Layout *layout = &system->equations->layout;
    SCOPED_MEMORY double *units = NULL;
    TRY(equations_new_vectors(system->equations, BLOCK_WIDTH, &units));
    for (int64_t first = 0; first < columns.columns; first += BLOCK_WIDTH) {
        Solve solve = {.columns = min64(columns.columns - first, BLOCK_WIDTH),
                       .stride = layout->size,
                       .b = units,
                       .x = matrix_column(columns, first),
                       .tolerance = EXACT_TOLERANCE};
        log_progress("errors of the terms", (double)first / (double)columns.columns);
        memset(units, 0, (size_t)(BLOCK_WIDTH * layout->size) * sizeof *units);
        for (int64_t k = 0; k < solve.columns; k++) {
            const int64_t own = first + k - before;
            if (own >= 0 && own < count)
                units[k * layout->size + places[own]] = 1;
        }
        TRY(block_system_solve(system, &solve));
        TRY(require_convergence(&solve.convergence));
    }
    return DRAPE_OK;
}

/* A stiff penalty leaves directions whose variance is below the error of the solves. A ridge of that size
 * damps them, and changes nothing else. */
static Status factor_block(const Comm *comm, Matrix block, Matrix *factor)
{
    static const double ridges[] = {0, 1e-12, 1e-10, 1e-8, 1e-6};
    TRY(comm_agree(comm, matrix_create(factor, block.rows, block.columns)));
    for (int k = 0; k < COUNT_OF(ridges); k++) {
        memcpy(factor->data, block.data, (size_t)(block.rows * block.columns) * sizeof(double));
        for (int64_t i = 0; i < block.rows; i++)
            matrix_column(*factor, i)[i] *= 1 + ridges[k];
        if (!comm_any(comm, cholesky_factor(*factor) != 0))
            return DRAPE_OK;
    }
    return REFUSE(
        "the terms are too nearly dependent for exact errors; raise --smooth, or give --errors sampled");
}

static Status find_complete_set(Cofactors *cofactors, BlockSystem *system)
{
    const Comm *comm = system->equations->subdomain->comm;
    const int64_t size = system->equations->layout.size;
    const int64_t all = cofactors->sum.joint;
    SCOPED_MEMORY int64_t *places = NULL;
    SCOPED(matrix_free) Matrix columns = {0};
    SCOPED(matrix_free) Matrix block = {0};
    SCOPED(matrix_free) Matrix factor = {0};
    TRY(comm_agree(comm, ALLOCATE(places, size)));
    TRY(comm_agree(comm, matrix_create(&columns, size, all)));
    TRY(comm_agree(comm, matrix_create(&block, all, all)));
    const int64_t count = list_others(system, places);
    const int64_t before = comm_count_before(comm, count);
    TRY(solve_units(system, places, count, before, columns));

    for (int64_t j = 0; j < all; j++)
        for (int64_t i = 0; i < count; i++)
            matrix_column(block, j)[before + i] = matrix_column(columns, j)[places[i]];
    comm_sum_all(comm, block.data, all * all);
    TRY(factor_block(comm, block, &factor));
    cholesky_divide(factor, TRANSPOSED, ON_RIGHT, columns);
    for (int64_t j = 0; j < all; j++)
        TRY(keep_joint(cofactors, system, matrix_column(columns, j), 1, j));
    return DRAPE_OK;
}

static Status invert_lead(Cofactors *cofactors, const BlockSystem *system)
{
    const Stencil *matrix = system->schwarz.solvers[terms_lead(design_of(system)->terms)]->stencil;
    const Tiling whole = tiling_whole(matrix->subdomain->space);
    TRY(comm_agree(matrix->subdomain->comm, stencil_create(&cofactors->folded, matrix->subdomain)));
    TRY(selected_inversion_add(matrix, &cofactors->folded));
    TRY(cofactors_cover(cofactors, &whole, &cofactors->folded));
    cofactors->sum.folded = cofactors->covariance;
    cofactors->covariance.entries = NULL;
    return DRAPE_OK;
}

Status sum_inverse_find(Cofactors *cofactors, BlockSystem *system, const RhsSource *random_rhs,
                        const SumInverseSettings *settings)
{
    const SumDesign *design = design_of(system);
    const Comm *comm = system->equations->subdomain->comm;
    const int64_t joint =
        settings->is_complete ? sum_inverse_complete_count(system->equations) : settings->samples;
    const int64_t group_unknowns = group_domain_local_size(&system->equations->groups);
    Box boxes[MAX_TERMS];
    for (int k = 0; k < design->terms->count; k++)
        boxes[k] = design->splines[k].subdomain->ghosted.box;
    *cofactors = (Cofactors){.equations = system->equations};
    TRY(comm_agree(comm,
                   sum_covariance_create(&cofactors->sum, design->terms, boxes, joint, settings->samples)));
    TRY(comm_agree(comm, ALLOCATE(cofactors->group_samples, group_unknowns * joint)));
    TRY(comm_agree(comm, ALLOCATE(cofactors->group_variances, group_unknowns)));
    if (!settings->is_complete || !settings->inverts_lead) {
        cofactors->samples = settings->samples;
        cofactors->accuracy = plain_sample_accuracy(settings->samples);
    }

    if (settings->is_complete)
        TRY(find_complete_set(cofactors, system));
    TRY(take_samples(cofactors, system, random_rhs, settings));
    return settings->inverts_lead ? invert_lead(cofactors, system) : DRAPE_OK;
}

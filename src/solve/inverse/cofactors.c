#include "solve/inverse/cofactors.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "solve/inverse/selected_inversion.h"
#include "solve/term/cost.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

enum { BATCH = 16, MOST_EXACT_BIASES = 5000, MOST_BIASES_EXACT_BY_DEFAULT = 500 };
static const double MOST_SECONDS_BY_DEFAULT = 5;
static const double SECONDS_PER_SOLVED_ENTRY = 1e-7;
static const double SECONDS_PER_SOLVE = 2e-4;
static const double EXACT_TOLERANCE = 1e-10;
static const double SAMPLE_TOLERANCE = 1e-3;

/* Vectors y that wait to be added as y y': a column for each place of the ghosted box, then for each local
 * group.
 */
typedef struct Products {
    const Cofactors *cofactors;
    Matrix batch;
    int64_t count;
    /* BLOCK_WIDTH vectors of unknowns each. */
    double *right_sides;
    double *solutions;
    double *spare;
} Products;

double plain_sample_accuracy(int64_t samples)
{
    return 1.96 / sqrt(2 * (double)samples);
}

Status rhs_source_draw(const RhsSource *source, int64_t first, int64_t count, int64_t stride, double *vectors)
{
    for (int64_t k = 0; k < count; k++)
        TRY(source->draw(source->context, first + k, vectors + k * stride));
    return DRAPE_OK;
}

static Status allocate(Cofactors *cofactors)
{
    const GroupBlock *group_block = &cofactors->equations->group_block;
    TRY(stencil_create(&cofactors->folded, cofactors->equations->subdomain));
    TRY(ALLOCATE(cofactors->group_variances, group_domain_local_size(group_block->domain)));
    cofactors->crossed_count = group_block->numbers.count;
    return ALLOCATE(cofactors->crossed, cofactors->crossed_count);
}

Status cofactors_create(Cofactors *cofactors, Equations *equations)
{
    *cofactors = (Cofactors){.equations = equations};
    return comm_agree(equations->subdomain->comm, allocate(cofactors));
}

static Status copy_bias_variances(const Cofactors *cofactors, Matrix whole)
{
    const GroupDomain *domain = &cofactors->equations->groups;
    SCOPED_MEMORY int64_t *groups = NULL;
    TRY(group_domain_list(domain, &groups));
    for (int64_t g = 0; g < group_domain_local_size(domain); g++) {
        const int64_t row = whole.rows - domain->count + groups[g];
        cofactors->group_variances[g] = matrix_column(whole, row)[row];
    }
    return DRAPE_OK;
}

Status cofactors_add_inverse(const Cofactors *cofactors, const BlockSystem *system)
{
    if (!block_system_is_dense(system))
        return selected_inversion_add(system->matrix, &cofactors->folded);
    TRY(comm_agree(system->equations->subdomain->comm, copy_bias_variances(cofactors, system->inverse)));
    return equations_fold(cofactors->equations, system->inverse, &cofactors->folded);
}

static Status products_create(Products *products, const Cofactors *cofactors)
{
    const Equations *equations = cofactors->equations;
    const int64_t places = box_volume(&equations->subdomain->ghosted.box);
    products->cofactors = cofactors;
    TRY(equations_new_vectors(equations, 3 * (int64_t)BLOCK_WIDTH, &products->right_sides));
    products->solutions = products->right_sides + BLOCK_WIDTH * equations->layout.size;
    products->spare = products->solutions + BLOCK_WIDTH * equations->layout.size;
    return comm_agree(
        equations->subdomain->comm,
        matrix_create(&products->batch, BATCH, places + group_domain_local_size(&equations->groups)));
}

static void products_free(Products *products)
{
    matrix_free(&products->batch);
    free(products->right_sides);
}

static Status products_flush(Products *products)
{
    const Cofactors *cofactors = products->cofactors;
    const Subdomain *subdomain = cofactors->equations->subdomain;
    const GroupBlock *group_block = &cofactors->equations->group_block;
    const Matrix batch = products->batch;
    const double *biases = matrix_column(batch, group_block->places);
    double (*dot)(const double *, const double *, int64_t) = kernels_active()->dot;
    for (int64_t g = 0; g < group_domain_local_size(group_block->domain); g++)
        cofactors->group_variances[g] += dot(biases + g * BATCH, biases + g * BATCH, BATCH);
    for (int64_t e = 0; e < group_block->numbers.count; e++)
        cofactors->crossed[e] += dot(matrix_column(batch, group_block->entries[e].place),
                                     biases + (int64_t)group_block->entries[e].group_place * BATCH, BATCH);
    IndexSpace ghosted = index_space_of(subdomain);
    ghosted.box = subdomain->ghosted.box;
    memset(ghosted.wraps, 0, sizeof ghosted.wraps);
    const Folded folded = folded_of(&cofactors->folded);
    SCOPED(pairs_free) Pairs pairs = {0};
    TRY(comm_agree(subdomain->comm, pairs_create(&pairs, &ghosted, &subdomain->ghosted.owned)));
    TRY(comm_agree(subdomain->comm, folded_add_products(&folded, &pairs, batch, 1)));
    memset(batch.data, 0, (size_t)(BATCH * batch.columns) * sizeof(double));
    products->count = 0;
    return DRAPE_OK;
}

/* Adds scale^2 y y'. */
static Status products_add(Products *products, const double *y, double scale)
{
    Equations *equations = products->cofactors->equations;
    LocalVector *local = &equations->workspace.single.in;
    const ChangeSince *since = products->cofactors->since;
    TRY(halo_exchange(&equations->subdomain->ghosted, y, local->values));
    TRY(group_domain_exchange(&equations->groups, 1, span_of(equations->layout.groups, y),
                              equations->local_groups));
    if (since)
        change_since_subtract_in(since, &equations->subdomain->ghosted.box,
                                 equations->subdomain->space->count - 1, local->values);
    for (int64_t j = 0; j < products->batch.columns; j++) {
        const double entry = j < local->count ? local->values[j] : equations->local_groups[j - local->count];
        matrix_column(products->batch, j)[products->count] = scale * entry;
    }
    products->count++;
    return products->count == BATCH ? products_flush(products) : DRAPE_OK;
}

static Solve solve_into(const Products *products, int64_t columns, double *x, double tolerance)
{
    return (Solve){.columns = columns,
                   .stride = products->cofactors->equations->layout.size,
                   .b = products->right_sides,
                   .x = x,
                   .tolerance = tolerance};
}

/* Makes solutions from the columns of `biases`, which are over all groups, with the splines that go with
 * them, -A^-1 B biases. */
static Status follow_biases(Products *products, BlockSystem *system, Matrix biases)
{
    const Layout *layout = &system->equations->layout;
    for (int64_t k = 0; k < biases.columns; k++) {
        double *right_side = products->right_sides + k * layout->size;
        const double *owned = matrix_column(biases, k) + system->equations->groups.first;
        memcpy(span_in(layout->groups, products->solutions + k * layout->size), owned,
               (size_t)layout->groups.count * sizeof(double));
        TRY(equations_spread_groups(system->equations, 1, owned, right_side));
        for (int64_t i = 0; i < layout->coefficients.count; i++)
            right_side[i] = -right_side[i];
    }
    Solve solve = solve_into(products, biases.columns, products->solutions, EXACT_TOLERANCE);
    TRY(solver_solve(&system->solver, &solve));
    return require_convergence(&solve.convergence);
}

/* A block of the columns of the identity from `first` on. */
static Matrix unit_biases(Matrix room, int64_t first)
{
    const Matrix units = matrix_block(room, 0, 0, room.rows, min64(room.rows - first, BLOCK_WIDTH));
    memset(units.data, 0, (size_t)(units.rows * units.columns) * sizeof(double));
    for (int64_t k = 0; k < units.columns; k++)
        matrix_column(units, k)[first + k] = 1;
    return units;
}

/* The Cholesky factor of the Schur complement D - B' A^-1 B, the matrix of the biases alone. */
static Status factor_biases(Products *products, BlockSystem *system, Matrix room, Matrix *factor)
{
    Equations *equations = system->equations;
    const GroupDomain *domain = &equations->groups;
    const int64_t groups = domain->count;
    TRY(comm_agree(equations->subdomain->comm, matrix_create(factor, groups, groups)));
    for (int64_t g = 0; g < groups; g++) {
        log_progress("errors of the biases", (double)g / (double)(2 * groups));
        if (g % BLOCK_WIDTH == 0)
            TRY(follow_biases(products, system, unit_biases(room, g)));
        TRY(equations_load(equations, 1, products->solutions + g % BLOCK_WIDTH * equations->layout.size));
        TRY(equations_sum_loaded(equations, 1, products->spare));
        if (g >= domain->first && g < domain->end)
            products->spare[g - domain->first] +=
                equations->group_block.diagonal[g - domain->first] + system->settings.prior.group_weights[0];
        group_domain_gather(domain, products->spare, matrix_column(*factor, g));
    }
    if (comm_any(equations->subdomain->comm, cholesky_factor(*factor) != 0))
        return REFUSE("--bias: the prior is too weak to tell the biases from the spline; give a smaller S");
    return DRAPE_OK;
}

Status cofactors_add_biases(const Cofactors *cofactors, BlockSystem *system)
{
    const Layout *layout = &cofactors->equations->layout;
    const int64_t groups = cofactors->equations->groups.count;
    if (groups == 0 || block_system_is_dense(system))
        return DRAPE_OK;
    SCOPED(products_free) Products products = {0};
    SCOPED(matrix_free) Matrix factor = {0};
    SCOPED(matrix_free) Matrix room = {0};
    TRY(products_create(&products, cofactors));
    TRY(comm_agree(system->equations->subdomain->comm, matrix_create(&room, groups, BLOCK_WIDTH)));
    TRY(factor_biases(&products, system, room, &factor));

    for (int64_t first = 0; first < groups; first += BLOCK_WIDTH) {
        log_progress("errors of the biases", (double)(groups + first) / (double)(2 * groups));
        const Matrix biases = unit_biases(room, first);
        cholesky_divide(factor, TRANSPOSED, ON_LEFT, biases);
        TRY(follow_biases(&products, system, biases));
        for (int64_t k = 0; k < biases.columns; k++)
            TRY(products_add(&products, products.solutions + k * layout->size, 1));
    }
    return products_flush(&products);
}

/* Leaves a block of samples in the solutions, with their right sides. */
static Status draw_samples(Products *products, BlockSystem *system, const RhsSource *random_rhs,
                           int64_t first, int64_t count)
{
    Solve solve = solve_into(products, count, products->solutions, SAMPLE_TOLERANCE);
    TRY(rhs_source_draw(random_rhs, first, count, solve.stride, products->right_sides));
    TRY(block_system_solve(system, &solve));
    return require_convergence(&solve.convergence);
}

/* What the biases add to a sample is its difference from the one that holds them fixed. */
static void isolate_biases(const BlockSystem *system, const double *held, double *y)
{
    const Layout *layout = &system->equations->layout;
    double mean_bias = 0;
    for (int64_t i = 0; i < layout->coefficients.count; i++)
        y[i] -= held[i];
    for (int64_t g = 0; g < layout->groups.count; g++)
        mean_bias += span_of(layout->groups, y)[g] / (double)system->equations->groups.count;
    if (system->settings.datum_is_free)
        equations_move_datum(system->equations, comm_sum(system->equations->subdomain->comm, mean_bias), y);
}

static Status sample_biases(Cofactors *cofactors, BlockSystem *system, const RhsSource *random_rhs,
                            int64_t samples)
{
    const Layout *layout = &cofactors->equations->layout;
    SCOPED(products_free) Products products = {0};
    TRY(products_create(&products, cofactors));

    /* A free datum is often most of the error, and is known exactly. */
    if (system->settings.datum_is_free) {
        equations_move_datum(cofactors->equations, 1, products.solutions);
        TRY(products_add(
            &products, products.solutions,
            1 / sqrt((double)system->equations->groups.count * system->settings.prior.group_weights[0])));
    }
    for (int64_t first = 0; first < samples; first += BLOCK_WIDTH) {
        log_progress("errors of the biases", (double)first / (double)samples);
        Solve held =
            solve_into(&products, min64(samples - first, BLOCK_WIDTH), products.spare, SAMPLE_TOLERANCE);
        TRY(draw_samples(&products, system, random_rhs, first, held.columns));
        TRY(solver_solve(&system->solver, &held));
        TRY(require_convergence(&held.convergence));
        for (int64_t k = 0; k < held.columns; k++) {
            double *y = products.solutions + k * layout->size;
            isolate_biases(system, held.x + k * layout->size, y);
            TRY(products_add(&products, y, 1 / sqrt((double)samples)));
        }
    }
    cofactors->samples = samples;
    cofactors->accuracy = fmax(cofactors->accuracy, plain_sample_accuracy(samples));
    return products_flush(&products);
}

double cofactors_exact_bias_seconds(const Equations *equations)
{
    const Subdomain *subdomain = equations->subdomain;
    const double entries = stencil_entries(subdomain->space, subdomain->stencil_width);
    return 2 * (double)equations->groups.count * (SECONDS_PER_SOLVED_ENTRY * entries + SECONDS_PER_SOLVE);
}

Status cofactors_add_biases_by(Cofactors *cofactors, BlockSystem *system, ErrorMethod method,
                               const RhsSource *random_rhs, int64_t samples)
{
    const int64_t groups = cofactors->equations->groups.count;
    if (method == ERRORS_EXACT && groups > MOST_EXACT_BIASES)
        return REFUSE("--errors exact takes at most %d biases, and here are %" PRId64 "; give --errors auto",
                      MOST_EXACT_BIASES, groups);
    /* A sample costs about as much as two groups do exactly. */
    const bool is_quicker = groups <= min64(2 * samples, MOST_BIASES_EXACT_BY_DEFAULT);
    const bool is_affordable = groups <= MOST_BIASES_EXACT_BY_DEFAULT &&
                               cofactors_exact_bias_seconds(cofactors->equations) <= MOST_SECONDS_BY_DEFAULT;
    if (method == ERRORS_EXACT || is_quicker || (method == ERRORS_AUTO && is_affordable))
        return cofactors_add_biases(cofactors, system);
    return sample_biases(cofactors, system, random_rhs, samples);
}

Status cofactors_sample_roughly(Cofactors *cofactors, BlockSystem *system, const RhsSource *random_rhs,
                                int64_t samples)
{
    SCOPED(products_free) Products products = {0};
    TRY(products_create(&products, cofactors));
    assert(samples <= BLOCK_WIDTH);
    TRY(draw_samples(&products, system, random_rhs, 0, samples));
    for (int64_t k = 0; k < samples; k++)
        TRY(products_add(&products, products.solutions + k * cofactors->equations->layout.size,
                         1 / sqrt((double)samples)));
    cofactors->samples = samples;
    return products_flush(&products);
}

Status cofactors_cover(Cofactors *cofactors, const Tiling *tiling, Stencil *folded)
{
    const Subdomain *subdomain = folded->subdomain;
    const Folded view = folded_of(folded);
    TRY(stencil_share_owned(folded));
    if (cofactors->covariance.entries == NULL)
        TRY(comm_agree(subdomain->comm, covariance_create(&cofactors->covariance, tiling, subdomain->space,
                                                          &subdomain->cells)));
    const Box tiles = tiling_tiles(tiling, &subdomain->cells);
    for (Cursor tile = box_points(&tiles); tile.valid; cursor_next(&tile)) {
        const Box cells = tiling_cells(tiling, tile.at, &subdomain->cells);
        folded_add_to_covariance(&view, NULL, subdomain->space, &cells, &cofactors->covariance);
    }
    stencil_free(folded);
    return DRAPE_OK;
}

void cofactors_free(Cofactors *cofactors)
{
    stencil_free(&cofactors->folded);
    covariance_free(&cofactors->covariance);
    memory_release(&cofactors->group_variances);
    memory_release(&cofactors->crossed);
    sum_covariance_free(&cofactors->sum);
    memory_release(&cofactors->group_samples);
}

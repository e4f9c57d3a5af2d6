#include "solve/inverse/cofactors.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "solve/inverse/selected_inversion.h"
#include "solve/term/cost.h"

#include <inttypes.h>
#include <string.h>

enum { BATCH = 16, MOST_EXACT_BIASES = 5000, MOST_BIASES_EXACT_BY_DEFAULT = 500 };
static const double MOST_SECONDS_BY_DEFAULT = 5;
static const double SECONDS_PER_SOLVED_ENTRY = 1e-7;
static const double SECONDS_PER_SOLVE = 2e-4;
static const double EXACT_TOLERANCE = 1e-10;
static const double SAMPLE_TOLERANCE = 1e-3;

/* Vectors y that wait to be added as y y': a column for each place of the ghosted box, then for each group.
 */
typedef struct Products {
    const Cofactors *cofactors;
    Matrix batch;
    int64_t count;
    double *vectors; /* three to work in */
} Products;

static Status allocate(Cofactors *cofactors)
{
    const GroupBlock *group_block = &cofactors->equations->group_block;
    TRY(stencil_create(&cofactors->folded, cofactors->equations->subdomain));
    TRY(ALLOCATE(cofactors->bias_variances, group_block->groups));
    cofactors->crossed_count = group_block->numbers.count;
    return ALLOCATE(cofactors->crossed, cofactors->crossed_count);
}

Status cofactors_create(Cofactors *cofactors, const Equations *equations)
{
    *cofactors = (Cofactors){.equations = equations};
    return comm_agree(equations->subdomain->comm, allocate(cofactors));
}

Status cofactors_add_inverse(const Cofactors *cofactors, const BlockSystem *system)
{
    const Matrix whole = system->inverse;
    const int64_t groups = cofactors->equations->group_block.groups;
    if (whole.data == NULL)
        return selected_inversion_add(&cofactors->equations->matrix, &cofactors->folded);
    for (int64_t g = 0; g < groups; g++)
        cofactors->bias_variances[g] = matrix_column(whole, whole.rows - groups + g)[whole.rows - groups + g];
    return equations_fold(cofactors->equations, whole, &cofactors->folded);
}

static Status products_create(Products *products, const Cofactors *cofactors)
{
    const Equations *equations = cofactors->equations;
    const int64_t places = box_volume(&equations->subdomain->ghosted.box);
    products->cofactors = cofactors;
    TRY(equations_new_vectors(equations, 3, &products->vectors));
    return comm_agree(equations->subdomain->comm,
                      matrix_create(&products->batch, BATCH, places + equations->group_block.groups));
}

static void products_free(Products *products)
{
    matrix_free(&products->batch);
    free(products->vectors);
}

static Status products_flush(Products *products)
{
    const Cofactors *cofactors = products->cofactors;
    const Subdomain *subdomain = cofactors->equations->subdomain;
    const GroupBlock *group_block = &cofactors->equations->group_block;
    const Matrix batch = products->batch;
    const double *biases = matrix_column(batch, batch.columns - group_block->groups);
    double (*dot)(const double *, const double *, int64_t) = kernels_active()->dot;
    for (int64_t g = 0; g < group_block->groups; g++)
        cofactors->bias_variances[g] += dot(biases + g * BATCH, biases + g * BATCH, BATCH);
    for (int64_t e = 0; e < group_block->numbers.count; e++)
        cofactors->crossed[e] += dot(matrix_column(batch, group_block->entries[e].place),
                                     biases + (int64_t)group_block->entries[e].group * BATCH, BATCH);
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
    const Equations *equations = products->cofactors->equations;
    const LocalVector *local = &equations->product.x;
    const ChangeSince *since = products->cofactors->since;
    TRY(halo_exchange(&equations->subdomain->ghosted, y, local->values));
    if (since)
        change_since_subtract_in(since, &equations->subdomain->ghosted.box,
                                 equations->subdomain->space->count - 1, local->values);
    for (int64_t j = 0; j < products->batch.columns; j++) {
        const double entry = j < local->count ? local->values[j] : y[equations->owned + j - local->count];
        matrix_column(products->batch, j)[products->count] = scale * entry;
    }
    return ++products->count == BATCH ? products_flush(products) : DRAPE_OK;
}

/* Completes a vector of which only the biases are set with the spline that goes with them, -A^-1 B biases. */
static Status follow_biases(BlockSystem *system, double *y, double *scratch)
{
    Convergence convergence;
    TRY(equations_spread_biases(system->equations, y + system->equations->owned, scratch));
    for (int64_t i = 0; i < system->equations->owned; i++)
        scratch[i] = -scratch[i];
    TRY(solver_solve(&system->solver, scratch, y, EXACT_TOLERANCE, &convergence));
    return require_convergence(&convergence);
}

/* The Cholesky factor of D - B' A^-1 B, the matrix of the biases alone. */
static Status factor_biases(BlockSystem *system, double *vectors, Matrix *factor)
{
    const Equations *equations = system->equations;
    const int64_t groups = equations->group_block.groups;
    TRY(comm_agree(equations->subdomain->comm, matrix_create(factor, groups, groups)));
    for (int64_t g = 0; g < groups; g++) {
        log_progress("errors of the biases", (double)g / (double)(2 * groups));
        for (int64_t k = 0; k < groups; k++)
            vectors[equations->owned + k] = k == g;
        TRY(follow_biases(system, vectors, vectors + equations->size));
        TRY(equations_sum_groups(equations, vectors, matrix_column(*factor, g)));
        matrix_column(*factor, g)[g] += equations->group_block.weights[g] + system->bias_weight;
    }
    if (comm_any(equations->subdomain->comm, cholesky_factor(*factor) != 0))
        return REFUSE("--bias: the prior is too weak to tell the biases from the spline; give a smaller S");
    return DRAPE_OK;
}

Status cofactors_add_biases(const Cofactors *cofactors, BlockSystem *system)
{
    const Equations *equations = cofactors->equations;
    const int64_t groups = equations->group_block.groups;
    if (groups == 0 || system->inverse.data)
        return DRAPE_OK;
    SCOPED(products_free) Products products = {0};
    SCOPED(matrix_free) Matrix factor = {0};
    TRY(products_create(&products, cofactors));
    TRY(factor_biases(system, products.vectors, &factor));
    double *y = products.vectors;
    for (int64_t g = 0; g < groups; g++) {
        log_progress("errors of the biases", (double)(groups + g) / (double)(2 * groups));
        for (int64_t k = 0; k < groups; k++)
            y[equations->owned + k] = k == g;
        cholesky_divide(factor, TRANSPOSED, ON_LEFT, matrix_of_vector(y + equations->owned, groups));
        TRY(follow_biases(system, y, y + equations->size));
        TRY(products_add(&products, y, 1));
    }
    return products_flush(&products);
}

/* Leaves a sample in the second of the vectors, and its right side in the first. */
static Status draw_sample(BlockSystem *system, const RhsSource *random_rhs, int64_t number, double *vectors)
{
    const Equations *equations = system->equations;
    double *y = vectors + equations->size;
    Convergence convergence;
    TRY(random_rhs->draw(random_rhs->context, number, vectors));
    TRY(block_system_solve(system, vectors, y, SAMPLE_TOLERANCE, &convergence));
    return require_convergence(&convergence);
}

static Status sample_biases(Cofactors *cofactors, BlockSystem *system, const RhsSource *random_rhs,
                            int64_t samples)
{
    const Equations *equations = cofactors->equations;
    const double groups = (double)equations->group_block.groups;
    SCOPED(products_free) Products products = {0};
    TRY(products_create(&products, cofactors));
    double *y = products.vectors + equations->size;
    double *held = y + equations->size;
    /* A free datum is often most of the error, and is known exactly. */
    if (system->datum_is_free) {
        equations_move_datum(equations, 1, y);
        TRY(products_add(&products, y, 1 / sqrt(groups * system->bias_weight)));
    }
    for (int64_t s = 0; s < samples; s++) {
        Convergence convergence;
        log_progress("errors of the biases", (double)s / (double)samples);
        TRY(draw_sample(system, random_rhs, s, products.vectors));
        TRY(solver_solve(&system->solver, products.vectors, held, SAMPLE_TOLERANCE, &convergence));
        TRY(require_convergence(&convergence));
        double mean_bias = 0;
        for (int64_t i = 0; i < equations->size; i++) {
            y[i] -= held[i];
            mean_bias += i < equations->owned ? 0 : y[i] / groups;
        }
        equations_move_datum(equations, system->datum_is_free ? mean_bias : 0, y);
        TRY(products_add(&products, y, 1 / sqrt((double)samples)));
    }
    cofactors->samples = samples;
    cofactors->accuracy = fmax(cofactors->accuracy, 1.96 / sqrt(2 * (double)samples));
    return products_flush(&products);
}

double cofactors_exact_bias_seconds(const Equations *equations)
{
    const Subdomain *subdomain = equations->subdomain;
    const double entries = stencil_entries(subdomain->space, subdomain->stencil_width);
    return 2 * (double)equations->group_block.groups *
           (SECONDS_PER_SOLVED_ENTRY * entries + SECONDS_PER_SOLVE);
}

Status cofactors_add_biases_by(Cofactors *cofactors, BlockSystem *system, ErrorMethod method,
                               const RhsSource *random_rhs, int64_t samples)
{
    const int64_t groups = cofactors->equations->group_block.groups;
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
    for (int64_t s = 0; s < samples; s++) {
        TRY(draw_sample(system, random_rhs, s, products.vectors));
        TRY(products_add(&products, products.vectors + cofactors->equations->size,
                         1 / sqrt((double)samples)));
    }
    cofactors->samples = samples;
    return products_flush(&products);
}

Status cofactors_cover(Cofactors *cofactors, const Tiling *tiling, Stencil *folded)
{
    const Subdomain *subdomain = cofactors->equations->subdomain;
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
    memory_release(&cofactors->bias_variances);
    memory_release(&cofactors->crossed);
}

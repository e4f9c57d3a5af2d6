#include "normal/equations.h"

#include "base/memory.h"

#include <string.h>

static Status allocate(Equations *equations, int64_t groups)
{
    TRY(stencil_create(&equations->matrix, equations->patch));
    TRY(stencil_product_create(&equations->product, &equations->matrix));
    TRY(border_create(&equations->border, equations->patch, groups));
    return ALLOCATE(equations->right_side, equations->size);
}

Status equations_create(Equations *equations, const Patch *patch, int64_t groups)
{
    const int64_t owned = patch_owned_count(patch);
    *equations = (Equations){.patch = patch, .owned = owned, .size = owned + groups};
    return team_agree(patch->team, allocate(equations, groups));
}

Status equations_new_vectors(const Equations *equations, int64_t count, double **vectors)
{
    return team_agree(equations->patch->team, ALLOCATE(*vectors, count * equations->size));
}

double equations_dot(const Equations *equations, const double *x, const double *y)
{
    const Team *team = equations->patch->team;
    return team_sum(team, kernels_active()->dot(x, y, team->rank == 0 ? equations->size : equations->owned));
}

double equations_largest(const Equations *equations, const double *x)
{
    double largest = patch_largest(equations->patch, x);
    for (int64_t i = equations->owned; i < equations->size; i++)
        largest = fmax(largest, fabs(x[i]));
    return largest;
}

void equations_move_datum(const Equations *equations, double step, double *x)
{
    for (int64_t i = 0; i < equations->size; i++)
        x[i] += i < equations->owned ? step : -step;
}

Status equations_spread_biases(const Equations *equations, const double *biases, double *owned)
{
    const LocalVector *local = &equations->product.y;
    local_vector_clear(local);
    border_multiply(&equations->border, biases, local->values);
    return window_sum(&equations->patch->window, local->values, owned);
}

Status equations_sum_groups(const Equations *equations, const double *owned, double *sums)
{
    const LocalVector *local = &equations->product.x;
    TRY(window_fill(&equations->patch->window, owned, local->values));
    memset(sums, 0, (size_t)equations->border.groups * sizeof *sums);
    border_multiply_transposed(&equations->border, local->values, sums);
    team_sum_all(equations->patch->team, sums, equations->border.groups);
    return DRAPE_OK;
}

static Status add_border_product(const Equations *equations, const double *x, double *y)
{
    const int64_t owned = equations->owned;
    SCOPED_MEMORY double *spread = NULL;
    TRY(equations_new_vectors(equations, 1, &spread));
    TRY(equations_spread_biases(equations, x + owned, spread));
    TRY(equations_sum_groups(equations, x, y + owned));
    for (int64_t i = 0; i < equations->size; i++)
        y[i] += i < owned ? spread[i] : equations->border.weights[i - owned] * x[i];
    return DRAPE_OK;
}

Status equations_multiply(const Equations *equations, const double *x, double *y)
{
    const StencilProduct product = {&equations->matrix, equations->product.x, equations->product.y};
    TRY(stencil_product_apply(&product, x, y));
    if (equations->border.groups > 0)
        TRY(add_border_product(equations, x, y));
    return equations->dense.data ? equations_multiply_dense(equations, equations->dense, x, 1, y) : DRAPE_OK;
}

int64_t equations_dense_size(const Equations *equations)
{
    return box_volume(&equations->patch->partition->whole) + equations->border.groups;
}

typedef Status Exchange(const Folded *folded, const Pairs *pairs, double *const *columns);

static Status exchange_owned(const Stencil *stencil, Matrix whole, Exchange *exchange)
{
    const Domain domain = domain_of(stencil->patch);
    const Folded folded = folded_of(stencil);
    SCOPED(pairs_free) Pairs pairs = {0};
    SCOPED_MEMORY double **columns = NULL;
    TRY(pairs_create(&pairs, &domain, &stencil->patch->window.owned));
    TRY(ALLOCATE(columns, whole.columns));
    for (int64_t j = 0; j < whole.columns; j++)
        columns[j] = matrix_column(whole, j);
    return exchange(&folded, &pairs, columns);
}

static void unfold_border(const Equations *equations, Matrix whole)
{
    const Patch *patch = equations->patch;
    const Border *border = &equations->border;
    const int64_t coefficients = box_volume(&patch->partition->whole);
    for (int64_t e = 0; e < border->numbers.count; e++) {
        const BorderEntry *entry = &border->entries[e];
        matrix_column(whole, patch_global_number(patch, entry->place))[coefficients + entry->group] +=
            entry->value;
    }
    for (int64_t g = 0; g < border->groups && patch->team->rank == 0; g++)
        matrix_column(whole, coefficients + g)[coefficients + g] += border->weights[g];
}

Status equations_unfold(const Equations *equations, Matrix *whole)
{
    const Team *team = equations->patch->team;
    const int64_t size = equations_dense_size(equations);
    TRY(team_agree(team, matrix_create(whole, size, size)));
    if (equations->dense.data && team->rank == 0)
        matrix_copy(equations->dense, *whole);
    TRY(team_agree(team, exchange_owned(&equations->matrix, *whole, folded_add_to_dense)));
    unfold_border(equations, *whole);
    team_sum_all(team, whole->data, size * size);
    return DRAPE_OK;
}

Status equations_fold(const Equations *equations, Matrix whole, const Stencil *inverse)
{
    return team_agree(equations->patch->team, exchange_owned(inverse, whole, folded_add_dense));
}

void equations_gather(const Equations *equations, const double *vector, double *whole)
{
    const Patch *patch = equations->patch;
    const int64_t coefficients = box_volume(&patch->partition->whole);
    memset(whole, 0, (size_t)coefficients * sizeof *whole);
    box_copy(&patch->window.owned, &patch->window.owned, vector, &patch->partition->whole, whole);
    team_sum_all(patch->team, whole, coefficients);
    memcpy(whole + coefficients, vector + equations->owned, (size_t)equations->border.groups * sizeof *whole);
}

void equations_scatter(const Equations *equations, const double *whole, double keep, double *vector)
{
    const Box *all = &equations->patch->partition->whole;
    for (Cursor c = box_points(&equations->patch->window.owned); c.valid; cursor_next(&c))
        vector[c.ordinal] = keep * vector[c.ordinal] + whole[box_offset(all, c.at)];
    for (int64_t i = equations->owned; i < equations->size; i++)
        vector[i] = keep * vector[i] + whole[box_volume(all) + i - equations->owned];
}

Status equations_multiply_dense(const Equations *equations, Matrix whole, const double *x, double keep,
                                double *y)
{
    SCOPED(matrix_free) Matrix vectors = {0};
    TRY(team_agree(equations->patch->team, matrix_create(&vectors, whole.rows, 2)));
    equations_gather(equations, x, vectors.data);
    symmetric_multiply(1, whole, ON_LEFT, matrix_block(vectors, 0, 0, whole.rows, 1), 0,
                       matrix_block(vectors, 0, 1, whole.rows, 1));
    equations_scatter(equations, matrix_column(vectors, 1), keep, y);
    return DRAPE_OK;
}

void equations_free(Equations *equations)
{
    stencil_free(&equations->matrix);
    stencil_product_free(&equations->product);
    border_free(&equations->border);
    matrix_free(&equations->dense);
    memory_release(&equations->right_side);
}

#include "normal/block/equations.h"

#include "base/core/memory.h"
#include "normal/term/stencil_product.h"

#include <string.h>

static Status allocate(Equations *equations, int64_t groups)
{
    TRY(workspace_create(&equations->workspace, equations->subdomain));
    TRY(group_block_create(&equations->group_block, equations->subdomain, groups));
    return ALLOCATE(equations->right_side, equations->layout.size);
}

Status equations_create(Equations *equations, const Subdomain *subdomain, int64_t groups, SumEquations *sum)
{
    *equations =
        (Equations){.subdomain = subdomain,
                    .layout = sum ? sum->design.layout : layout_of(subdomain_owned_count(subdomain), groups),
                    .sum = sum};
    return comm_agree(subdomain->comm, allocate(equations, sum ? 0 : groups));
}

Status equations_new_vectors(const Equations *equations, int64_t count, double **vectors)
{
    return comm_agree(equations->subdomain->comm, ALLOCATE(*vectors, count * equations->layout.size));
}

double equations_dot(const Equations *equations, const double *x, const double *y)
{
    const Comm *comm = equations->subdomain->comm;
    return comm_sum(comm,
                    kernels_active()->dot(
                        x, y, comm->rank == 0 ? equations->layout.size : equations->layout.groups.start));
}

double equations_largest(const Equations *equations, const double *x)
{
    double largest = subdomain_largest(equations->subdomain, x);
    for (int64_t i = equations->layout.coefficients.count; i < equations->layout.size; i++)
        largest = fmax(largest, fabs(x[i]));
    return comm_max(equations->subdomain->comm, largest);
}

void equations_move_datum(const Equations *equations, double step, double *x)
{
    for (int64_t i = 0; i < equations->layout.size; i++)
        x[i] += i < equations->layout.coefficients.count ? step : -step;
}

Status equations_clear(Equations *equations)
{
    group_block_clear(&equations->group_block);
    if (equations->sum)
        sum_equations_clear(equations->sum);
    if (equations->matrix.storage == NULL)
        return comm_agree(equations->subdomain->comm,
                          stencil_create(&equations->matrix, equations->subdomain));
    stencil_clear(&equations->matrix);
    return DRAPE_OK;
}

Status equations_spread_biases(Equations *equations, int width, const double *biases, double *owned)
{
    const LocalPair *local = NULL;
    TRY(workspace_for(&equations->workspace, width, &local));
    local_vector_clear(&local->out);
    group_block_multiply(&equations->group_block, width, biases, local->out.values);
    return halo_sum_block(&equations->subdomain->ghosted, width, local->out.values, owned);
}

Status equations_sum_groups(Equations *equations, int width, const double *owned, double *sums)
{
    const int64_t count = width * equations->layout.groups.count;
    const LocalPair *local = NULL;
    TRY(workspace_for(&equations->workspace, width, &local));
    TRY(halo_exchange_block(&equations->subdomain->ghosted, width, owned, local->in.values));
    memset(sums, 0, (size_t)count * sizeof *sums);
    group_block_multiply_transposed(&equations->group_block, width, local->in.values, sums);
    comm_sum_all(equations->subdomain->comm, sums, count);
    return DRAPE_OK;
}

static Status add_group_block_product(Equations *equations, const double *x, double *y)
{
    const Layout *layout = &equations->layout;
    const double *biases = span_of(layout->groups, x);
    double *sums = span_in(layout->groups, y);
    SCOPED_MEMORY double *spread = NULL;
    TRY(equations_new_vectors(equations, 1, &spread));
    TRY(equations_spread_biases(equations, 1, biases, spread));
    TRY(equations_sum_groups(equations, 1, x, sums));
    for (int64_t i = 0; i < layout->coefficients.count; i++)
        y[i] += spread[i];
    for (int64_t g = 0; g < layout->groups.count; g++)
        sums[g] += equations->group_block.weights[g] * biases[g];
    return DRAPE_OK;
}

Status equations_multiply(Equations *equations, const Stencil *stencil, const double *x, double *y)
{
    if (equations->sum)
        return sum_equations_multiply(equations->sum, stencil, equations->sum->normals, x, y);
    TRY(stencil_multiply(stencil, &equations->workspace, 1, x, y));
    if (equations->layout.groups.count > 0)
        TRY(add_group_block_product(equations, x, y));
    return equations->dense.data ? equations_multiply_dense(equations, equations->dense, x, 1, y) : DRAPE_OK;
}

int64_t equations_dense_size(const Equations *equations)
{
    return box_volume(&equations->subdomain->partition->whole) + equations->layout.groups.count;
}

typedef Status Exchange(const Folded *folded, const Pairs *pairs, double *const *columns);

static Status exchange_owned(const Stencil *stencil, Matrix whole, Exchange *exchange)
{
    const IndexSpace indices = index_space_of(stencil->subdomain);
    const Folded folded = folded_of(stencil);
    SCOPED(pairs_free) Pairs pairs = {0};
    SCOPED_MEMORY double **columns = NULL;
    TRY(pairs_create(&pairs, &indices, &stencil->subdomain->ghosted.owned));
    TRY(ALLOCATE(columns, whole.columns));
    for (int64_t j = 0; j < whole.columns; j++)
        columns[j] = matrix_column(whole, j);
    return exchange(&folded, &pairs, columns);
}

static void unfold_group_block(const Equations *equations, Matrix whole)
{
    const Subdomain *subdomain = equations->subdomain;
    const GroupBlock *group_block = &equations->group_block;
    const int64_t coefficients = box_volume(&subdomain->partition->whole);
    for (int64_t e = 0; e < group_block->numbers.count; e++) {
        const GroupBlockEntry *entry = &group_block->entries[e];
        matrix_column(whole, subdomain_global_number(subdomain, entry->place))[coefficients + entry->group] +=
            entry->value;
    }
    for (int64_t g = 0; g < group_block->groups && subdomain->comm->rank == 0; g++)
        matrix_column(whole, coefficients + g)[coefficients + g] += group_block->weights[g];
}

Status equations_unfold(const Equations *equations, const Stencil *stencil, Matrix *whole)
{
    const Comm *comm = equations->subdomain->comm;
    const int64_t size = equations_dense_size(equations);
    TRY(comm_agree(comm, matrix_create(whole, size, size)));
    if (equations->dense.data && comm->rank == 0)
        matrix_copy(equations->dense, *whole);
    TRY(comm_agree(comm, exchange_owned(stencil, *whole, folded_add_to_dense)));
    unfold_group_block(equations, *whole);
    comm_sum_all(comm, whole->data, size * size);
    return DRAPE_OK;
}

Status equations_fold(const Equations *equations, Matrix whole, const Stencil *inverse)
{
    return comm_agree(equations->subdomain->comm, exchange_owned(inverse, whole, folded_add_dense));
}

void equations_gather(const Equations *equations, const double *vector, double *whole)
{
    const Subdomain *subdomain = equations->subdomain;
    const int64_t coefficients = box_volume(&subdomain->partition->whole);
    memset(whole, 0, (size_t)coefficients * sizeof *whole);
    box_copy(&subdomain->ghosted.owned, &subdomain->ghosted.owned, vector, &subdomain->partition->whole,
             whole);
    comm_sum_all(subdomain->comm, whole, coefficients);
    memcpy(whole + coefficients, span_of(equations->layout.groups, vector),
           (size_t)equations->layout.groups.count * sizeof *whole);
}

void equations_scatter(const Equations *equations, const double *whole, double keep, double *vector)
{
    const Box *all = &equations->subdomain->partition->whole;
    for (Cursor c = box_points(&equations->subdomain->ghosted.owned); c.valid; cursor_next(&c))
        vector[c.ordinal] = keep * vector[c.ordinal] + whole[box_offset(all, c.at)];
    for (int64_t i = equations->layout.coefficients.count; i < equations->layout.size; i++)
        vector[i] = keep * vector[i] + whole[box_volume(all) + i - equations->layout.coefficients.count];
}

Status equations_multiply_dense(const Equations *equations, Matrix whole, const double *x, double keep,
                                double *y)
{
    SCOPED(matrix_free) Matrix vectors = {0};
    TRY(comm_agree(equations->subdomain->comm, matrix_create(&vectors, whole.rows, 2)));
    equations_gather(equations, x, vectors.data);
    symmetric_multiply(1, whole, ON_LEFT, matrix_block(vectors, 0, 0, whole.rows, 1), 0,
                       matrix_block(vectors, 0, 1, whole.rows, 1));
    equations_scatter(equations, matrix_column(vectors, 1), keep, y);
    return DRAPE_OK;
}

void equations_free(Equations *equations)
{
    stencil_free(&equations->matrix);
    workspace_free(&equations->workspace);
    group_block_free(&equations->group_block);
    matrix_free(&equations->dense);
    memory_release(&equations->right_side);
}

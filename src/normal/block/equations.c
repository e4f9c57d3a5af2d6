#include "normal/block/equations.h"

#include "base/core/memory.h"
#include "normal/term/stencil_product.h"

#include <string.h>

static Status allocate(Equations *equations)
{
    const bool has_blocks = equations->sum || equations_have_groups(equations);
    TRY(workspace_create(&equations->workspace, equations->subdomain));
    TRY(group_block_create(&equations->group_block, &equations->groups, equations_local_size(equations)));
    TRY(ALLOCATE(equations->product, has_blocks ? BLOCK_WIDTH * equations->layout.groups.start : 0));
    TRY(ALLOCATE(equations->local_groups, BLOCK_WIDTH * group_domain_local_size(&equations->groups)));
    return ALLOCATE(equations->right_side, equations->layout.size);
}

Status equations_create(Equations *equations, const Subdomain *subdomain, const GroupCensus *census,
                        SumEquations *sum)
{
    *equations = (Equations){.subdomain = subdomain,
                             .layout = sum ? sum->design.layout : layout_of(subdomain_owned_count(subdomain)),
                             .sum = sum};
    TRY(group_domain_create(&equations->groups, subdomain->comm, census ? census : &(GroupCensus){0}));
    equations->layout.groups.count = group_domain_owned_size(&equations->groups);
    equations->layout.size += equations->layout.groups.count;
    return comm_agree(subdomain->comm, allocate(equations));
}

Status equations_new_vectors(const Equations *equations, int64_t count, double **vectors)
{
    return comm_agree(equations->subdomain->comm, ALLOCATE(*vectors, count * equations->layout.size));
}

double equations_dot(const Equations *equations, const double *x, const double *y)
{
    return comm_sum(equations->subdomain->comm, kernels_active()->dot(x, y, equations->layout.size));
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

    if (equations->matrix.storage == NULL)
        return comm_agree(equations->subdomain->comm,
                          stencil_create(&equations->matrix, equations->subdomain));
    stencil_clear(&equations->matrix);
    return DRAPE_OK;
}

/* ---- Local vectors ---- */

typedef struct LocalBlocks {
    double *in;
    double *out;
} LocalBlocks;

static Status find_local(Equations *equations, int width, LocalBlocks *local)
{
    if (equations->sum) {
        *local = (LocalBlocks){equations->sum->local_in, equations->sum->local_out};
        return DRAPE_OK;
    }
    const LocalPair *pair = NULL;
    TRY(workspace_for(&equations->workspace, width, &pair));
    *local = (LocalBlocks){pair->in.values, pair->out.values};
    return DRAPE_OK;
}

static Status scatter(Equations *equations, int width, const double *local, double *y)
{
    return equations->sum ? sum_design_scatter(&equations->sum->design, width, local, y)
                          : halo_sum_block(&equations->subdomain->ghosted, width, local, y);
}

Status equations_sum_local(Equations *equations, const double *local, double *y)
{
    TRY(scatter(equations, 1, local, y));
    return group_domain_sum(&equations->groups, 1, local + equations_local_size(equations),
                            span_in(equations->layout.groups, y));
}

/* ---- Products ---- */

Status equations_load(Equations *equations, int width, const double *x)
{
    LocalBlocks local;
    TRY(find_local(equations, width, &local));
    return equations->sum ? sum_design_gather(&equations->sum->design, width, x, local.in)
                          : halo_exchange_block(&equations->subdomain->ghosted, width, x, local.in);
}

Status equations_sum_loaded(Equations *equations, int width, double *sums)
{
    LocalBlocks local;
    TRY(find_local(equations, width, &local));
    memset(equations->local_groups, 0,
           (size_t)(width * group_domain_local_size(&equations->groups)) * sizeof(double));
    group_block_multiply_transposed(&equations->group_block, width, local.in, equations->local_groups);
    return group_domain_sum(&equations->groups, width, equations->local_groups, sums);
}

/* Sets the local output to B groups. */
static Status start_output(Equations *equations, int width, const double *groups, LocalBlocks *local)
{
    TRY(find_local(equations, width, local));
    TRY(group_domain_exchange(&equations->groups, width, groups, equations->local_groups));
    memset(local->out, 0, (size_t)(width * equations_local_size(equations)) * sizeof(double));
    group_block_multiply(&equations->group_block, width, equations->local_groups, local->out);
    return DRAPE_OK;
}

Status equations_spread_groups(Equations *equations, int width, const double *groups, double *y)
{
    LocalBlocks local;
    TRY(start_output(equations, width, groups, &local));
    return scatter(equations, width, local.out, y);
}

Status equations_multiply_loaded(Equations *equations, SplineStencils stencils, int width, const double *x,
                                 const double *groups, double *y)
{
    SumEquations *sum = equations->sum;
    LocalBlocks local;
    TRY(start_output(equations, width, groups, &local));
    for (int c = 0; sum && c < sum->coupling_count; c++)
        coupling_multiply(&sum->couplings[c], width, local.in, local.out);
    TRY(scatter(equations, width, local.out, y));
    TRY(stencil_multiply(stencils.first, &equations->workspace, width, x, equations->product));
    for (int k = 1; sum && k < sum->design.terms->count; k++) {
        const int64_t start = width * equations->layout.terms[k].start;
        TRY(stencil_multiply(&stencils.others[k], &sum->workspaces[k], width, x + start,
                             equations->product + start));
    }
    kernels_active()->combine(y, equations->product, 0, &(double){1}, 1,
                              width * equations->layout.groups.start);
    return DRAPE_OK;
}

static Status multiply_blocks(Equations *equations, SplineStencils stencils, const double *x, double *y)
{
    const Span groups = equations->layout.groups;
    const int unknowns = equations->groups.unknowns;
    double *sums = span_in(groups, y);
    TRY(equations_load(equations, 1, x));
    TRY(equations_sum_loaded(equations, 1, sums));
    for (int v = 0; v < unknowns; v++) {
        const double *column = group_block_diagonal(&equations->group_block, v);
        for (int64_t u = 0; u < groups.count; u++)
            sums[u] += column[u] * span_of(groups, x)[u - u % unknowns + v];
    }
    return equations_multiply_loaded(equations, stencils, 1, x, span_of(groups, x), y);
}

Status equations_multiply_with(Equations *equations, SplineStencils stencils, const double *x, double *y)
{
    if (equations->sum || equations_have_groups(equations))
        TRY(multiply_blocks(equations, stencils, x, y));
    else
        TRY(stencil_multiply(stencils.first, &equations->workspace, 1, x, y));
    return equations->dense.data ? equations_multiply_dense(equations, equations->dense, x, 1, y) : DRAPE_OK;
}

Status equations_multiply(Equations *equations, const Stencil *normal, const double *x, double *y)
{
    const SplineStencils normals = {normal, equations->sum ? equations->sum->normals : NULL};
    return equations_multiply_with(equations, normals, x, y);
}

/* ---- Dense problems ---- */

int64_t equations_dense_size(const Equations *equations)
{
    return box_volume(&equations->subdomain->partition->whole) + equations->groups.count;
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

static Status unfold_group_block(const Equations *equations, Matrix whole)
{
    const Subdomain *subdomain = equations->subdomain;
    const GroupBlock *block = &equations->group_block;
    const int64_t coefficients = box_volume(&subdomain->partition->whole);
    SCOPED_MEMORY int64_t *groups = NULL;
    TRY(group_domain_list(&equations->groups, &groups));
    for (int64_t e = 0; e < block->numbers.count; e++) {
        double *column = matrix_column(whole, subdomain_global_number(subdomain, block->entries[e].place));
        column[coefficients + groups[block->entries[e].group_place]] += block->values[e];
    }
    for (int64_t g = 0; g < equations->layout.groups.count; g++)
        matrix_column(whole, coefficients + groups[g])[coefficients + groups[g]] += block->diagonal[g];
    return DRAPE_OK;
}

Status equations_unfold(const Equations *equations, const Stencil *stencil, Matrix *whole)
{
    const Comm *comm = equations->subdomain->comm;
    const int64_t size = equations_dense_size(equations);
    TRY(comm_agree(comm, matrix_create(whole, size, size)));
    if (equations->dense.data && comm->rank == 0)
        matrix_copy(equations->dense, *whole);
    TRY(comm_agree(comm, exchange_owned(stencil, *whole, folded_add_to_dense)));
    TRY(comm_agree(comm, unfold_group_block(equations, *whole)));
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
    group_domain_gather(&equations->groups, span_of(equations->layout.groups, vector), whole + coefficients);
}

void equations_scatter(const Equations *equations, const double *whole, double keep, double *vector)
{
    const Box *all = &equations->subdomain->partition->whole;
    for (Cursor c = box_points(&equations->subdomain->ghosted.owned); c.valid; cursor_next(&c))
        vector[c.ordinal] = keep * vector[c.ordinal] + whole[box_offset(all, c.at)];
    double *biases = span_in(equations->layout.groups, vector);
    for (int64_t g = 0; g < equations->layout.groups.count; g++)
        biases[g] = keep * biases[g] + whole[box_volume(all) + equations->groups.first + g];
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
    group_domain_free(&equations->groups);
    matrix_free(&equations->dense);
    memory_release(&equations->product);
    memory_release(&equations->local_groups);
    memory_release(&equations->right_side);
}

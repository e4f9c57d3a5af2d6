#include "normal/block/random_rhs.h"

#include "base/core/random.h"

Status random_rhs_create(RandomRhs *random, const Equations *equations, int64_t vectors, uint64_t seed)
{
    *random = (RandomRhs){.equations = equations, .seed = seed};
    TRY(cell_basis_create(&random->basis, equations->subdomain));
    TRY(matrix_create(&random->sums, vectors,
                      equations_local_size(equations) + group_domain_local_size(&equations->groups)));
    TRY(matrix_create(&random->signs, vectors, DESIGN_ROWS));
    return matrix_create(&random->cell_sums, vectors, random->basis.count);
}

/* Points without rows are made ones, which differ in their places. */
static int64_t key_of(const RandomRhs *random, const int64_t cell[MAX_AXES], const CellPoints *points,
                      int64_t i)
{
    if (points->row)
        return (int64_t)points->row[i];
    uint64_t key = 0;
    for (int a = 0; a < random->basis.degrees.axes; a++)
        key = random_mix(key + (uint64_t)(((double)cell[a] + points->local[a][i]) * 64 + 0.5));
    return (int64_t)(key >> 1);
}

static void fill_signs(const RandomRhs *random, int64_t key, double weight, double *signs)
{
    const uint64_t bits = random_for(random->seed, key).counter;
    const double choices[2] = {-sqrt(weight), sqrt(weight)};
    for (int64_t k = 0; k < random->signs.rows; k++)
        signs[k] = choices[bits >> k & 1];
}

static void add_column(const RandomRhs *random, const double *column, int64_t place)
{
    kernels_active()->combine(matrix_column(random->sums, place), column, 0, &(double){1}, 1,
                              random->sums.rows);
}

static void add_to_group(const RandomRhs *random, int64_t group, const double *entries, const double *signs)
{
    const GroupDomain *domain = &random->equations->groups;
    const int64_t place = equations_local_size(random->equations) + group_domain_place(domain, group);
    for (int u = 0; u < domain->unknowns; u++)
        kernels_active()->combine(matrix_column(random->sums, place + u), signs, 0, &entries[u], 1,
                                  random->sums.rows);
}

static void add_rows_of_sum(const RandomRhs *random, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const SumDesign *sum = &random->equations->sum->design;
    double signs[MOST_RANDOM_RHS];
    DesignRow row;
    for (int64_t i = 0; i < points->count; i++) {
        fill_signs(random, key_of(random, cell, points, i), points->weight[i], signs);
        sum_design_row(sum, cell, points, i, &row);
        for (int k = 0; k < sum->terms->count; k++)
            sum_design_spread(&sum->splines[k], &row.splines[k], signs, random->sums.rows, random->sums.data);
        if (equations_have_groups(random->equations))
            add_to_group(random, row.group, row.group_entries, signs);
    }
}

void random_rhs_add_cell(void *random, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const RandomRhs *self = random;
    if (self->equations->sum) {
        add_rows_of_sum(self, cell, points);
        return;
    }

    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&self->basis, cell, points, first);
        const Matrix signs = matrix_block(self->signs, 0, 0, self->signs.rows, design.rows);
        for (int64_t i = first; i < first + design.rows; i++) {
            fill_signs(self, key_of(self, cell, points, i), points->weight[i],
                       matrix_column(signs, i - first));
            if (equations_have_groups(self->equations) && points->group)
                add_to_group(self, (int64_t)points->group[i], &(double){1}, matrix_column(signs, i - first));
        }
        matrix_multiply(1, signs, AS_IS, design, AS_IS, first > 0, self->cell_sums);
    }
    const int64_t place = box_offset(&self->basis.subdomain->ghosted.box, cell);
    for (int64_t k = 0; k < self->basis.count; k++)
        add_column(self, matrix_column(self->cell_sums, k), place + self->basis.shifts[k]);
}

void random_rhs_free(RandomRhs *random)
{
    cell_basis_free(&random->basis);
    matrix_free(&random->sums);
    matrix_free(&random->signs);
    matrix_free(&random->cell_sums);
}

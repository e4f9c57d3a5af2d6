#include "normal/noise.h"

#include "base/random.h"

Status noise_create(Noise *noise, const Patch *patch, int64_t groups, int64_t vectors, uint64_t seed)
{
    *noise = (Noise){.seed = seed, .groups = groups};
    TRY(cell_basis_create(&noise->basis, patch));
    TRY(matrix_create(&noise->sums, vectors, box_volume(&patch->window.box) + groups));
    TRY(matrix_create(&noise->signs, vectors, DESIGN_ROWS));
    return matrix_create(&noise->cell_sums, vectors, noise->basis.count);
}

/* Points without rows are made ones, which differ in their places. */
static int64_t key_of(const Noise *noise, const int64_t cell[MAX_AXES], const CellPoints *points, int64_t i)
{
    if (points->row)
        return (int64_t)points->row[i];
    uint64_t key = 0;
    for (int a = 0; a < noise->basis.degrees.axes; a++)
        key = random_mix(key + (uint64_t)(((double)cell[a] + points->local[a][i]) * 64 + 0.5));
    return (int64_t)(key >> 1);
}

static void fill_signs(const Noise *noise, int64_t key, double weight, double *signs)
{
    const uint64_t bits = random_for(noise->seed, key).counter;
    const double choices[2] = {-sqrt(weight), sqrt(weight)};
    for (int64_t k = 0; k < noise->signs.rows; k++)
        signs[k] = choices[bits >> k & 1];
}

static void add_column(const Noise *noise, const double *column, int64_t place)
{
    kernels_active()->combine(matrix_column(noise->sums, place), column, 0, &(double){1}, 1,
                              noise->sums.rows);
}

void noise_add_cell(void *noise, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Noise *self = noise;
    const int64_t first_group = self->sums.columns - self->groups;
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&self->basis, cell, points, first);
        const Matrix signs = matrix_block(self->signs, 0, 0, self->signs.rows, design.rows);
        for (int64_t i = first; i < first + design.rows; i++) {
            fill_signs(self, key_of(self, cell, points, i), points->weight[i],
                       matrix_column(signs, i - first));
            if (self->groups > 0 && points->group)
                add_column(self, matrix_column(signs, i - first), first_group + (int64_t)points->group[i]);
        }
        matrix_multiply(1, signs, AS_IS, design, AS_IS, first > 0, self->cell_sums);
    }
    const int64_t place = box_offset(&self->basis.patch->window.box, cell);
    for (int64_t k = 0; k < self->basis.count; k++)
        add_column(self, matrix_column(self->cell_sums, k), place + self->basis.shifts[k]);
}

void noise_free(Noise *noise)
{
    cell_basis_free(&noise->basis);
    matrix_free(&noise->sums);
    matrix_free(&noise->signs);
    matrix_free(&noise->cell_sums);
}

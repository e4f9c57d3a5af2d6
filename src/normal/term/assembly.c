#include "normal/term/assembly.h"

#include "base/core/memory.h"

#include <string.h>

Status assembly_create(Assembly *assembly, const Subdomain *subdomain, const Stencil *matrix,
                       double *right_side)
{
    *assembly = (Assembly){.degrees = space_degrees(subdomain->space), .has_matrix = matrix != NULL};
    assembly->layout = moment_layout(&assembly->degrees);
    TRY(ALLOCATE(assembly->moments, assembly->layout.rows * assembly->layout.columns + MAX_LANES));
    TRY(ALLOCATE(assembly->scratch, moment_scratch_size(&assembly->layout)));
    if (matrix)
        TRY(contraction_create(&assembly->matrix, subdomain, CONTRACT_PRODUCTS, matrix->planes,
                               matrix->plane_stride));
    return contraction_create(&assembly->right_side, subdomain, CONTRACT_SINGLES, right_side, 0);
}

void assembly_add_cell(void *assembly, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Assembly *self = assembly;
    const MomentLayout *layout = &self->layout;
    double *moments = cache_aligned(self->moments);
    memset(moments, 0, (size_t)(layout->rows * layout->columns) * sizeof *moments);
    kernels_active()->add_moments(&self->degrees, points, self->scratch, moments);
    if (self->has_matrix)
        contraction_add(&self->matrix, cell, moments);
    contraction_add(&self->right_side, cell, moments + layout->weight_rows * layout->columns);
}

void assembly_finish(Assembly *assembly)
{
    contraction_finish(&assembly->matrix);
    contraction_finish(&assembly->right_side);
}

void assembly_free(Assembly *assembly)
{
    memory_release(&assembly->moments);
    memory_release(&assembly->scratch);
    contraction_free(&assembly->matrix);
    contraction_free(&assembly->right_side);
}

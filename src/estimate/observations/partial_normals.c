#include "estimate/observations/partial_normals.h"

#include "base/core/memory.h"
#include "normal/term/stencil_product.h"

Status partial_normals_create(PartialNormals *partial, const Equations *equations, int64_t rhs_count)
{
    const Subdomain *subdomain = equations->subdomain;
    partial->layout = equations->layout;
    partial->sum = equations->sum;
    partial->rhs_count = rhs_count;
    TRY(comm_agree(subdomain->comm, stencil_create(&partial->normal, subdomain)));
    TRY(comm_agree(subdomain->comm, data_mask_create(&partial->data_mask, subdomain->space)));
    return comm_agree(subdomain->comm,
                      ALLOCATE(partial->planes, (PLANE_RANDOM_RHS + rhs_count) * partial->layout.size));
}

Status partial_normals_find_misfit(const PartialNormals *partial, Equations *equations,
                                   const double *coefficients, double *gradient, double *squares)
{
    const double *right_side = partial_normals_plane(partial, PLANE_RIGHT_SIDE);
    TRY(equations_multiply(equations, &partial->normal, coefficients, gradient));
    for (int64_t i = 0; i < equations->layout.size; i++)
        gradient[i] = right_side[i] - gradient[i];
    const double explained =
        equations_dot(equations, coefficients, right_side) + equations_dot(equations, coefficients, gradient);
    *squares = fmax(partial->squares - explained, 0);
    return DRAPE_OK;
}

void partial_normals_free(PartialNormals *partial)
{
    stencil_free(&partial->normal);
    memory_release(&partial->planes);
    data_mask_free(&partial->data_mask);
}

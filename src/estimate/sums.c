#include "estimate/sums.h"

#include "base/memory.h"

Status sums_create(Sums *sums, const Patch *patch, int64_t noise_count)
{
    sums->noise_count = noise_count;
    TRY(team_agree(patch->team, stencil_create(&sums->normal, patch)));
    TRY(team_agree(patch->team, presence_create(&sums->presence, patch->space)));
    return team_agree(patch->team,
                      ALLOCATE(sums->planes, (SUM_NOISE + noise_count) * patch_owned_count(patch)));
}

Status sums_find_misfit(const Sums *sums, const Equations *equations, const double *coefficients,
                        double *gradient, double *squares)
{
    const StencilProduct product = {&sums->normal, equations->product.x, equations->product.y};
    const double *right_side = sums_plane(sums, SUM_RIGHT_SIDE);
    TRY(stencil_product_apply(&product, coefficients, gradient));
    for (int64_t i = 0; i < equations->owned; i++)
        gradient[i] = right_side[i] - gradient[i];
    const double explained =
        equations_dot(equations, coefficients, right_side) + equations_dot(equations, coefficients, gradient);
    *squares = fmax(sums->squares - explained, 0);
    return DRAPE_OK;
}

void sums_free(Sums *sums)
{
    stencil_free(&sums->normal);
    memory_release(&sums->planes);
    presence_free(&sums->presence);
}

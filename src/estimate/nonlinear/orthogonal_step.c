#include "estimate/nonlinear/orthogonal_step.h"

#include "base/core/memory.h"
#include "estimate/nonlinear/cusps.h"
#include "estimate/nonlinear/foot_points.h"

#include <string.h>

static const double LEAST_DAMPING = 1e-9;
static const double MOST_DAMPING = 1e6;

typedef struct Newton {
    Band matrix;  /* A */
    Band sliding; /* -T */
    Band damped;
    double *gradient; /* in the band's order, like the step */
    double *step;
    double *whole; /* in array order */
    double *owned; /* two vectors of unknowns */
} Newton;

static void newton_free(Newton *newton)
{
    band_free(&newton->matrix);
    band_free(&newton->sliding);
    band_free(&newton->damped);
    free(newton->gradient);
    free(newton->step);
    free(newton->whole);
    free(newton->owned);
}

static Status newton_create(Newton *newton, const ParametricCurve *curve, const Equations *equations)
{
    const int64_t size = curve->axis->size * curve->components;
    const int bandwidth =
        (equations->subdomain->stencil_width[0] * (1 + curve->axis->periodic) + 1) * curve->components - 1;
    TRY(band_create(&newton->matrix, size, bandwidth));
    TRY(band_create(&newton->sliding, size, bandwidth));
    TRY(band_create(&newton->damped, size, bandwidth));
    TRY(ALLOCATE(newton->gradient, size));
    TRY(ALLOCATE(newton->step, size));
    TRY(ALLOCATE(newton->whole, size));
    return ALLOCATE(newton->owned, 2 * equations->layout.size);
}

static void gather_matrix(const ParametricCurve *curve, const Stencil *matrix, const Band *band)
{
    const Subdomain *subdomain = matrix->subdomain;
    for (Cursor c = box_points(&subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        const int component = (int)c.at[COMPONENT_AXIS];
        for (int64_t d = 0;
             d <= subdomain->stencil_width[0] && (curve->axis->periodic || c.at[0] + d < curve->axis->size);
             d++) {
            const double entry =
                stencil_plane(matrix, (int64_t[MAX_AXES]){d})[box_offset(&subdomain->ghosted.box, c.at)];
            band_add(band, parametric_curve_band_place(curve, c.at[0] + d, component),
                     parametric_curve_band_place(curve, c.at[0], component), entry);
            if (d > 0)
                band_add(band, parametric_curve_band_place(curve, c.at[0], component),
                         parametric_curve_band_place(curve, c.at[0] + d, component), entry);
        }
    }
    comm_sum_all(subdomain->comm, band->entries, band_entries(band));
}

/* The rank's own coefficients of a curve, as the unknowns hold them. */
static void take_owned(const ParametricCurve *curve, const Adjustment *adjustment, double *owned)
{
    const Equations *equations = &adjustment->data.equations;
    equations_scatter(equations, curve->coefficients, 0, owned);
    for (int64_t i = 0; i < equations->layout.coefficients.count; i++)
        owned[i] -= adjustment->data.store->offset;
}

static Status form_equations(const Orthogonal *orthogonal, Adjustment *adjustment, Newton *newton)
{
    const Equations *equations = &adjustment->data.equations;
    const ParametricCurve *curve = &orthogonal->reference;
    TRY(comm_agree(equations->subdomain->comm, newton_create(newton, curve, equations)));
    double *product = newton->owned + equations->layout.size;
    take_owned(curve, adjustment, newton->owned);
    for (int64_t i = 0; i < equations->layout.size; i++)
        newton->owned[i] = adjustment->unknowns[i] - newton->owned[i];
    TRY(block_system_multiply(&adjustment->system, newton->owned, product));
    equations_gather(equations, product, newton->whole);
    for (int64_t i = 0; i < newton->matrix.size; i++)
        newton->gradient[parametric_curve_band_place(curve, i % curve->axis->size,
                                                     (int)(i / curve->axis->size))] = newton->whole[i];
    gather_matrix(curve, &adjustment->matrix, &newton->matrix);
    return foot_points_sum_sliding(orthogonal, adjustment->data.store, &newton->sliding);
}

/* Returns the step's size as d' (matrix) d, or NaN if this damping leaves the matrix indefinite. */
static double solve_damped(const Newton *newton, double damping)
{
    double size = 0;
    for (int64_t i = 0; i < band_entries(&newton->damped); i++)
        newton->damped.entries[i] = (1 + damping) * newton->matrix.entries[i] + newton->sliding.entries[i];
    if (!band_factor(&newton->damped, 0))
        return NAN;
    memcpy(newton->step, newton->gradient, (size_t)newton->damped.size * sizeof(double));
    band_solve(&newton->damped, newton->step);
    for (int64_t i = 0; i < newton->damped.size; i++)
        size += newton->step[i] * newton->gradient[i];
    return size;
}

/* As (trial - reference)' P (trial + reference), in which nothing cancels. */
static Status find_penalty_gain(const Orthogonal *orthogonal, Adjustment *adjustment, const Newton *newton,
                                double *gain)
{
    Equations *equations = &adjustment->data.equations;
    LocalVector *local = &equations->workspace.single.in;
    double *change = newton->owned;
    double *sum = newton->owned + equations->layout.size;
    take_owned(&orthogonal->reference, adjustment, sum);
    take_owned(&orthogonal->trial, adjustment, change);
    for (int64_t i = 0; i < equations->layout.size; i++) {
        change[i] -= sum[i];
        sum[i] += sum[i] + change[i];
    }
    TRY(halo_exchange(&equations->subdomain->ghosted, sum, local->values));
    memset(sum, 0, (size_t)equations->layout.size * sizeof *sum);
    TRY(comm_agree(equations->subdomain->comm,
                   penalty_subtract_product(&adjustment->penalty, equations->subdomain, local->values, sum)));
    *gain = equations_dot(equations, change, sum);
    return DRAPE_OK;
}

static Status try_step(const Orthogonal *orthogonal, Adjustment *adjustment, const Newton *newton,
                       double *gain)
{
    const ParametricCurve *trial = &orthogonal->trial;
    const int64_t size = trial->axis->size;
    double gain_of_points = 0;
    for (int64_t i = 0; i < newton->matrix.size; i++)
        trial->coefficients[i] = orthogonal->reference.coefficients[i] +
                                 newton->step[parametric_curve_band_place(trial, i % size, (int)(i / size))];
    parametric_curve_update(trial);
    TRY(foot_points_sum_gain(orthogonal, adjustment->data.store, &gain_of_points));
    TRY(find_penalty_gain(orthogonal, adjustment, newton, gain));
    *gain += gain_of_points;
    return DRAPE_OK;
}

Status orthogonal_step(Orthogonal *orthogonal, Adjustment *adjustment, const ConvergenceScales *scales,
                       double least_move, bool *has_moved)
{
    const Comm *comm = adjustment_subdomain(adjustment)->comm;
    SCOPED(newton_free) Newton newton = {0};
    TRY(form_equations(orthogonal, adjustment, &newton));
    cusps_linearise(&orthogonal->reference, &orthogonal->first, scales->variance, &newton.sliding,
                    newton.gradient);
    const double charge = cusps_charge(&orthogonal->reference, &orthogonal->first);
    for (; orthogonal->damping < MOST_DAMPING; orthogonal->damping *= 4) {
        const double own_size = solve_damped(&newton, orthogonal->damping);
        double gain = 0;
        if (comm_any(comm, isnan(own_size)))
            continue;
        const double size = comm_max(comm, own_size);
        orthogonal->move = size <= scales->rounding ? 0 : sqrt(size / (scales->edf * scales->variance));
        if (orthogonal->move <= least_move)
            break;
        TRY(try_step(orthogonal, adjustment, &newton, &gain));
        gain = comm_min(comm, gain + scales->variance *
                                         (charge - cusps_charge(&orthogonal->trial, &orthogonal->first)));
        if (gain > 0.1 * size) {
            const ParametricCurve last = orthogonal->reference;
            orthogonal->reference = orthogonal->trial;
            orthogonal->trial = last;
            orthogonal->damping = fmax(orthogonal->damping / (gain > 0.5 * size ? 4 : 1), LEAST_DAMPING);
            *has_moved = true;
            return DRAPE_OK;
        }
    }
    orthogonal->damping = fmin(orthogonal->damping, FIRST_DAMPING);
    return DRAPE_OK;
}

#include "estimate/orthogonal_step.h"

#include "base/memory.h"
#include "estimate/cusps.h"
#include "estimate/feet.h"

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

static Status newton_create(Newton *newton, const Trace *trace, const Equations *equations)
{
    const int64_t size = trace->axis->size * trace->components;
    const int reach = (equations->patch->reach[0] * (1 + trace->axis->periodic) + 1) * trace->components - 1;
    TRY(band_create(&newton->matrix, size, reach));
    TRY(band_create(&newton->sliding, size, reach));
    TRY(band_create(&newton->damped, size, reach));
    TRY(ALLOCATE(newton->gradient, size));
    TRY(ALLOCATE(newton->step, size));
    TRY(ALLOCATE(newton->whole, size));
    return ALLOCATE(newton->owned, 2 * equations->size);
}

static void gather_matrix(const Trace *trace, const Equations *equations, const Band *band)
{
    const Patch *patch = equations->patch;
    for (Cursor c = box_points(&patch->window.owned); c.valid; cursor_next(&c)) {
        const int component = (int)c.at[COMPONENT_AXIS];
        for (int64_t d = 0;
             d <= patch->reach[0] && (trace->axis->periodic || c.at[0] + d < trace->axis->size); d++) {
            const double entry = stencil_plane(&equations->matrix,
                                               (int64_t[MAX_AXES]){d})[box_offset(&patch->window.box, c.at)];
            band_add(band, trace_band_place(trace, c.at[0] + d, component),
                     trace_band_place(trace, c.at[0], component), entry);
            if (d > 0)
                band_add(band, trace_band_place(trace, c.at[0], component),
                         trace_band_place(trace, c.at[0] + d, component), entry);
        }
    }
    team_sum_all(patch->team, band->entries, band_entries(band));
}

/* The rank's own coefficients of a curve, as the unknowns hold them. */
static void take_owned(const Trace *trace, const Adjustment *adjustment, double *owned)
{
    const Equations *equations = &adjustment->data.equations;
    equations_scatter(equations, trace->coefficients, 0, owned);
    for (int64_t i = 0; i < equations->owned; i++)
        owned[i] -= adjustment->data.cloud->offset;
}

static Status form_equations(const Orthogonal *orthogonal, Adjustment *adjustment, Newton *newton)
{
    const Equations *equations = &adjustment->data.equations;
    const Trace *trace = &orthogonal->reference;
    TRY(team_agree(equations->patch->team, newton_create(newton, trace, equations)));
    double *product = newton->owned + equations->size;
    take_owned(trace, adjustment, newton->owned);
    for (int64_t i = 0; i < equations->size; i++)
        newton->owned[i] = adjustment->unknowns[i] - newton->owned[i];
    TRY(equations_multiply(equations, newton->owned, product));
    equations_gather(equations, product, newton->whole);
    for (int64_t i = 0; i < newton->matrix.size; i++)
        newton->gradient[trace_band_place(trace, i % trace->axis->size, (int)(i / trace->axis->size))] =
            newton->whole[i];
    gather_matrix(trace, equations, &newton->matrix);
    return feet_sum_sliding(orthogonal, adjustment->data.cloud, &newton->sliding);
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
static Status find_penalty_gain(const Orthogonal *orthogonal, const Adjustment *adjustment,
                                const Newton *newton, double *gain)
{
    const Equations *equations = &adjustment->data.equations;
    const LocalVector *local = &equations->product.x;
    double *change = newton->owned;
    double *sum = newton->owned + equations->size;
    take_owned(&orthogonal->reference, adjustment, sum);
    take_owned(&orthogonal->trial, adjustment, change);
    for (int64_t i = 0; i < equations->size; i++) {
        change[i] -= sum[i];
        sum[i] += sum[i] + change[i];
    }
    TRY(window_fill(&equations->patch->window, sum, local->values));
    memset(sum, 0, (size_t)equations->size * sizeof *sum);
    TRY(team_agree(equations->patch->team,
                   penalty_subtract_product(&adjustment->penalty, equations->patch, local->values, sum)));
    *gain = equations_dot(equations, change, sum);
    return DRAPE_OK;
}

static Status try_step(const Orthogonal *orthogonal, Adjustment *adjustment, const Newton *newton,
                       double *gain)
{
    const Trace *trial = &orthogonal->trial;
    const int64_t size = trial->axis->size;
    double gain_of_points = 0;
    for (int64_t i = 0; i < newton->matrix.size; i++)
        trial->coefficients[i] = orthogonal->reference.coefficients[i] +
                                 newton->step[trace_band_place(trial, i % size, (int)(i / size))];
    trace_update(trial);
    TRY(feet_sum_gain(orthogonal, adjustment->data.cloud, &gain_of_points));
    TRY(find_penalty_gain(orthogonal, adjustment, newton, gain));
    *gain += gain_of_points;
    return DRAPE_OK;
}

Status orthogonal_step(Orthogonal *orthogonal, Adjustment *adjustment, const Yardstick *yardstick,
                       double least_move, bool *has_moved)
{
    const Team *team = adjustment_patch(adjustment)->team;
    SCOPED(newton_free) Newton newton = {0};
    TRY(form_equations(orthogonal, adjustment, &newton));
    cusps_linearise(&orthogonal->reference, &orthogonal->first, yardstick->variance, &newton.sliding,
                    newton.gradient);
    const double charge = cusps_charge(&orthogonal->reference, &orthogonal->first);
    for (; orthogonal->damping < MOST_DAMPING; orthogonal->damping *= 4) {
        const double own_size = solve_damped(&newton, orthogonal->damping);
        double gain = 0;
        if (team_any(team, isnan(own_size)))
            continue;
        const double size = team_max(team, own_size);
        orthogonal->move =
            size <= yardstick->rounding ? 0 : sqrt(size / (yardstick->edf * yardstick->variance));
        if (orthogonal->move <= least_move)
            break;
        TRY(try_step(orthogonal, adjustment, &newton, &gain));
        gain = team_min(team, gain + yardstick->variance *
                                         (charge - cusps_charge(&orthogonal->trial, &orthogonal->first)));
        if (gain > 0.1 * size) {
            const Trace last = orthogonal->reference;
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

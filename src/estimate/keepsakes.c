#include "estimate/keepsakes.h"

#include "base/memory.h"
#include "estimate/draws.h"
#include "estimate/figures.h"
#include "solve/origin.h"

#include <string.h>

/* Beyond these the errors of a change are sampled, even where those of the values are exact. */
static const double MOST_EXACT_SECONDS = 60;
static const double MOST_EXACT_BYTES = 1.5e9;

void keepsakes_mark_cell(const Presence *presence, const Space *space, const int64_t cell[MAX_AXES],
                         const CellPoints *points)
{
    const int axes = presence_axes(space);
    double start[2] = {0};
    double width[2] = {0};
    for (int a = 0; a < axes; a++) {
        const Axis *axis = &space->axes[a];
        start[a] = (axis->breaks[cell[a]] - axis->low) / (axis->high - axis->low);
        width[a] = (axis->breaks[cell[a] + 1] - axis->breaks[cell[a]]) / (axis->high - axis->low);
    }
    for (int64_t i = 0; i < points->count; i++) {
        const double place[2] = {start[0] + width[0] * fmax(points->local[0][i], 0),
                                 start[1] + width[1] * fmax(points->local[axes - 1][i], 0)};
        if (points->weight[i] > 0)
            presence_mark(presence, place);
    }
}

static void mark_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Model *model = context;
    keepsakes_mark_cell(&model->presence, &model->header.space, cell, points);
}

static Status keep_presence(Model *model, Observations *data)
{
    TRY(team_agree(&model->team, presence_create(&model->presence, &model->header.space)));
    TRY(observations_visit(data, WEIGH_WITHOUT_LOSS, &(CellVisitor){mark_cell, model}, "mapping the data"));
    for (int64_t i = 0; data->sums && i < model->presence.words * model->presence.rows; i++)
        model->presence.bits[i] |= data->sums->presence.bits[i];
    presence_unite(&model->presence, &model->team);
    return DRAPE_OK;
}

/* Products cannot draw it themselves, for they have no points. */
static int64_t noise_wanted(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const Patch *patch = adjustment_patch(adjustment);
    const Space *space = patch->space;
    if (adjustment->data.correlation || (!space->timed && space->count == 1))
        return 0;
    const Cost exact = origin_exact_cost(patch, adjustment->data.equations.border.groups);
    const bool change_is_dear =
        space->timed && space->count > 1 &&
        (exact.seconds > MOST_EXACT_SECONDS || exact.bytes_on_each_rank > MOST_EXACT_BYTES);
    return estimator->cofactors.samples > 0 || change_is_dear ? adjustment->budget.samples : 0;
}

static Status make_room(Precision *precision, const Equations *equations, int64_t samples)
{
    TRY(stack_create(&precision->noise, &equations->patch->window.owned, samples));
    TRY(ALLOCATE(precision->group_figures, precision_group_figures(precision)));
    return ALLOCATE(precision->border, BORDER_FIELDS * precision->border_count);
}

static Status keep_noise(const Precision *precision, Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    const Stack *noise = &precision->noise;
    SCOPED(draws_free)
    Draws draws = {.adjustment = adjustment, .drawn = DRAW_EVERYTHING, .count = noise->count};
    const NoiseSource source = draws_source(&draws);
    SCOPED_MEMORY double *vector = NULL;
    TRY(equations_new_vectors(equations, 1, &vector));
    for (int64_t k = 0; k < noise->count; k++) {
        TRY(source.draw(source.context, k, vector));
        memcpy(noise->planes + k * noise->pitch, vector, (size_t)equations->owned * sizeof *vector);
        memcpy(precision->group_figures + (k + 1) * precision->groups, vector + equations->owned,
               (size_t)precision->groups * sizeof *vector);
    }
    return DRAPE_OK;
}

static void keep_border(const Precision *precision, const Equations *equations)
{
    for (int64_t g = 0; g < precision->groups; g++)
        precision->group_figures[g] = equations->border.weights[g];
    for (int64_t e = 0; e < precision->border_count; e++) {
        const BorderEntry *entry = &equations->border.entries[e];
        double *kept = precision->border + e * BORDER_FIELDS;
        kept[BORDER_COEFFICIENT] = (double)patch_global_number(equations->patch, entry->place);
        kept[BORDER_GROUP] = entry->group;
        kept[BORDER_VALUE] = entry->value;
    }
}

/* The coefficients' block has the uncertainty of the biases in it already. */
static Status keep_inverse(Precision *precision, const Adjustment *adjustment)
{
    const int64_t size = (int64_t)space_size(adjustment_patch(adjustment)->space);
    TRY(matrix_create(&precision->inverse, size, size));
    matrix_copy(matrix_block(adjustment->system.inverse, 0, 0, size, size), precision->inverse);
    matrix_mirror(precision->inverse);
    return DRAPE_OK;
}

static Status keep_equations(Fit *fit)
{
    Adjustment *adjustment = &fit->estimator.adjustment;
    Equations *equations = &adjustment->data.equations;
    Precision *precision = &fit->model->precision;
    const bool is_dense = adjustment->data.correlation != NULL;
    *precision = (Precision){.penalty = adjustment->penalty,
                             .factor = fit_error_factor(fit),
                             .groups = is_dense ? 0 : equations->border.groups,
                             .bias_weight = adjustment->bias_weight,
                             .datum_is_free = adjustment_datum_is_free(adjustment),
                             .border_count = is_dense ? 0 : equations->border.numbers.count};
    memcpy(precision->reach, fit->patch.reach, sizeof precision->reach);
    if (is_dense)
        TRY(team_agree(&fit->model->team, keep_inverse(precision, adjustment)));
    adjustment_drop_solver(adjustment);
    TRY(team_agree(&fit->model->team, make_room(precision, equations, noise_wanted(&fit->estimator))));
    TRY(keep_noise(precision, adjustment));
    keep_border(precision, equations);
    Stencil *matrix = &equations->matrix;
    precision->matrix = (Stack){fit->patch.window.box, box_volume(&matrix->distances), matrix->pitch,
                                matrix->planes, matrix->storage};
    matrix->storage = NULL;
    return DRAPE_OK;
}

Status fit_leave_keepsakes(Fit *fit)
{
    if (fit->model->header.space.is_curve)
        return DRAPE_OK;
    if (fit->settings.stores_errors)
        TRY(keep_presence(fit->model, &fit->estimator.adjustment.data));
    return fit_figures(fit).errors == ERRORS_NONE ? DRAPE_OK : keep_equations(fit);
}

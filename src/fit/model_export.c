#include "fit/model_export.h"

#include "base/core/memory.h"
#include "estimate/statistics/draws.h"
#include "fit/fit_statistics.h"
#include "solve/inverse/change_since.h"

#include <string.h>

/* Beyond these the errors of a change are sampled, even where those of the values are exact. */
static const double MOST_EXACT_SECONDS = 60;
static const double MOST_EXACT_BYTES = 1.5e9;

void model_export_mark_cell(const DataMask *data_mask, const Space *space, const int64_t cell[MAX_AXES],
                            const CellPoints *points)
{
    const int axes = data_mask_axes(space);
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
            data_mask_mark(data_mask, place);
    }
}

static void mark_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Model *model = context;
    model_export_mark_cell(&model->data_mask, &model->header.space, cell, points);
}

static Status keep_data_mask(Model *model, Observations *data)
{
    TRY(comm_agree(&model->comm, data_mask_create(&model->data_mask, &model->header.space)));
    TRY(observations_visit(data, WEIGH_WITHOUT_LOSS, &(CellVisitor){mark_cell, model}, "mapping the data"));
    for (int64_t i = 0; data->partial && i < model->data_mask.words * model->data_mask.rows; i++)
        model->data_mask.bits[i] |= data->partial->data_mask.bits[i];
    data_mask_unite(&model->data_mask, &model->comm);
    return DRAPE_OK;
}

/* Products cannot draw it themselves, for they have no points. */
static int64_t noise_wanted(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const Space *space = subdomain->space;
    if (observations_are_correlated(&adjustment->data) || (!space->timed && space->count == 1))
        return 0;
    const Cost exact = change_since_exact_cost(subdomain, adjustment->data.equations.groups.count);
    const bool change_is_dear =
        space->timed && space->count > 1 &&
        (exact.seconds > MOST_EXACT_SECONDS || exact.bytes_on_each_rank > MOST_EXACT_BYTES);
    return estimator->cofactors.samples > 0 || change_is_dear ? adjustment->resources.samples : 0;
}

static Status make_room(Precision *precision, const Equations *equations, int64_t samples)
{
    TRY(stack_create(&precision->random_rhs, &equations->subdomain->ghosted.owned, samples));
    TRY(precision_share_groups(precision, equations->subdomain->comm));
    return ALLOCATE(precision->group_entries, GROUP_ENTRY_FIELDS * precision->group_entry_count);
}

static Status keep_random_rhs(const Precision *precision, Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    const Stack *random_rhs = &precision->random_rhs;
    const int64_t groups = box_extent(&precision->own_groups, 0);
    SCOPED(draws_free)
    Draws draws = draws_of(adjustment, DRAW_EVERYTHING, random_rhs->count);
    const RhsSource source = draws_source(&draws);
    SCOPED_MEMORY double *vector = NULL;
    TRY(equations_new_vectors(equations, 1, &vector));
    for (int64_t k = 0; k < random_rhs->count; k++) {
        TRY(source.draw(source.context, k, vector));
        memcpy(random_rhs->planes + k * random_rhs->plane_stride, vector,
               (size_t)equations->layout.coefficients.count * sizeof *vector);
        memcpy(precision->group_figures + (k + 1) * groups, span_in(equations->layout.groups, vector),
               (size_t)groups * sizeof *vector);
    }
    return DRAPE_OK;
}

static Status keep_group_block(const Precision *precision, const Equations *equations)
{
    const GroupBlock *block = &equations->group_block;
    SCOPED_MEMORY int64_t *groups = NULL;
    TRY(group_domain_list(&equations->groups, &groups));
    for (int64_t g = 0; g < box_extent(&precision->own_groups, 0); g++)
        precision->group_figures[g] = block->diagonal[g];
    for (int64_t e = 0; e < precision->group_entry_count; e++) {
        double *kept = precision->group_entries + e * GROUP_ENTRY_FIELDS;
        kept[GROUP_ENTRY_COEFFICIENT] =
            (double)subdomain_global_number(equations->subdomain, block->entries[e].place);
        kept[GROUP_ENTRY_GROUP] = (double)groups[block->entries[e].group_place];
        kept[GROUP_ENTRY_VALUE] = block->values[e];
    }
    return DRAPE_OK;
}

/* The coefficients' block has the uncertainty of the biases in it already. */
static Status keep_inverse(Precision *precision, const Adjustment *adjustment)
{
    const int64_t size = (int64_t)space_size(adjustment_subdomain(adjustment)->space);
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
    const bool is_dense = block_system_is_dense(&adjustment->system);
    *precision = (Precision){.penalty = adjustment->penalty,
                             .factor = fit_error_factor(fit),
                             .groups = is_dense ? 0 : equations->groups.count,
                             .bias_weight = adjustment->bias_weight,
                             .datum_is_free = adjustment_datum_is_free(adjustment),
                             .group_entry_count = is_dense ? 0 : equations->group_block.numbers.count};
    memcpy(precision->stencil_width, fit->subdomain.stencil_width, sizeof precision->stencil_width);
    if (is_dense)
        TRY(comm_agree(&fit->model->comm, keep_inverse(precision, adjustment)));
    adjustment_drop_solver(adjustment);
    TRY(comm_agree(&fit->model->comm, make_room(precision, equations, noise_wanted(&fit->estimator))));
    TRY(keep_random_rhs(precision, adjustment));
    TRY(comm_agree(&fit->model->comm, keep_group_block(precision, equations)));
    Stencil *matrix = &adjustment->matrix;
    precision->matrix = (Stack){fit->subdomain.ghosted.box, box_volume(&matrix->distances),
                                matrix->plane_stride, matrix->planes, matrix->storage};
    matrix->storage = NULL;
    return DRAPE_OK;
}

Status model_export_equations(Fit *fit)
{
    if (fit->model->header.space.is_curve)
        return DRAPE_OK;
    if (fit->settings.stores_errors)
        TRY(keep_data_mask(fit->model, &fit->estimator.adjustment.data));
    const bool is_sum = fit->model->header.terms.count > 0;
    return is_sum || fit_statistics(fit).errors == ERRORS_NONE ? DRAPE_OK : keep_equations(fit);
}

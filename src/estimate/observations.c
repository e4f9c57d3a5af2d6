#include "estimate/observations.h"

#include "base/memory.h"

#include <string.h>

typedef struct Weigher {
    const Weighting *weighting;
    Weighing weighing;
    const CellVisitor *next;
} Weigher;

/* The sums of one pass: u or a gradient, and perhaps the matrix. */
typedef struct Summation {
    Assembly assembly;
    LocalVector local;
    Border *border; /* NULL without the matrix */
    double *group_sums;
    int64_t groups;
    double weight_sum;
} Summation;

Status observations_create(Observations *observations, Cloud *cloud, int64_t groups)
{
    observations->cloud = cloud;
    TRY(team_agree(cloud->patch->team, weighting_create(&observations->weighting, cloud->patch)));
    observations->weighting.shares_verdicts = cloud_moves(cloud);
    return equations_create(&observations->equations, cloud->patch, groups);
}

static void weigh_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Weigher *weigher = context;
    CellPoints weighed = *points;
    weighed.weight = weighting_apply(weigher->weighting, cell, points, weigher->weighing);
    weigher->next->visit(weigher->next->context, cell, &weighed);
}

Status observations_visit(Observations *observations, Weighing weighing, const CellVisitor *visitor,
                          const char *task)
{
    Weigher weigher = {&observations->weighting, weighing, visitor};
    return cloud_visit(observations->cloud, &(CellVisitor){weigh_cell, &weigher}, task);
}

static void summation_free(Summation *summation)
{
    assembly_free(&summation->assembly);
    local_vector_free(&summation->local);
    free(summation->group_sums);
}

static Status summation_create(Summation *summation, Equations *equations, bool with_matrix)
{
    summation->groups = equations->border.groups;
    summation->border = with_matrix ? &equations->border : NULL;
    TRY(local_vector_create(&summation->local, equations->patch));
    TRY(ALLOCATE(summation->group_sums, summation->groups));
    return assembly_create(&summation->assembly, equations->patch, with_matrix ? &equations->matrix : NULL,
                           summation->local.values);
}

static void summation_add_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Summation *summation = context;
    assembly_add_cell(&summation->assembly, cell, points);
    double weight_sum = 0;
    for (int64_t i = 0; i < points->count; i++)
        weight_sum += points->weight[i];
    summation->weight_sum += weight_sum;
    if (summation->groups == 0)
        return;
    for (int64_t i = 0; i < points->count; i++)
        summation->group_sums[(int64_t)points->group[i]] += points->weight[i] * points->value[i];
    if (summation->border)
        border_add_cell(summation->border, cell, points);
}

static Status summation_finish(Summation *summation, const Equations *equations, double *vector)
{
    assembly_finish(&summation->assembly);
    team_sum_all(equations->patch->team, summation->group_sums, summation->groups);
    memcpy(vector + equations->owned, summation->group_sums, (size_t)summation->groups * sizeof *vector);
    return window_sum(&equations->patch->window, summation->local.values, vector);
}

static Status copy_sums(Observations *observations)
{
    const Equations *equations = &observations->equations;
    stencil_combine(&equations->matrix, 0, &observations->sums->normal, 1);
    memcpy(equations->right_side, sums_plane(observations->sums, SUM_RIGHT_SIDE),
           (size_t)equations->owned * sizeof(double));
    observations->weight_sum = observations->cloud->survey.weight_sum;
    return DRAPE_OK;
}

static Status measure_sums(const Observations *observations, const Fitted *fitted, double *gradient,
                           Misfit *misfit)
{
    const Sums *sums = observations->sums;
    SCOPED_MEMORY double *own = NULL;
    TRY(equations_new_vectors(&observations->equations, 1, &own));
    TRY(sums_find_misfit(sums, &observations->equations, fitted->unknowns, own, &misfit->weighted_squares));
    misfit->squares = sums->common_weight > 0 ? misfit->weighted_squares / sums->common_weight : (double)NAN;
    for (int64_t i = 0; gradient && i < observations->equations.owned; i++)
        gradient[i] += own[i];
    return DRAPE_OK;
}

Status observations_assemble(Observations *observations)
{
    if (observations->sums)
        return copy_sums(observations);
    Equations *equations = &observations->equations;
    const Team *team = equations->patch->team;
    SCOPED(summation_free) Summation summation = {0};
    if (observations->weight_sum > 0)
        stencil_clear(&equations->matrix);
    border_clear(&equations->border);
    TRY(team_agree(team, summation_create(&summation, equations, true)));
    TRY(observations_visit(observations, WEIGH_FULLY, &(CellVisitor){summation_add_cell, &summation},
                           "assembling"));
    TRY(team_agree(team, equations->border.status));
    TRY(summation_finish(&summation, equations, equations->right_side));
    TRY(stencil_sum_ranks(&equations->matrix));
    team_sum_all(team, equations->border.weights, equations->border.groups);
    observations->weight_sum = team_sum(team, summation.weight_sum);
    Correlation *correlation = observations->correlation;
    if (correlation == NULL)
        return DRAPE_OK;
    TRY(correlation_begin(correlation, equations, observations->weighting.group_factors));
    TRY(observations_visit(observations, WEIGH_FULLY, &(CellVisitor){correlation_add_cell, correlation},
                           "assembling"));
    return correlation_finish(correlation, equations);
}

const double *observations_biases(const Observations *observations, const double *unknowns)
{
    return observations->equations.border.groups > 0 ? unknowns + observations->equations.owned : NULL;
}

static Status visit_residuals(Observations *observations, const Fitted *fitted, Weighing weighing,
                              const CellVisitor *next, Misfit *misfit)
{
    const Patch *patch = observations->cloud->patch;
    SCOPED(residuals_free) Residuals residuals = {0};
    TRY(team_agree(patch->team, residuals_create(&residuals, patch, fitted->local,
                                                 observations_biases(observations, fitted->unknowns), next)));
    TRY(observations_visit(observations, weighing, &(CellVisitor){residuals_add_cell, &residuals},
                           "computing residuals"));
    misfit->weighted_squares = team_sum(patch->team, residuals.weighted_squares);
    misfit->squares = team_sum(patch->team, residuals.squares);
    if (isfinite(misfit->weighted_squares + misfit->squares))
        return DRAPE_OK;
    return REFUSE("the squares of the residuals overflow; look for stray values, or scale the values down");
}

Status observations_measure(Observations *observations, const Fitted *fitted, bool with_scales,
                            Misfit *misfit)
{
    if (observations->sums)
        return measure_sums(observations, fitted, NULL, misfit);
    const Team *team = observations->cloud->patch->team;
    const Survey *survey = &observations->cloud->survey;
    const double range = survey->high[survey->shape.axes] - survey->low[survey->shape.axes];
    SCOPED_MEMORY Scatter *scatter = NULL;
    TRY(team_agree(team, ALLOCATE(scatter, 1)));
    /* Residuals can be far smaller than the range of the values, and hardly larger. */
    scatter->unit =
        range > 0 ? 1e-30 * range * range * observations->weight_sum / (double)survey->tally.points : 1;
    const CellVisitor scatter_visitor = {scatter_add_cell, scatter};
    TRY(visit_residuals(observations, fitted, WEIGH_WITHOUT_LOSS, with_scales ? &scatter_visitor : NULL,
                        misfit));
    if (with_scales)
        misfit->scales = scatter_finish(scatter, team);
    if (observations->correlation == NULL)
        return DRAPE_OK;
    return correlation_measure(observations->correlation, &observations->equations, fitted->unknowns,
                               &misfit->weighted_squares);
}

Status observations_add_gradient(Observations *observations, const Fitted *fitted, double *gradient,
                                 Misfit *misfit)
{
    if (observations->sums)
        return measure_sums(observations, fitted, gradient, misfit);
    Equations *equations = &observations->equations;
    SCOPED(summation_free) Summation summation = {0};
    SCOPED_MEMORY double *own = NULL;
    TRY(equations_new_vectors(equations, 1, &own));
    TRY(team_agree(equations->patch->team, summation_create(&summation, equations, false)));
    TRY(visit_residuals(observations, fitted, WEIGH_FULLY, &(CellVisitor){summation_add_cell, &summation},
                        misfit));
    TRY(summation_finish(&summation, equations, own));
    for (int64_t i = 0; i < equations->size; i++)
        gradient[i] += own[i];
    return DRAPE_OK;
}

void observations_free(Observations *observations)
{
    weighting_free(&observations->weighting);
    equations_free(&observations->equations);
}

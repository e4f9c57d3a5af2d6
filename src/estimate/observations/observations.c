#include "estimate/observations/observations.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"
#include "normal/block/group_assembly.h"

#include <assert.h>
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
    SumEquations *sum; /* or NULL */
    int64_t *keys;     /* then room to sort the points of a cell */
    GroupAssembly groups;
    double weight_sum;
    double value_squares;
} Summation;

Status observations_create(Observations *observations, PointStore *store, const Subdomain *subdomain,
                           const GroupCensus *census, SumEquations *sum)
{
    *observations = (Observations){.store = store};
    TRY(comm_agree(subdomain->comm, weighting_create(&observations->weighting, subdomain)));
    observations->weighting.shares_verdicts = point_store_moves(store);
    return equations_create(&observations->equations, subdomain, census, sum);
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
    if (observations->partial)
        return DRAPE_OK;
    Weigher weigher = {&observations->weighting, weighing, visitor};
    return point_store_visit(observations->store, &(CellVisitor){weigh_cell, &weigher}, task);
}

static void summation_free(Summation *summation)
{
    assembly_free(&summation->assembly);
    local_vector_free(&summation->local);
    group_assembly_free(&summation->groups);
    free(summation->keys);
}

static Status summation_create(Summation *summation, Equations *equations, bool with_matrix)
{

    summation->sum = equations->sum;

    TRY(ALLOCATE(summation->keys, equations->sum ? MAX_VISIT_POINTS : 0));
    TRY(local_vector_create(&summation->local, equations->subdomain));
    TRY(group_assembly_create(&summation->groups, equations->subdomain, &equations->groups,
                              with_matrix ? &equations->group_block : NULL));
    return assembly_create(&summation->assembly, equations->subdomain,
                           with_matrix ? &equations->matrix : NULL, summation->local.values);
}

static int compare_keys(const void *one, const void *other)
{
    const int64_t difference = *(const int64_t *)one - *(const int64_t *)other;
    return (difference > 0) - (difference < 0);
}

/* The points are taken group by group, since the block of the groups is searched once for each run. */
static void add_rows(Summation *summation, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const SumDesign *design = &summation->sum->design;
    int64_t *keys = summation->keys;
    for (int64_t i = 0; i < points->count; i++)
        keys[i] = i + (points->group ? (int64_t)points->group[i] * MAX_VISIT_POINTS : 0);
    if (points->group)
        qsort(keys, (size_t)points->count, sizeof *keys, compare_keys);
    DesignRow row;
    for (int64_t k = 0; k < points->count; k++) {
        const int64_t i = keys[k] % MAX_VISIT_POINTS;
        sum_design_row(design, cell, points, i, &row);
        sum_equations_add_row(summation->sum, &row, points->weight[i], points->value[i]);
        group_assembly_add_row(&summation->groups, design, &row, points->weight[i], points->value[i]);
    }
}

static void summation_add_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Summation *summation = context;
    assembly_add_cell(&summation->assembly, cell, points);
    double weight_sum = 0;
    double value_squares = 0;
    for (int64_t i = 0; i < points->count; i++) {
        weight_sum += points->weight[i];
        value_squares += points->weight[i] * points->value[i] * points->value[i];
    }
    summation->weight_sum += weight_sum;
    summation->value_squares += value_squares;
    if (summation->sum)
        add_rows(summation, cell, points);
    else
        group_assembly_add_cell(&summation->groups, cell, points);
}

static Status summation_finish(Summation *summation, const Equations *equations, double *vector)
{
    assembly_finish(&summation->assembly);
    if (summation->sum)
        TRY(sum_equations_finish(summation->sum, vector));
    TRY(group_assembly_finish(&summation->groups, span_in(equations->layout.groups, vector)));
    return halo_sum(&equations->subdomain->ghosted, summation->local.values, vector);
}

static Status copy_sums(Observations *observations)
{
    const Equations *equations = &observations->equations;
    stencil_combine(&equations->matrix, 0, &observations->partial->normal, 1);
    memcpy(equations->right_side, partial_normals_plane(observations->partial, PLANE_RIGHT_SIDE),
           (size_t)equations->layout.size * sizeof(double));
    observations->weight_sum = observations->store->summary.weight_sum;
    observations->value_squares = observations->partial->squares;
    return DRAPE_OK;
}

static Status measure_sums(Observations *observations, const Fitted *fitted, double *gradient, Misfit *misfit)
{
    const PartialNormals *sums = observations->partial;
    SCOPED_MEMORY double *own = NULL;
    TRY(equations_new_vectors(&observations->equations, 1, &own));
    TRY(partial_normals_find_misfit(sums, &observations->equations, fitted->unknowns, own,
                                    &misfit->weighted_squares));
    misfit->squares = sums->common_weight > 0 ? misfit->weighted_squares / sums->common_weight : (double)NAN;
    for (int64_t i = 0; gradient && i < observations->equations.layout.size; i++)
        gradient[i] += own[i];
    return DRAPE_OK;
}

Status observations_assemble(Observations *observations)
{
    PROFILE_STAGE(LOG_ASSEMBLY);
    TRY(equations_clear(&observations->equations));
    if (observations->partial)
        return copy_sums(observations);
    Equations *equations = &observations->equations;
    const Comm *comm = equations->subdomain->comm;
    if (equations->sum)
        sum_equations_clear(equations->sum);
    SCOPED(summation_free) Summation summation = {0};

    TRY(comm_agree(comm, summation_create(&summation, equations, true)));
    TRY(observations_visit(observations, WEIGH_FULLY, &(CellVisitor){summation_add_cell, &summation},
                           "assembling"));

    TRY(summation_finish(&summation, equations, equations->right_side));
    TRY(stencil_sum_ranks(&equations->matrix));

    observations->weight_sum = comm_sum(comm, summation.weight_sum);
    observations->value_squares = comm_sum(comm, summation.value_squares);
    DenseGls *gls = observations->gls;
    if (gls == NULL)
        return DRAPE_OK;
    TRY(dense_gls_begin(gls, equations, observations->weighting.group_factors));
    TRY(observations_visit(observations, WEIGH_FULLY, &(CellVisitor){dense_gls_add_cell, gls}, "assembling"));
    return dense_gls_finish(gls, equations);
}

Status observations_prepare_tests(Observations *observations, const double *unknowns, Matrix inverse)
{
    if (observations->gls == NULL)
        return DRAPE_OK;
    return dense_gls_test(observations->gls, &observations->equations, unknowns, inverse);
}

static Status visit_residuals(Observations *observations, const Fitted *fitted, Weighing weighing,
                              const CellVisitor *next, Misfit *misfit)
{
    const Subdomain *subdomain = observations->store->subdomain;
    /* Pseudo-observations belong to no group. */
    LocalFit local = fitted->local;
    if (!equations_have_groups(&observations->equations))
        local.domain = NULL;
    SCOPED(residuals_free) Residuals residuals = {0};
    TRY(comm_agree(subdomain->comm, residuals_create(&residuals, subdomain, &local, next)));
    TRY(observations_visit(observations, weighing, &(CellVisitor){residuals_add_cell, &residuals},
                           "computing residuals"));
    misfit->weighted_squares = comm_sum(subdomain->comm, residuals.weighted_squares);
    misfit->squares = comm_sum(subdomain->comm, residuals.squares);
    if (isfinite(misfit->weighted_squares + misfit->squares))
        return DRAPE_OK;
    return REFUSE("the squares of the residuals overflow; look for stray values, or scale the values down");
}

Status observations_measure(Observations *observations, const Fitted *fitted, bool with_scales,
                            Misfit *misfit)
{
    if (observations->partial)
        return measure_sums(observations, fitted, NULL, misfit);
    const Comm *comm = observations->store->subdomain->comm;
    const PointSummary *summary = &observations->store->summary;
    const double range = summary->high[summary->shape.axes] - summary->low[summary->shape.axes];
    SCOPED_MEMORY RobustScale *histogram = NULL;
    TRY(comm_agree(comm, ALLOCATE(histogram, 1)));
    /* Residuals can be far smaller than the range of the values, and hardly larger. */
    histogram->unit =
        range > 0 ? 1e-30 * range * range * observations->weight_sum / (double)summary->row_counts.points : 1;
    const CellVisitor histogram_visitor = {robust_scale_add_cell, histogram};
    TRY(visit_residuals(observations, fitted, WEIGH_WITHOUT_LOSS, with_scales ? &histogram_visitor : NULL,
                        misfit));
    if (with_scales)
        misfit->scales = robust_scale_finish(histogram, comm);
    const Weighting *weighting = &observations->weighting;
    if (with_scales && weighting->loss != LOSS_SQUARES)
        misfit->sandwich = robust_scale_sandwich(histogram, weighting);
    if (observations->gls == NULL)
        return DRAPE_OK;
    return dense_gls_measure(observations->gls, &observations->equations, fitted->unknowns,
                             &misfit->weighted_squares);
}

Status observations_add_gradient(Observations *observations, const Fitted *fitted, double *gradient,
                                 Misfit *misfit)
{
    if (observations->partial)
        return measure_sums(observations, fitted, gradient, misfit);
    Equations *equations = &observations->equations;
    assert(equations->sum == NULL);
    SCOPED(summation_free) Summation summation = {0};
    SCOPED_MEMORY double *own = NULL;
    TRY(equations_new_vectors(equations, 1, &own));
    TRY(comm_agree(equations->subdomain->comm, summation_create(&summation, equations, false)));
    TRY(visit_residuals(observations, fitted, WEIGH_FULLY, &(CellVisitor){summation_add_cell, &summation},
                        misfit));
    TRY(summation_finish(&summation, equations, own));
    for (int64_t i = 0; i < equations->layout.size; i++)
        gradient[i] += own[i];
    return DRAPE_OK;
}

void observations_free(Observations *observations)
{
    weighting_free(&observations->weighting);
    equations_free(&observations->equations);
}

#include "estimate/smoothing/coarse_start.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "normal/term/stencil_product.h"

#include <math.h>
#include <string.h>

enum { MOST_FIRST_TRIALS = 15, MOST_LATER_TRIALS = 4 };

/* The coarsest level that is used keeps about this many positions in space. */
static const double LEAST_POSITIONS = 250;
static const double LEAST_TIMED_POSITIONS = 80;

static const double TOLERANCE = 1e-3;

/* The score statistic above which a finer level sees signal that the last one could not hold. Noise gives 1.
 */
static const double NOTABLE_SCORE = 1.1;

typedef struct Ladder {
    Adjustment *fine;
    SmoothingSearch search;
    double units[WEIGHT_COUNT]; /* of the fit */
    Hierarchy hierarchy;
    PartialNormals normals[MAX_LEVELS]; /* whose stencils are the hierarchy's */

    /* Of the last level. */
    Penalty penalty;
    double *unknowns;
    double variance_ratio; /* its sigma0^2 over that of the level before */
} Ladder;

static void ladder_free(Ladder *ladder)
{
    for (int k = 0; k < ladder->hierarchy.count; k++)
        free(ladder->normals[k].planes);
    hierarchy_free(&ladder->hierarchy);
    free(ladder->unknowns);
}

static int count_levels(const Space *space)
{
    const int axes = subdomain_cut_axes(space);
    const Box whole = space_coefficients(space);
    const double least = space->timed ? LEAST_TIMED_POSITIONS : LEAST_POSITIONS;
    return 1 + (int)fmax(log2((double)box_stride(&whole, axes) / least) / axes, 0);
}

/* Gives level k the right side and the probes of the next finer one. */
static Status restrict_vectors(Ladder *ladder, const RemlGcv *trials, int k)
{
    Level *level = &ladder->hierarchy.levels[k];
    const Equations *equations = &ladder->fine->data.equations;
    PartialNormals *normals = &ladder->normals[k];
    *normals = (PartialNormals){.layout = layout_of(subdomain_owned_count(&level->subdomain)),
                                .normal = level->own_stencil,
                                .rhs_count = trials->probe_count,
                                .squares = ladder->fine->data.value_squares};
    const int64_t planes = PLANE_RANDOM_RHS + normals->rhs_count;
    TRY(comm_agree(level->subdomain.comm,
                   ALLOCATE(normals->planes, planes * subdomain_owned_count(&level->subdomain))));

    const double *right_side =
        k == 1 ? equations->right_side : partial_normals_plane(normals - 1, PLANE_RIGHT_SIDE);
    TRY(transfer_restrict(&level[-1].transfer, 1, right_side,
                          partial_normals_plane(normals, PLANE_RIGHT_SIDE)));
    for (int64_t p = 0; p < normals->rhs_count; p++) {
        const double *probe = k == 1 ? trials->right_sides + p * equations->layout.size
                                     : partial_normals_plane(normals - 1, PLANE_RANDOM_RHS + p);
        TRY(transfer_restrict(&level[-1].transfer, 1, probe,
                              partial_normals_plane(normals, PLANE_RANDOM_RHS + p)));
    }
    return DRAPE_OK;
}

/* The mean square of the entries of u - N c, each over its variance if the residuals were noise. */
static Status find_score(Adjustment *adjustment, double variance, double *score)
{
    Equations *equations = &adjustment->data.equations;
    const GhostedBox *ghosted = &equations->subdomain->ghosted;
    SCOPED_MEMORY double *product = NULL;
    TRY(equations_new_vectors(equations, 1, &product));
    TRY(stencil_multiply(&equations->matrix, &equations->workspace, 1, adjustment->unknowns, product));
    double sums[2] = {0};
    for (Cursor c = box_points(&ghosted->owned); c.valid; cursor_next(&c)) {
        const double diagonal = equations->matrix.planes[box_offset(&ghosted->box, c.at)];
        const double gradient = equations->right_side[c.ordinal] - product[c.ordinal];
        sums[0] += diagonal > 0 ? gradient * gradient / diagonal : 0;
        sums[1] += diagonal > 0;
    }
    comm_sum_all(equations->subdomain->comm, sums, COUNT_OF(sums));
    *score = sums[0] / (sums[1] * variance);
    return DRAPE_OK;
}

/* Starts the assembled adjustment of level k from the last level. Where the noise has been falling from level
 * to level, the weights will fall with it. A signal that was too fine for the last level has made its weights
 * far too stiff, perhaps so stiff that no step would find the way back. */
static Status take_over(Ladder *ladder, int k, Adjustment *adjustment)
{
    SmoothingSearch *search = &ladder->search;
    for (int j = 0; j < PENALTY_COUNT; j++) {
        if (search->choices.penalties[j])
            smoothing_weight_set(adjustment, j,
                                 ladder->penalty.weights[j] * pow(ladder->variance_ratio, 0.8));
    }
    TRY(transfer_prolong(&ladder->hierarchy.levels[k].transfer, 1, ladder->unknowns, adjustment->unknowns));
    TRY(adjustment_share_unknowns(adjustment));
    double score = 0;
    TRY(find_score(adjustment, search->variance, &score));
    log_detail("smoothing on level %d: the score of the finer B-splines is %.3g", k, score);
    smoothing_search_reopen(search);
    search->searches = 0;
    return score > NOTABLE_SCORE ? smoothing_search_soften(search, adjustment) : DRAPE_OK;
}

static Status search_level(Ladder *ladder, Adjustment *adjustment, int most_trials)
{
    SmoothingSearch *search = &ladder->search;
    const double last_variance = search->variance;
    SCOPED(reml_gcv_free) RemlGcv trials = {0};
    TRY(reml_gcv_create(&trials, adjustment, &search->choices));
    trials.final_units = ladder->units;
    if (!isnan(search->tension_edf))
        trials.probe_count = adjustment->data.partial->rhs_count;
    for (int trial = 0; trial < most_trials && !search->is_balanced; trial++) {
        TRY(adjustment_regularise(adjustment));
        TRY(adjustment_correct(adjustment, TOLERANCE, 1));
        TRY(smoothing_search_step(search, &trials, &(bool){false}));
    }
    ladder->variance_ratio = isnan(last_variance) ? 1 : fmin(fmax(search->variance / last_variance, 0.1), 1);
    ladder->penalty = adjustment->penalty;
    free(ladder->unknowns);
    ladder->unknowns = adjustment->unknowns;
    adjustment->unknowns = NULL;
    return DRAPE_OK;
}

static Status run_level(Ladder *ladder, int k)
{
    const Adjustment *fine = ladder->fine;
    const bool is_first = ladder->unknowns == NULL;
    AdjustmentSettings settings = {
        .frame = fine->frame, .resources = fine->resources, .penalty = fine->penalty, .prior = fine->prior};
    settings.resources.solver.may_fall_back = false;
    SCOPED(adjustment_free) Adjustment adjustment = {0};
    TRY(adjustment_create(&adjustment, fine->data.store, &ladder->hierarchy.levels[k].subdomain, &settings));
    adjustment.data.partial = &ladder->normals[k];
    adjustment.keeps_normal = true;
    adjustment.is_diagnosed = true;
    TRY(observations_assemble(&adjustment.data));
    TRY(is_first ? smoothing_search_follow_points(&ladder->search, &adjustment)
                 : take_over(ladder, k, &adjustment));
    return search_level(ladder, &adjustment, is_first ? MOST_FIRST_TRIALS : MOST_LATER_TRIALS);
}

static bool applies(const SmoothingSearch *search, const RemlGcv *trials)
{
    const Adjustment *fine = trials->adjustment;
    const bool has_only_stencil = !equations_have_groups(&fine->data.equations) && !adjustment_sum(fine) &&
                                  !adjustment_has_pseudo(fine);
    return trials->probe_count > 0 && has_only_stencil && search->trials == 0 && !search->choices.kappa;
}

Status coarse_start_run(SmoothingSearch *search, RemlGcv *trials, bool *has_started)
{
    Adjustment *fine = trials->adjustment;
    const int wanted = count_levels(adjustment_subdomain(fine)->space);
    if (!applies(search, trials) || wanted < 2)
        return DRAPE_OK;
    SCOPED(ladder_free) Ladder ladder = {.fine = fine, .search = smoothing_search_of(&search->choices)};
    TRY(reml_gcv_draw_probes(trials));
    TRY(smoothing_weight_units(fine, ladder.units));
    TRY(hierarchy_create(&ladder.hierarchy, &fine->data.equations.matrix, &fine->penalty, wanted));
    const int count = (int)min64(wanted, ladder.hierarchy.count);
    for (int k = 1; k < count; k++)
        TRY(restrict_vectors(&ladder, trials, k));

    /* What fails on a coarse level is left for the finest to meet, and to explain. */
    for (int k = count - 1; k > 0; k--) {
        log_progress("starting on coarse knots", pow(0.25, k));
        const Status status = run_level(&ladder, k);
        if (status != DRAPE_OK)
            return status == DRAPE_STOPPED ? status : DRAPE_OK;
    }
    if (count < 2 || !(ladder.search.variance > 0))
        return DRAPE_OK;
    TRY(take_over(&ladder, 0, fine));
    *has_started = true;
    search->tension_edf = ladder.search.tension_edf;
    return DRAPE_OK;
}

#include "estimate/smoothing/tikhonov.h"

#include "base/core/log.h"
#include "base/core/memory.h"

/* Decades, from the mean weight of the points on a coefficient. */
enum { LOWEST = -10, HIGHEST = 1, GOLDEN_STEPS = 7 };
static const double GOLDEN = 0.381966011250105;
static const double LEAST_REDUNDANCY = 0.05;
static const double STEP_TOLERANCE = 1e-3;
static const double SLOPE_TOLERANCE = 1e-4;

typedef struct Scan {
    SmoothingSearch *search;
    RemlGcv *trials;
    double unit;
} Scan;

/* Hansen's formula for the curve (log sqrt(wssr), log |c - c0|), with the slope of |c - c0|^2
 * from one solve. */
static Status find_curvature(Adjustment *adjustment, double wssr, double *curvature, double *norm)
{
    const Equations *equations = &adjustment->data.equations;
    const double kappa = adjustment->penalty.kappa;
    SCOPED_MEMORY double *offset = NULL;
    TRY(equations_new_vectors(equations, 2, &offset));
    for (int64_t i = 0; i < equations->layout.coefficients.count; i++)
        offset[i] = adjustment->unknowns[i] - adjustment->prior;
    Solve solve = solve_of_vector(offset, offset + equations->layout.size, SLOPE_TOLERANCE);
    TRY(block_system_solve(&adjustment->system, &solve));
    const double size = equations_dot(equations, offset, offset);
    *norm = sqrt(size);
    const double fall = 2 * kappa * equations_dot(equations, offset, offset + equations->layout.size) / size;
    const double ratio = kappa * size / wssr;
    *curvature = 2 * ratio * (1 / fall - 1 - ratio) / pow(1 + ratio * ratio, 1.5);
    return require_convergence(&solve.convergence);
}

/* Under a robust loss the wssr follows the quadratic form only near its reference, and a scan goes far. */
static Status solve_at(const Scan *scan, double decade)
{
    Adjustment *adjustment = scan->trials->adjustment;
    adjustment->penalty.kappa = smoothing_weight_round(scan->unit * pow(10, decade));
    TRY(adjustment_regularise(adjustment));
    TRY(adjustment_correct(adjustment, STEP_TOLERANCE, 1));
    if (adjustment->data.weighting.loss == LOSS_SQUARES)
        return DRAPE_OK;
    TRY(adjustment_measure(adjustment));
    return reml_gcv_take_reference(scan->trials);
}

/* Lower is better; infinite where the rule has nothing to say. */
static Status find_score(const Scan *scan, double decade, double *score)
{
    Adjustment *adjustment = scan->trials->adjustment;
    const double points = (double)adjustment->points;
    Trial trial;
    TRY(solve_at(scan, decade));
    TRY(reml_gcv_trial(scan->trials, NAN, &trial));
    double norm = NAN;
    if (scan->search->choices.rule == RULE_GCV) {
        *score = points * trial.wssr / pow(points - trial.edf, 2);
    } else {
        TRY(find_curvature(adjustment, trial.wssr, score, &norm));
        *score = -*score;
    }
    smoothing_search_note(scan->search, adjustment, trial.edf, trial.wssr, isnan(norm) ? *score : norm);
    if (isnan(*score) || points - trial.edf < LEAST_REDUNDANCY * points)
        *score = INFINITY;
    log_detail("kappa %.4g: edf %.6g, score %.8g", adjustment->penalty.kappa, trial.edf, *score);
    return DRAPE_OK;
}

/* From the strong end, which is quick to solve, until the regularisation has no more effect. */
static Status scan_decades(const Scan *scan, double *best, double *least)
{
    double previous = NAN;
    for (int decade = HIGHEST; decade >= LOWEST; decade--) {
        double score = 0;
        log_progress("choosing kappa", (double)(HIGHEST - decade) / (HIGHEST - LOWEST + GOLDEN_STEPS));
        TRY(find_score(scan, decade, &score));
        if (score < *least) {
            *least = score;
            *best = decade;
        }
        const bool is_flat =
            scan->search->choices.rule == RULE_GCV && decade < -3 && fabs(score / previous - 1) < 1e-5;
        if (isinf(score) || is_flat || *best - decade >= 4) {
            scan->search->limit = isinf(score) && *best == decade + 1 ? LIMIT_FLOOR : LIMIT_NONE;
            break;
        }
        previous = score;
    }
    return DRAPE_OK;
}

Status tikhonov_choose(SmoothingSearch *search, RemlGcv *trials, bool *has_moved)
{
    Adjustment *adjustment = trials->adjustment;
    const double before = adjustment->penalty.kappa;
    const Scan scan = {search, trials,
                       adjustment->data.weight_sum / space_size(adjustment_subdomain(adjustment)->space)};
    search->note_count = 0;
    double best = HIGHEST;
    double least = INFINITY;
    TRY(scan_decades(&scan, &best, &least));
    double low = best - 1;
    double high = best + 1;
    for (int step = 0; step < GOLDEN_STEPS && isfinite(least); step++) {
        const double next =
            best - low > high - best ? best - GOLDEN * (best - low) : best + GOLDEN * (high - best);
        double score = 0;
        TRY(find_score(&scan, next, &score));
        const bool is_better = score < least;
        /* The worse of the two points becomes an end of the bracket. */
        const double worse = is_better ? best : next;
        if (is_better)
            best = next;
        if (worse > best)
            high = worse;
        else
            low = worse;
        least = fmin(least, score);
    }
    TRY(solve_at(&scan, best));
    *has_moved = !(fabs(log(adjustment->penalty.kappa / before)) < 0.2);
    return DRAPE_OK;
}

#include "estimate/knots/knot_moves.h"

#include "base/core/memory.h"
#include "base/core/number.h"

#include <stdlib.h>
#include <string.h>

/* Between breakpoints, as a share of the axis. */
static const double LEAST_GAP = 1e-6;

static const double FIRST_DAMPING = 1e-3;
static const double LEAST_DAMPING = 1e-9;
static const double MOST_DAMPING = 1e5;

/* Symmetric data make ties, which rounding must not decide. */
static const double TIE_BREAKER = 1e-8;

Status knots_refit(ProfileFit *fit, const ProfileFit *like, const Profile *profile, const double *breaks,
                   int64_t count)
{
    SCOPED(profile_fit_free) ProfileFit fresh = {0};
    TRY(profile_fit_create(&fresh, profile, like, breaks, count));
    knots_swap(fit, &fresh);
    return DRAPE_OK;
}

void knots_swap(ProfileFit *one, ProfileFit *other)
{
    const ProfileFit kept = *one;
    *one = *other;
    *other = kept;
}

static double least_gap(const Axis *axis)
{
    return fmax(LEAST_GAP * (axis->high - axis->low), 1e-14 * fmax(fabs(axis->low), fabs(axis->high)));
}

/* The place of the largest number, which is then struck out. */
static int64_t take_largest(double *numbers, int64_t count)
{
    int64_t best = 0;
    for (int64_t i = 1; i < count; i++)
        if (numbers[i] - TIE_BREAKER * fabs(numbers[i]) > numbers[best])
            best = i;
    numbers[best] = -INFINITY;
    return best;
}

/* ---- Insertion and removal ---- */

/* The weighted squares along the axis. */
typedef struct Energy {
    const double *centres;
    double *of_bin;
    double *of_span;
    int64_t *starts; /* the first bin of each span */
} Energy;

static void energy_free(Energy *energy)
{
    free(energy->of_bin);
    free(energy->of_span);
    free(energy->starts);
}

static Status energy_create(Energy *energy, const ProfileFit *fit)
{
    const Profile *profile = fit->profile;
    energy->centres = profile->centres;
    TRY(ALLOCATE(energy->of_bin, profile->bins));
    TRY(ALLOCATE(energy->of_span, fit->axis.spans));
    TRY(ALLOCATE(energy->starts, fit->axis.spans + 1));
    profile_fit_add_squares(fit, energy->of_bin);
    for (int64_t bin = 0; bin < profile->bins; bin++) {
        const int64_t span = axis_search(&fit->axis, profile->centres[bin]);
        energy->of_span[span] += energy->of_bin[bin];
        energy->starts[span + 1]++;
    }
    for (int64_t span = 0; span < fit->axis.spans; span++)
        energy->starts[span + 1] += energy->starts[span];
    return DRAPE_OK;
}

/* Where the sum from the left, less that from the right, passes through 0. For two bins or more. */
static double balance_point(const Energy *energy, int64_t first, int64_t end)
{
    double excess = 0;
    for (int64_t bin = first + 1; bin < end; bin++)
        excess -= energy->of_bin[bin];
    int64_t bin = first;
    while (bin + 2 < end && excess + energy->of_bin[bin] + energy->of_bin[bin + 1] < 0) {
        excess += energy->of_bin[bin] + energy->of_bin[bin + 1];
        bin++;
    }
    const double share = fmin(fmax(-excess / (energy->of_bin[bin] + energy->of_bin[bin + 1]), 0), 1);
    return energy->centres[bin] + share * (energy->centres[bin + 1] - energy->centres[bin]);
}

static Status try_insertion(ProfileFit *fit, const ProfileFit *from, int64_t span, double place, bool *holds)
{
    const Axis *axis = &from->axis;
    if (fmin(place - axis->breaks[span], axis->breaks[span + 1] - place) < least_gap(axis))
        return DRAPE_OK;
    SCOPED_MEMORY double *breaks = NULL;
    TRY(ALLOCATE(breaks, axis->spans + 2));
    for (int64_t i = 0; i <= axis->spans; i++)
        breaks[i + (i > span)] = axis->breaks[i];
    breaks[span + 1] = place;
    TRY(knots_refit(fit, from, from->profile, breaks, axis->spans + 2));
    *holds = isfinite(fit->wssr);
    return DRAPE_OK;
}

Status knots_insert(ProfileFit *fit, const ProfileFit *from, int64_t skipped, int64_t *breakpoint)
{
    SCOPED(energy_free) Energy energy = {0};
    TRY(energy_create(&energy, from));
    *breakpoint = 0;
    for (int64_t rank = 0; rank < from->axis.spans && from->axis.size < from->profile->bins; rank++) {
        const int64_t span = take_largest(energy.of_span, from->axis.spans);
        const int64_t first = energy.starts[span];
        const int64_t end = energy.starts[span + 1];
        const int64_t middle = (first + end) / 2;
        bool holds = false;
        if (rank < skipped || end - first < 2)
            continue;
        TRY(try_insertion(fit, from, span, balance_point(&energy, first, end), &holds));
        if (!holds)
            TRY(try_insertion(fit, from, span, (energy.centres[middle - 1] + energy.centres[middle]) / 2,
                              &holds));
        *breakpoint = holds ? span + 1 : 0;
        if (holds)
            break;
    }
    return DRAPE_OK;
}

Status knots_remove(ProfileFit *fit, const ProfileFit *from, int64_t skipped, double *place)
{
    const Axis *axis = &from->axis;
    SCOPED_MEMORY double *numbers = NULL;
    TRY(ALLOCATE(numbers, axis->spans));
    TRY(profile_fit_removal_costs(from, numbers));
    for (int64_t i = 0; i + 1 < axis->spans; i++)
        numbers[i] = -numbers[i];
    int64_t removed = 0;
    for (int64_t rank = 0; rank <= skipped; rank++)
        removed = 1 + take_largest(numbers, axis->spans - 1);
    *place = axis->breaks[removed];
    for (int64_t i = 0; i < axis->spans; i++)
        numbers[i] = axis->breaks[i + (i >= removed)];
    return knots_refit(fit, from, from->profile, numbers, axis->spans);
}

/* ---- Gauss and Newton ---- */

typedef struct Descent {
    int64_t first;
    Matrix normal;
    Matrix damped;
    double *right_side;
    double *step;
    double *breaks;
    double damping;
} Descent;

static void descent_free(Descent *descent)
{
    matrix_free(&descent->normal);
    matrix_free(&descent->damped);
    free(descent->right_side);
    free(descent->step);
    free(descent->breaks);
}

static Status descent_create(Descent *descent, const Axis *axis, int64_t count)
{
    TRY(matrix_create(&descent->normal, count, count));
    TRY(matrix_create(&descent->damped, count, count));
    TRY(ALLOCATE(descent->right_side, count));
    TRY(ALLOCATE(descent->step, count));
    return ALLOCATE(descent->breaks, axis->spans + 1);
}

static double squared_room(const Axis *axis, int64_t breakpoint)
{
    return pow(axis->breaks[breakpoint + 1] - axis->breaks[breakpoint - 1], 2);
}

/* A knot that hardly matters would fly far, so each is damped by its room too. */
static bool solve_damped(const Descent *descent, const Axis *axis)
{
    const int64_t count = descent->normal.rows;
    double usual = 0;
    for (int64_t k = 0; k < count; k++)
        usual += fabs(matrix_column(descent->normal, k)[k]) * squared_room(axis, descent->first + k) /
                 (double)count;
    matrix_copy(descent->normal, descent->damped);
    for (int64_t k = 0; k < count; k++) {
        double *diagonal = matrix_column(descent->damped, k) + k;
        *diagonal +=
            descent->damping * (fabs(*diagonal) + 0.1 * usual / squared_room(axis, descent->first + k));
        descent->step[k] = descent->right_side[k];
    }
    if (cholesky_factor(descent->damped) != 0)
        return false;
    cholesky_divide(descent->damped, AS_IS, ON_LEFT, matrix_of_vector(descent->step, count));
    cholesky_divide(descent->damped, TRANSPOSED, ON_LEFT, matrix_of_vector(descent->step, count));
    return true;
}

/* The knots that move stay between those that do not. They may pass each other, for their order means
 * nothing. */
static void take_step(const Descent *descent, const Axis *axis)
{
    const int64_t count = descent->normal.rows;
    double *moved = descent->breaks + descent->first;
    memcpy(descent->breaks, axis->breaks, (size_t)(axis->spans + 1) * sizeof(double));
    for (int64_t k = 0; k < count; k++)
        moved[k] +=
            fmin(fmax(descent->step[k], 0.8 * (moved[-1] - moved[k])), 0.8 * (moved[count] - moved[k]));
    qsort(moved, (size_t)count, sizeof *moved, compare_numbers);
    for (int64_t k = 0; k < count; k++)
        moved[k] = fmax(moved[k], moved[k - 1] + least_gap(axis));
    for (int64_t k = count - 1; k >= 0; k--)
        moved[k] = fmin(moved[k], moved[k + 1] - least_gap(axis));
}

static double promised_gain(const Descent *descent)
{
    double gain = 0;
    for (int64_t k = 0; k < descent->normal.rows; k++)
        gain += descent->step[k] * descent->right_side[k];
    return gain;
}

/* Raises the damping until a step gains, or promises next to nothing. */
static Status descend(Descent *descent, ProfileFit *fit, double least_gain)
{
    SCOPED(profile_fit_free) ProfileFit trial = {0};
    memset(descent->normal.data, 0, (size_t)(descent->normal.rows * descent->normal.rows) * sizeof(double));
    memset(descent->right_side, 0, (size_t)descent->normal.rows * sizeof(double));
    TRY(profile_fit_linearise(fit, descent->first, descent->normal, descent->right_side));
    while (descent->damping < MOST_DAMPING) {
        if (solve_damped(descent, &fit->axis)) {
            if (!(promised_gain(descent) > least_gain))
                break;
            take_step(descent, &fit->axis);
            TRY(knots_refit(&trial, fit, fit->profile, descent->breaks, fit->axis.spans + 1));
            if (trial.wssr < fit->wssr) {
                knots_swap(fit, &trial);
                descent->damping = fmax(descent->damping / 5, LEAST_DAMPING);
                break;
            }
        }
        descent->damping = fmax(10 * descent->damping, descent->normal.rows == 1 ? 1 : 0);
    }
    return DRAPE_OK;
}

Status knots_move(ProfileFit *fit, int64_t first, int64_t count, Effort effort)
{
    SCOPED(descent_free) Descent descent = {.first = first, .damping = FIRST_DAMPING};
    if (count == 0 || !isfinite(fit->wssr))
        return DRAPE_OK;
    TRY(descent_create(&descent, &fit->axis, count));
    for (int step = 0; step < effort.most_steps; step++) {
        const double before = fit->wssr;
        TRY(descend(&descent, fit, effort.least_gain * before));
        if (before - fit->wssr <= effort.least_gain * before)
            break;
    }
    return DRAPE_OK;
}

/* ---- Knots that have run together ---- */

static Status try_merging(ProfileFit *fit, int64_t first, int64_t count)
{
    SCOPED(profile_fit_free) ProfileFit merged = {0};
    SCOPED_MEMORY double *breaks = NULL;
    double offset = 0;
    TRY(ALLOCATE(breaks, fit->axis.spans + 1));
    memcpy(breaks, fit->axis.breaks, (size_t)(fit->axis.spans + 1) * sizeof *breaks);
    for (int64_t k = 0; k < count; k++)
        offset += (breaks[first + k] - breaks[first]) / (double)count;
    for (int64_t k = count - 1; k >= 0; k--)
        breaks[first + k] = breaks[first] + offset;
    TRY(knots_refit(&merged, fit, fit->profile, breaks, fit->axis.spans + 1));
    if (merged.wssr <= fit->wssr * (1 + 1 / fit->profile->points))
        knots_swap(fit, &merged);
    return DRAPE_OK;
}

Status knots_merge(ProfileFit *fit, double close, int most_repeats)
{
    const int64_t spans = fit->axis.spans;
    const double gap = fmax(close / fit->axis.spans_per_unit, 2 * least_gap(&fit->axis));
    for (int64_t first = 1, count = 1; first < spans; first += count) {
        const double *breaks = fit->axis.breaks + first;
        for (count = 1;
             count < most_repeats && first + count < spans && breaks[count] - breaks[count - 1] < gap;)
            count++;
        if (count > 1)
            TRY(try_merging(fit, first, count));
    }
    return DRAPE_OK;
}

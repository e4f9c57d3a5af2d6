#include "estimate/statistics/errors.h"

#include "estimate/statistics/draws.h"
#include "solve/inverse/sampled_inverse.h"
#include "solve/inverse/sum_inverse.h"

#include <inttypes.h>
#include <math.h>

enum { ROUGH_SAMPLES = 4 };

/* For a sum: the largest complete set of joint vectors, and the time that its lead term may take to
 * invert. */
enum { MOST_COMPLETE = 3000 };

static const double MOST_COMPLETE_ENTRIES = 5e7;
static const double MOST_LEAD_SECONDS = 100;

static const double LEAST_SAVED_BYTES = 3e7; /* of the stencil */
static const double QUICK_SECONDS = 0.25;

double errors_exact_seconds(const Adjustment *adjustment)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    if (observations_are_correlated(&adjustment->data))
        return 0;
    if (adjustment_sum(adjustment))
        return INFINITY;
    const Cost cost = cost_of_selected_inversion(subdomain->space, subdomain->stencil_width);
    return (space_is_line(subdomain->space) ? 0 : cost.seconds) +
           cofactors_exact_bias_seconds(&adjustment->data.equations);
}

bool errors_are_quick(const Adjustment *adjustment)
{
    return errors_exact_seconds(adjustment) <= QUICK_SECONDS;
}

static Status start(Adjustment *adjustment, Cofactors *cofactors)
{
    cofactors_free(cofactors);
    return cofactors_create(cofactors, &adjustment->data.equations);
}

Status errors_fold_exactly(Adjustment *adjustment, Cofactors *cofactors)
{
    TRY(start(adjustment, cofactors));
    TRY(cofactors_add_biases(cofactors, &adjustment->system));
    return cofactors_add_inverse(cofactors, &adjustment->system);
}

static Status finish_whole(Adjustment *adjustment, Cofactors *cofactors)
{
    Observations *data = &adjustment->data;
    const Tiling tiling = tiling_whole(data->equations.subdomain->space);
    TRY(observations_prepare_tests(data, adjustment->unknowns, adjustment->system.inverse));
    return cofactors_cover(cofactors, &tiling, &cofactors->folded);
}

static Status find_for_sum(Adjustment *adjustment, const SumInverseSettings *settings, Cofactors *cofactors)
{
    SCOPED(draws_free) Draws draws = draws_of(adjustment, DRAW_EVERYTHING, settings->samples);
    const RhsSource random_rhs = draws_source(&draws);
    cofactors_free(cofactors);
    return sum_inverse_find(cofactors, &adjustment->system, &random_rhs, settings);
}

bool errors_invert_lead(const Space *lead, const int stencil_width[MAX_AXES])
{
    return cost_of_selected_inversion(lead, stencil_width).seconds <= MOST_LEAD_SECONDS;
}

static Status choose_for_sum(const Adjustment *adjustment, ErrorMethod asked, SumInverseSettings *settings)
{
    const SumDesign *sum = adjustment_sum(adjustment);
    const Subdomain *lead = sum->splines[terms_lead(sum->terms)].subdomain;
    const int64_t count = sum_inverse_complete_count(&adjustment->data.equations);
    const double entries = (double)count * terms_size(sum->terms);
    if (asked == ERRORS_EXACT && (count > MOST_COMPLETE || entries > MOST_COMPLETE_ENTRIES)) {
        return REFUSE("--errors exact takes at most %d unknowns beside the surface, and %.0e times all "
                      "coefficients; here are %" PRId64 " and %.2g; give --errors auto",
                      MOST_COMPLETE, MOST_COMPLETE_ENTRIES, count, entries);
    }
    *settings = (SumInverseSettings){.samples = adjustment->resources.samples,
                                     .is_complete = adjustment->resources.errors == ERRORS_EXACT,
                                     .inverts_lead = asked == ERRORS_EXACT ||
                                                     errors_invert_lead(lead->space, lead->stencil_width)};
    return DRAPE_OK;
}

Status errors_find_quickly(Adjustment *adjustment, Cofactors *cofactors)
{
    if (adjustment_sum(adjustment))
        return find_for_sum(adjustment, &(SumInverseSettings){.samples = BLOCK_WIDTH}, cofactors);
    if (errors_are_quick(adjustment)) {
        TRY(errors_fold_exactly(adjustment, cofactors));
    } else {
        SCOPED(draws_free)
        Draws draws = draws_of(adjustment, DRAW_EVERYTHING, ROUGH_SAMPLES);
        const RhsSource random_rhs = draws_source(&draws);
        TRY(start(adjustment, cofactors));
        TRY(cofactors_sample_roughly(cofactors, &adjustment->system, &random_rhs, ROUGH_SAMPLES));
    }
    return finish_whole(adjustment, cofactors);
}

static Status add_biases(Adjustment *adjustment, ErrorMethod asked, Cofactors *cofactors)
{
    const int64_t samples = adjustment->resources.samples;
    SCOPED(draws_free) Draws draws = draws_of(adjustment, DRAW_EVERYTHING, samples);
    const RhsSource random_rhs = draws_source(&draws);
    return cofactors_add_biases_by(cofactors, &adjustment->system, asked, &random_rhs, samples);
}

/* The samples of a small model are quicker to take than to write. */
static bool steps_are_worth_saving(const Adjustment *adjustment)
{
    const SumDesign *sum = adjustment_sum(adjustment);
    const Subdomain *subdomain =
        equations_spline(&adjustment->data.equations, sum ? terms_lead(sum->terms) : 0);
    return checkpoint_is_on(adjustment->checkpoint) &&
           (adjustment->checkpoint->interval == 0 ||
            stencil_bytes(subdomain->space, subdomain->stencil_width) > LEAST_SAVED_BYTES);
}

static Status add_sampled_inverse(Adjustment *adjustment, Cofactors *cofactors)
{
    const int64_t samples = adjustment->resources.samples;
    SCOPED(draws_free) Draws draws = draws_of(adjustment, DRAW_EVERYTHING, samples);
    SCOPED(tiles_free) Tiles tiles = {0};
    Checkpoint *checkpoint = steps_are_worth_saving(adjustment) ? adjustment->checkpoint : NULL;
    const RhsSource random_rhs = draws_source(&draws);
    double accuracy = 0;
    SCOPED(stencil_free) Stencil coarse = {0};
    if (!equations_have_groups(cofactors->equations))
        stencil_free(&cofactors->folded);
    TRY(sampled_inverse_run(&adjustment->system, &random_rhs, samples, checkpoint, &tiles, &coarse));
    TRY(cofactors_cover(cofactors, &tiles.settings.tiling, &coarse));
    TRY(tiles_estimate(&tiles, &adjustment->matrix, &cofactors->covariance, &accuracy));
    if (equations_have_groups(cofactors->equations))
        TRY(cofactors_cover(cofactors, &tiles.settings.tiling, &cofactors->folded));
    cofactors->samples = samples;
    cofactors->accuracy = fmax(cofactors->accuracy, accuracy);
    return DRAPE_OK;
}

Status errors_find(Adjustment *adjustment, ErrorMethod asked, Cofactors *cofactors)
{
    if (adjustment_sum(adjustment)) {
        SumInverseSettings settings;
        TRY(choose_for_sum(adjustment, asked, &settings));
        settings.checkpoint = steps_are_worth_saving(adjustment) ? adjustment->checkpoint : NULL;
        return find_for_sum(adjustment, &settings, cofactors);
    }
    TRY(start(adjustment, cofactors));
    TRY(add_biases(adjustment, asked, cofactors));
    if (adjustment->resources.errors == ERRORS_SAMPLED)
        return add_sampled_inverse(adjustment, cofactors);
    if (!block_system_is_dense(&adjustment->system))
        adjustment_drop_solver(adjustment);
    TRY(cofactors_add_inverse(cofactors, &adjustment->system));
    return finish_whole(adjustment, cofactors);
}

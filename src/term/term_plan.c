#include "term/term_plan.h"

#include "base/core/memory.h"
#include "base/core/text.h"

#include <math.h>

/* A season varies more slowly over the region than the change does. */
static const double SEASON_IN_CHANGE_CELLS = 4;

/* More points mostly mean a larger region, so beyond so many the cells grow almost in proportion. */
static const double MANY_POINTS = 2e5;
static const double GROWTH_POWER = 0.8;

static double growth_beyond_many(double points)
{
    return pow(fmax(points / MANY_POINTS, 1), GROWTH_POWER);
}

/* A few points share a cell, so that they can tell the relief from their noise. */
double terms_surface_spacing(double points, double area)
{
    return sqrt(area / (fmin(points, MANY_POINTS) / 4 * growth_beyond_many(points)));
}

double terms_change_spacing(double points, double area)
{
    const double cells = fmin(6 * cbrt(fmin(points, MANY_POINTS)), points / 200);
    return sqrt(area / (cells * growth_beyond_many(points)));
}

static double mean_spacing(const Axis *axis)
{
    return (axis->high - axis->low) / (double)axis_cells(axis);
}

/* Cuts each cell into equal parts, no wider than `spacing` on average. */
static Status refine_axis(Axis *fine, const Axis *coarse, double spacing)
{
    const double parts = fmax(ceil(mean_spacing(coarse) / spacing - 1e-9), 1);
    if (parts * (double)coarse->spans > MAX_SPANS)
        return REFUSE("--surface would have more than %d cells on an axis; give a wider spacing", MAX_SPANS);
    SCOPED_MEMORY double *breaks = NULL;
    TRY(ALLOCATE(breaks, (int64_t)parts * coarse->spans + 1));
    int64_t count = 0;
    for (int64_t s = 0; s < coarse->spans; s++) {
        const double width = coarse->breaks[s + 1] - coarse->breaks[s];
        for (int64_t part = 0; part < (width > 0 ? (int64_t)parts : 1); part++)
            breaks[count++] = coarse->breaks[s] + width * (double)part / parts;
    }
    breaks[count++] = coarse->high;
    return axis_create(fine, breaks, count, coarse->degree, false);
}

/* Keeps every so many breakpoints. A last cell of less than half the width joins the one before. */
static Status coarsen_axis(Axis *coarse, const Axis *fine, double spacing)
{
    const int64_t step = (int64_t)fmin(fmax(round(spacing / mean_spacing(fine)), 1), (double)fine->spans);
    SCOPED_MEMORY double *breaks = NULL;
    TRY(ALLOCATE(breaks, fine->spans + 1));
    int64_t count = 0;
    for (int64_t s = 0; 2 * (fine->spans - s) >= step; s += step)
        breaks[count++] = fine->breaks[s];
    breaks[count++] = fine->high;
    return axis_create(coarse, breaks, count, fine->degree, false);
}

static Term *add_term(Terms *terms, const char *name, Multiplier multiplier, int weight)
{
    Term *term = &terms->items[terms->count++];
    *term = (Term){.multiplier = multiplier, .weight = weight, .space.count = 2};
    string_copy(term->name, sizeof term->name, name);
    return term;
}

static Status add_surface(Terms *terms, const Space *first, double spacing, bool is_given)
{
    Term *term = add_term(terms, "surface", MULTIPLIER_ONE, -1);
    for (int a = 0; a < 2; a++) {
        const double change = mean_spacing(&first->axes[a]);
        if (is_given && spacing > change * (1 + 1e-9)) {
            return REFUSE("--surface %g is coarser than the change, whose knots are %g apart; give a finer "
                          "--surface or a wider --spacing",
                          spacing, change);
        }
        TRY(refine_axis(&term->space.axes[a], &first->axes[a], spacing));
    }
    return space_complete(&term->space);
}

/* Without a spacing the spline is one number. */
static Status add_named(Terms *terms, const NamedTermSettings *named, int weight, Multiplier multiplier)
{
    const Space *finest = &terms->items[terms_lead(terms)].space;
    const Space *first = &terms->items[0].space;
    Term *term = add_term(terms, named->name, multiplier, weight);
    for (int a = 0; a < 2; a++) {
        const Axis *fine = &finest->axes[a];
        const double spacing =
            isnan(named->spacing) ? SEASON_IN_CHANGE_CELLS * mean_spacing(&first->axes[a]) : named->spacing;
        TRY(spacing > 0 ? coarsen_axis(&term->space.axes[a], fine, spacing)
                        : axis_create_even(&term->space.axes[a], fine->low, fine->high, 1, 0, false));
    }
    return space_complete(&term->space);
}

TermSettings term_settings_of(const Terms *terms)
{
    TermSettings settings = {.epoch = terms->epoch};
    for (int k = 1; k < terms->count; k++) {
        const double spacing = mean_spacing(&terms->items[k].space.axes[0]);
        if (terms->items[k].multiplier == MULTIPLIER_ONE)
            settings.surface = spacing;
        if (terms->items[k].multiplier == MULTIPLIER_COSINE) {
            settings.has_season = true;
            settings.named[settings.named_count++] = (NamedTermSettings){"season", spacing};
        }
    }
    return settings;
}

Status terms_plan(Terms *terms, const TermSettings *settings, const Space *first, double surface)
{
    const Axis *time = &first->axes[first->count - 1];
    *terms = (Terms){.has_surface = settings->surface != 0,
                     .epoch = isnan(settings->epoch) ? (time->low + time->high) / 2 : settings->epoch};
    if (terms->has_surface && !(terms->epoch >= time->low && terms->epoch <= time->high)) {
        return REFUSE(
            "--epoch %.10g lies outside the region, whose time runs from %.10g to %.10g; choose from there",
            terms->epoch, time->low, time->high);
    }
    TRY(space_copy(&add_term(terms, terms->has_surface ? "change" : "surface", MULTIPLIER_ONE, -1)->space,
                   first));
    if (terms->has_surface)
        TRY(add_surface(terms, first, isnan(settings->surface) ? surface : settings->surface,
                        !isnan(settings->surface)));
    for (int k = 0; k < settings->named_count; k++) {
        if (k == 0 && settings->has_season) {
            TRY(add_named(terms, &settings->named[k], k, MULTIPLIER_COSINE));
            TRY(add_named(terms, &settings->named[k], k, MULTIPLIER_SINE));
            continue;
        }
        TRY(add_named(terms, &settings->named[k], k, MULTIPLIER_COVARIATE));
        terms->items[terms->count - 1].covariate = k - settings->has_season;
    }
    return DRAPE_OK;
}

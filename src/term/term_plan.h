/* From what the user has asked of the terms to their knots. Not collective.
 *
 * The knots are nested: those of the surface divide the cells of the change, and those of the other terms are
 * every so many of the finest. */
#pragma once

#include "term/term.h"

/* A spacing is 0 if it is absent, and NaN if the data are to choose it. */
typedef struct NamedTermSettings {
    char name[TERM_NAME_CAPACITY];
    double spacing;
} NamedTermSettings;

typedef struct TermSettings {
    double surface;
    double epoch;    /* NaN for the middle of the region */
    bool has_season; /* as the first named term */
    int named_count;
    NamedTermSettings named[MAX_NAMED_TERMS];
    double shift; /* the prior standard deviation of a group's shift; 0 without shifts */
} TermSettings;

static inline bool term_settings_ask_for_sum(const TermSettings *settings)
{
    return settings->surface != 0 || settings->named_count > 0 || settings->shift > 0;
}

/* The settings that say which terms there are, for a sum without covariates whose knots are known. */
TermSettings term_settings_of(const Terms *terms);

/* The default spacings of the surface and of the change, for so many points in an area. */
double terms_surface_spacing(double points, double area);
double terms_change_spacing(double points, double area);

/* `first` is the space that the knot options describe, and `surface` the spacing of the surface if it is
 * open. */
Status terms_plan(Terms *terms, const TermSettings *settings, const Space *first, double surface);

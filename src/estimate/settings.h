/* The options of a fit that concern neither its input nor its knots. */
#pragma once

#include "geo/frame.h"
#include "solve/solver.h"

typedef struct Settings {
    Penalty penalty;
    double prior; /* NaN for the weighted mean of the values */
    Method method;
    double tolerance;
    double memory; /* bytes for each rank */
    bool memory_is_given;
} Settings;

/* Also selects the kernels. Collective. */
Status settings_parse(Settings *settings, const Team *team, const Options *options, const Frame *frame);

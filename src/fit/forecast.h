/* What a fit would take, on these ranks and on those that it should be given. Not collective. */
#pragma once

#include "fit/fit.h"

typedef struct Need {
    int ranks;
    ResourcePlan resources;
    bool fits;
    bool streams;
    double bytes; /* at the peak of the largest rank */
    double seconds;
} Need;

typedef struct Forecast {
    double points;
    bool is_sampled; /* the points were counted, and any default region found, in a part of the input */
    Need here;
    Need advised;
    double model_bytes;     /* of the file that the advised job writes */
    double requested_bytes; /* for each of the advised ranks */
    double requested_seconds;
} Forecast;

/* For a fit that was run with PURPOSE_FORECAST. */
Forecast forecast_make(const Fit *fit);

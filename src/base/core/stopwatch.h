/* Wall-clock time by phase, for the report. */
#pragma once

#include "base/core/clock.h"

enum { MAX_PHASES = 16 };

typedef struct Stopwatch {
    double start;
    double last_lap;
    int count;
    const char *phases[MAX_PHASES];
    double seconds[MAX_PHASES];
} Stopwatch;

void stopwatch_start(Stopwatch *watch);

/* Adds the time since the last lap to `phase`, which must be a string literal. */
void stopwatch_lap(Stopwatch *watch, const char *phase);

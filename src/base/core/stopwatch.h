/* Wall-clock time by phase, for the report. */
#pragma once

enum { MAX_PHASES = 16 };

typedef struct Stopwatch {
    double start;
    double last_lap;
    int count;
    const char *phases[MAX_PHASES];
    double seconds[MAX_PHASES];
} Stopwatch;

/* A monotonic clock. */
double clock_seconds(void);

void stopwatch_start(Stopwatch *watch);

/* Books the time since the last lap to `phase`, a string literal. */
void stopwatch_lap(Stopwatch *watch, const char *phase);

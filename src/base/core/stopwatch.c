#include "base/core/stopwatch.h"

#include "base/core/log.h"

#include <string.h>

void stopwatch_start(Stopwatch *watch)
{
    const double now = clock_seconds();
    *watch = (Stopwatch){.start = now, .last_lap = now};
}

void stopwatch_lap(Stopwatch *watch, const char *phase)
{
    const double now = clock_seconds();
    int slot = 0;
    while (slot < watch->count && strcmp(watch->phases[slot], phase) != 0)
        slot++;
    if (slot == watch->count && slot < MAX_PHASES)
        watch->phases[watch->count++] = phase;
    if (slot < watch->count)
        watch->seconds[slot] += now - watch->last_lap;
    log_detail("%s took %.3f s", phase, now - watch->last_lap);
    watch->last_lap = now;
}

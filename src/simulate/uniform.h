/* Uniform draws for the synthetic data. */
#pragma once

#include "base/core/random.h"

static inline double uniform_between(Random *random, double low, double high)
{
    return low + (high - low) * random_uniform(random);
}

/* One of the numbers from 0 to count - 1. */
static inline int uniform_choice(Random *random, int count)
{
    return (int)(count * random_uniform(random));
}

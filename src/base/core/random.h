/* Counter-based random numbers: each is a hash of its seed and index, so the ranks need no shared state and
 * their number does not change the result. */
#pragma once

#include <math.h>
#include <stdint.h>
#include <string.h>

/* The SplitMix64 finaliser. */
static inline uint64_t random_mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31);
}

/* These two mix a number, or bytes, into a hash. Stored checksums depend on them, so they must not change. */
static inline uint64_t hash_number(uint64_t hash, double number)
{
    uint64_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    return random_mix(hash + bits + 1);
}

static inline uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001B3U + 1;
    return random_mix(hash);
}

/* A SplitMix64 stream that belongs to one index, such as that of a point or a coefficient. */
typedef struct Random {
    uint64_t counter;
} Random;

static inline Random random_for(uint64_t seed, int64_t index)
{
    return (Random){random_mix(random_mix(seed + 1) + (uint64_t)index)};
}

/* Uniform on the open interval (0, 1). */
static inline double random_uniform(Random *random)
{
    random->counter += 0x9E3779B97F4A7C15U;
    return ((double)(random_mix(random->counter) >> 12) + 0.5) * 0x1p-52;
}

/* Standard normal, by the Box-Muller transform. */
static inline double random_normal(Random *random)
{
    const double radius = sqrt(-2 * log(random_uniform(random)));
    return radius * cos(2 * M_PI * random_uniform(random));
}

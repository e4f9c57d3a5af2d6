/* Reading little-endian numbers at any address, on a processor of either byte order. Compilers turn these
 * functions into plain loads. */
#pragma once

#include <stdint.h>
#include <string.h>

static inline uint16_t load_u16(const void *at)
{
    const unsigned char *bytes = at;
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

static inline uint32_t load_u32(const void *at)
{
    return load_u16(at) | (uint32_t)load_u16((const char *)at + 2) << 16;
}

static inline uint64_t load_u64(const void *at)
{
    return load_u32(at) | (uint64_t)load_u32((const char *)at + 4) << 32;
}

static inline float load_float(const void *at)
{
    const uint32_t bits = load_u32(at);
    float number = 0;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static inline double load_double(const void *at)
{
    const uint64_t bits = load_u64(at);
    double number = 0;
    memcpy(&number, &bits, sizeof number);
    return number;
}

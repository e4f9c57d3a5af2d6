#include "simd/kernels.h"

#include "simd/reference.h"

#include <strings.h>

extern const Kernels KERNELS_portable;
extern const Kernels KERNELS_avx2;
extern const Kernels KERNELS_avx512;

static Kernels active;

/* The kernels that this processor can run, best first. */
static int list_available(Kernels *list)
{
    int count = 0;
#if DRAPE_X86_KERNELS
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (has_avx2 && __builtin_cpu_supports("avx512f"))
        list[count++] = KERNELS_avx512;
    if (has_avx2)
        list[count++] = KERNELS_avx2;
#endif
    list[count++] = KERNELS_portable;
    list[count] = KERNELS_portable;
    list[count].name = "reference";
    list[count].add_moments = add_moments_reference;
    return count + 1;
}

Status kernels_select(const char *name)
{
    Kernels available[4];
    const int count = list_available(available);
    for (int i = 0; i < count; i++) {
        if (strcasecmp(name, "auto") == 0 || strcasecmp(name, available[i].name) == 0) {
            active = available[i];
            return DRAPE_OK;
        }
    }
    return REFUSE("this processor cannot run that kernel; use auto");
}

const Kernels *kernels_active(void)
{
    if (active.name == NULL)
        kernels_select("auto");
    return &active;
}

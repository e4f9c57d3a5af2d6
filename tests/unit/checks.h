/* cmocka, and what it lacks. */
#pragma once

#include "drape/drape.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_near(got, expected, tolerance) check_near(got, expected, tolerance, __FILE__, __LINE__)
#define assert_ok(call) check_ok(call, __FILE__, __LINE__)

/* Under MPI, a rank that went on to the next test would leave the others waiting. */
static inline void stop_all_ranks(const char *file, int line)
{
    int started = 0;
    MPI_Initialized(&started);
    if (started)
        MPI_Abort(MPI_COMM_WORLD, 1);
    _fail(file, line);
    __builtin_unreachable();
}

static inline void check_near(double got, double expected, double tolerance, const char *file, int line)
{
    if (fabs(got - expected) <= tolerance)
        return;
    print_error("%s:%d: %.17g is not within %g of %.17g\n", file, line, got, tolerance, expected);
    stop_all_ranks(file, line);
}

static inline void check_ok(DrapeStatus status, const char *file, int line)
{
    if (status == DRAPE_OK)
        return;
    print_error("%s:%d: %s\n", file, line, drape_error_message());
    stop_all_ranks(file, line);
}

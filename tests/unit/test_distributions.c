#include "checks.h"

#include "base/math/distributions.h"

TEST(the_normal_critical_value_inverts_the_error_function)
{
    for (int decade = 0; decade < 300; decade += 7) {
        const double alpha = 0.5 * pow(10, -decade);
        assert_near(erfc(normal_critical_value(alpha) / M_SQRT2) / alpha, 1, 1e-10);
    }
}

/* With 2 n degrees of freedom the tail is a Poisson sum. */
static double even_tail(double x, int half_freedom)
{
    double tail = 0;
    for (int k = 0; k < half_freedom; k++)
        tail += exp(k * log(x / 2) - x / 2 - lgamma(k + 1));
    return tail;
}

TEST(the_chi_square_critical_value_inverts_its_closed_forms)
{
    for (int decade = 0; decade < 12; decade += 2) {
        const double alpha = 0.5 * pow(10, -decade);
        assert_near(chi_square_critical_value(alpha, 1) / pow(normal_critical_value(alpha), 2), 1, 1e-9);
        for (int half = 1; half < 200000; half *= 7)
            assert_near(even_tail(chi_square_critical_value(alpha, 2 * half), half) / alpha, 1, 1e-6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_normal_critical_value_inverts_the_error_function),
        cmocka_unit_test(the_chi_square_critical_value_inverts_its_closed_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "random_axis.h"

#include "spline/basis.h"
#include "spline/gram.h"
#include "spline/insertion.h"
#include "spline/interval.h"

enum { TRIALS = 440 };

typedef struct Trial {
    Random random;
    Axis axis;
    double x;
    int64_t span;
} Trial;

static void trial_free(Trial *trial)
{
    axis_free(&trial->axis);
}

static Trial make_trial(int number, bool periodic)
{
    Trial trial = {.random = random_for(1, number)};
    trial.axis = random_axis(&trial.random, 1 + random_below(&trial.random, 9), number % MAX_ORDER, periodic);
    trial.x = random_place(&trial.random, &trial.axis);
    trial.span = axis_span(&trial.axis, trial.x);
    return trial;
}

TEST(values_match_the_textbook_and_sum_to_one)
{
    for (int number = 0; number < TRIALS; number++) {
        SCOPED(trial_free) Trial trial = make_trial(number, number % 2);
        double values[MAX_ORDER];
        basis_values(&trial.axis, trial.span, trial.x, 0, values);
        double sum = 0;
        for (int j = 0; j <= trial.axis.degree; j++) {
            assert_near(values[j], textbook_spline(&trial.axis, trial.span + j, trial.x), 1e-14);
            sum += values[j];
        }
        assert_near(sum, 1, 1e-14);
    }
}

/* Marsden's identity: the coefficient of (x - y)^p is the product of (t - y) over the B-spline's
 * inner knots. */
TEST(polynomials_and_their_derivatives_are_reproduced)
{
    for (int number = 0; number < TRIALS; number++) {
        SCOPED(trial_free) Trial trial = make_trial(number, false);
        const int p = trial.axis.degree;
        const double y = trial.axis.low - 1;
        double falling_factorial = 1;
        for (int order = 0; order <= p + 1; order++) {
            double values[MAX_ORDER];
            basis_values(&trial.axis, trial.span, trial.x, order, values);
            double sum = 0;
            double size = 0;
            for (int j = 0; j <= p; j++) {
                for (int k = 1; k <= p; k++)
                    values[j] *= trial.axis.knots[trial.span + j + k] - y;
                sum += values[j];
                size += fabs(values[j]);
            }
            assert_near(sum, falling_factorial * pow(trial.x - y, p - order), 1e-13 * size);
            falling_factorial *= p - order;
        }
    }
}

TEST(bezier_form_gives_the_same_values)
{
    for (int number = 0; number < TRIALS; number++) {
        SCOPED(trial_free) Trial trial = make_trial(number, number % 2);
        const int p = trial.axis.degree;
        const double u = axis_cell_coordinate(&trial.axis, trial.x) - (double)trial.span;
        double bezier[MAX_ORDER * MAX_ORDER];
        basis_bezier(&trial.axis, trial.span, 0, bezier);
        for (int j = 0; j <= p; j++) {
            double value = 0;
            for (int m = 0; m <= p; m++)
                value += bezier[j * (p + 1) + m] * pow(u, m) * pow(1 - u, p - m);
            assert_near(value, textbook_spline(&trial.axis, trial.span + j, trial.x), 1e-13);
        }
    }
}

TEST(knot_insertion_keeps_every_basis_function)
{
    for (int number = 0; number < TRIALS; number++) {
        SCOPED(trial_free) Trial trial = make_trial(number, number % 2);
        const Axis *fine = &trial.axis;
        double kept[MOST_RANDOM_SPANS + 1];
        int count = 0;
        for (int64_t i = 0; i <= fine->spans; i++)
            if (i == 0 || i == fine->spans || random_uniform(&trial.random) < 0.5)
                kept[count++] = fine->breaks[i];
        SCOPED(axis_free) Axis coarse = {0};
        SCOPED(axis_map_free) AxisMap map = {0};
        assert_ok(axis_create(&coarse, kept, count, fine->degree, fine->periodic));
        assert_ok(insertion_map(&map, fine, &coarse, 0, fine->spans + fine->degree));
        for (int64_t column = 0; column < coarse.spans + coarse.degree; column++) {
            double sum = 0;
            for (int64_t row = 0; row < map.row_high; row++)
                sum += axis_map_entry(&map, row, column) * textbook_spline(fine, row, trial.x);
            assert_near(sum, textbook_spline(&coarse, column, trial.x), 1e-12);
        }
    }
}

static double quadratic_form(const Axis *axis, int derivative, const double *c)
{
    double gram[MAX_ORDER * (MOST_RANDOM_SPANS + MAX_DEGREE)] = {0};
    SCOPED(axis_map_free) AxisMap root = {0};
    assert_ok(gram_root(axis, derivative, 0, axis->size, &root));
    gram_add(&root, 0, axis->size, gram);
    double sum = 0;
    for (int64_t i = 0; i < axis->size; i++)
        for (int d = 0; d <= gram_bandwidth(axis, derivative) && i + d < axis->size; d++)
            sum += (d ? 2 : 1) * c[i] * gram[d * axis->size + i] * c[i + d];
    return sum;
}

TEST(gram_matrices_integrate_a_parabola)
{
    static const double breaks[] = {0, 0.5, 0.7, 2, 3};
    SCOPED(axis_free) Axis cubic = {0};
    assert_ok(axis_create(&cubic, breaks, COUNT_OF(breaks), 3, false));
    double c[7];
    for (int i = 0; i < 7; i++) {
        const double *t = cubic.knots + i + 1;
        c[i] = (t[0] * t[1] + t[0] * t[2] + t[1] * t[2]) / 3; /* x^2 */
    }
    assert_near(quadratic_form(&cubic, 0, c), 243.0 / 5, 1e-12);
    assert_near(quadratic_form(&cubic, 1, c), 36, 1e-11);
    assert_near(quadratic_form(&cubic, 2, c), 12, 1e-10);
}

TEST(differences_stand_in_for_missing_derivatives)
{
    static const double breaks[] = {0, 0.5, 0.7, 2, 3};
    static const double squares[] = {0, 0.25, 0.49, 4, 9};
    SCOPED(axis_free) Axis linear = {0};
    assert_ok(axis_create(&linear, breaks, COUNT_OF(breaks), 1, false));
    assert_near(quadratic_form(&linear, 2, breaks), 0, 1e-11);
    /* The second derivative is 2, from the middle of the first cell to that of the last. */
    assert_near(quadratic_form(&linear, 2, squares), 4 * (2.5 - 0.25), 1e-11);
}

TEST(knots_and_edges_belong_to_the_right_span)
{
    static const double breaks[] = {0, 0, 1, 1, 2.5, 4, 4};
    SCOPED(axis_free) Axis axis = {0};
    assert_ok(axis_create(&axis, breaks, COUNT_OF(breaks), 2, false));
    assert_int_equal(axis.size, 6);
    assert_int_equal(axis_cells(&axis), 3);
    assert_int_equal(axis_span(&axis, 0), 0);
    assert_int_equal(axis_span(&axis, 1), 2);
    assert_int_equal(axis_span(&axis, 4), 3);
    assert_int_equal((int64_t)axis_cell_coordinate(&axis, 4), 3);
}

TEST(rounding_past_an_edge_is_on_it)
{
    const Interval closed = {0, 0.3, 0};
    const double ulp = nextafter(0.3, 1) - 0.3;
    assert_near(interval_admit(&closed, 0.3 + 4 * ulp), 0.3, 0);
    assert_near(interval_admit(&closed, -4 * ulp), 0, 0);
    assert_true(isnan(interval_admit(&closed, 0.3 + 5 * ulp)));
    const Interval pacific = {170, 190, 360};
    assert_near(interval_admit(&pacific, -175), 185, 0);
    assert_near(interval_admit(&pacific, -170), 190, 0);
    assert_near(interval_admit(&pacific, -190), 170, 0);
    assert_true(isnan(interval_admit(&pacific, 0)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_match_the_textbook_and_sum_to_one),
        cmocka_unit_test(polynomials_and_their_derivatives_are_reproduced),
        cmocka_unit_test(bezier_form_gives_the_same_values),
        cmocka_unit_test(knot_insertion_keeps_every_basis_function),
        cmocka_unit_test(gram_matrices_integrate_a_parabola),
        cmocka_unit_test(differences_stand_in_for_missing_derivatives),
        cmocka_unit_test(knots_and_edges_belong_to_the_right_span),
        cmocka_unit_test(rounding_past_an_edge_is_on_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

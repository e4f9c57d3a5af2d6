/* The public interface, as a caller that runs MPI itself sees it. */
#include "checks.h"

#include <stdio.h>
#include <string.h>

enum { ROWS = 400 };

static double field(double x, double y)
{
    return 3 + x * x * y - 2 * y;
}

static int rank_in(MPI_Comm comm)
{
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

/* Rank 1 holds no rows. */
static DrapeStatus fit_field(MPI_Comm comm, const char *value_name, DrapeModel **model)
{
    static const char *const words[] = {"--region", "0/2/0/1", "--cells=3,2", "--smooth", "0", "-q"};
    static double x[ROWS];
    static double y[ROWS];
    static double z[ROWS];
    for (int i = 0; i < ROWS; i++) {
        x[i] = fmod(0.618034 * (i + ROWS * rank_in(comm)), 2);
        y[i] = (i + 0.5) / ROWS;
        z[i] = field(x[i], y[i]);
    }
    DrapeOptions *options = NULL;
    assert_ok(drape_options_create("fit", &options));
    assert_ok(drape_options_parse(options, 6, words));
    assert_ok(drape_options_set(options, "value", value_name));
    const DrapeStatus status =
        drape_fit_table(comm, options, 3, (const char *const[]){"z", "y", "x"},
                        (const double *const[]){z, y, x}, rank_in(comm) == 1 ? 0 : ROWS, model);
    drape_options_destroy(options);
    return status;
}

static void check_model(const DrapeModel *model, int rank)
{
    const double x[] = {0.1 + 0.5 * rank, 2, 2.1};
    const double y[] = {0.7, 1, 0.5};
    double values[3];
    assert_near(drape_model_axis_count(model), 2, 0);
    assert_ok(drape_model_evaluate(model, NULL, 3, (const double *const[]){x, y}, values));
    assert_near(values[0], field(x[0], y[0]), 1e-11);
    assert_near(values[1], field(2, 1), 1e-11);
    assert_true(isnan(values[2]));
    assert_ok(drape_model_evaluate(model, (const int[]){1, 1}, 1, (const double *const[]){x, y}, values));
    assert_near(values[0], 2 * x[0], 1e-9);
    assert_non_null(strstr(drape_model_report(model), "\"coefficients\": 30"));
}

TEST(a_table_is_fitted_written_and_read_back)
{
    int ranks = 0;
    char path[32];
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    snprintf(path, sizeof path, "library-%d.nc", ranks);
    DrapeModel *model = NULL;
    assert_ok(fit_field(MPI_COMM_WORLD, "z", &model));
    check_model(model, rank_in(MPI_COMM_WORLD));
    assert_ok(drape_model_write(model, path));
    drape_model_destroy(model);
    assert_ok(drape_model_read(MPI_COMM_SELF, path, &model));
    check_model(model, 0);
    drape_model_destroy(model);
}

TEST(groups_of_ranks_fit_side_by_side)
{
    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank_in(MPI_COMM_WORLD) % 2, 0, &half);
    DrapeModel *model = NULL;
    assert_ok(fit_field(half, "z", &model));
    check_model(model, rank_in(half));
    drape_model_destroy(model);
    MPI_Comm_free(&half);
}

/* A straight line through x = -1, 0, 1 with unit noise has the variance 1/3 + x^2 / 2. */
TEST(a_file_is_fitted_with_its_errors)
{
    static const char *const words[] = {"--cells=1", "--degree=1", "--smooth=0", "--noise=1", "-q"};
    int ranks = 0;
    char path[32];
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    snprintf(path, sizeof path, "library-%d.csv", ranks);
    if (rank_in(MPI_COMM_WORLD) == 0) {
        FILE *file = fopen(path, "w");
        assert_true(file && fputs("x,z\n-1,1\n0,5\n1,3\n", file) >= 0 && fclose(file) == 0);
    }
    MPI_Barrier(MPI_COMM_WORLD);
    DrapeOptions *options = NULL;
    DrapeModel *model = NULL;
    assert_ok(drape_options_create("fit", &options));
    assert_ok(drape_options_parse(options, 5, words));
    assert_ok(drape_options_set(options, "input", path));
    assert_ok(drape_fit(MPI_COMM_WORLD, options, &model));
    const double x = 0.4 * rank_in(MPI_COMM_WORLD) - 0.3;
    double value = 0;
    double sigma = 0;
    assert_ok(drape_model_evaluate_errors(model, NULL, 1, (const double *const[]){&x}, &value, &sigma));
    assert_near(value, 3 + x, 1e-12);
    assert_near(sigma, sqrt(1.0 / 3 + x * x / 2), 1e-7);
    drape_model_destroy(model);
    drape_options_destroy(options);
}

TEST(an_error_on_one_rank_reaches_all)
{
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    DrapeModel *model = NULL;
    assert_int_equal(fit_field(MPI_COMM_WORLD, rank_in(MPI_COMM_WORLD) == ranks - 1 ? "depth" : "z", &model),
                     DRAPE_BAD_INPUT);
    assert_null(model);
    assert_non_null(strstr(drape_error_message(), "has no column 'depth'"));
    assert_int_equal(drape_model_read(MPI_COMM_WORLD, NULL, &model), DRAPE_BAD_INPUT);
}

TEST(starting_petsc_leaves_the_errors_of_mpi_fatal)
{
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    assert_true(handler == MPI_ERRORS_ARE_FATAL);
    MPI_Errhandler_free(&handler);
}

static void count_results(DrapeChannel channel, const char *text, void *count)
{
    *(int *)count += channel == DRAPE_RESULT && strstr(text, "Usage: drape grid") != NULL;
}

TEST(the_log_can_be_taken_over)
{
    int count = 0;
    drape_log_redirect(count_results, &count);
    assert_ok(drape_help("grid"));
    drape_log_redirect(NULL, NULL);
    assert_int_equal(count, 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_is_fitted_written_and_read_back),
        cmocka_unit_test(groups_of_ranks_fit_side_by_side),
        cmocka_unit_test(a_file_is_fitted_with_its_errors),
        cmocka_unit_test(an_error_on_one_rank_reaches_all),
        cmocka_unit_test(starting_petsc_leaves_the_errors_of_mpi_fatal),
        cmocka_unit_test(the_log_can_be_taken_over),
    };
    MPI_Init(&argc, &argv);
    assert_ok(drape_initialize(NULL));
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    assert_ok(drape_finalize());
    int ended = 0;
    MPI_Finalized(&ended);
    MPI_Finalize();
    return failures + ended;
}

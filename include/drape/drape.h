/* libdrape: tensor-product B-splines fitted to scattered data in space and time, under MPI.
 *
 * Every function that takes a communicator, or a model made on one, is collective: all its ranks call it
 * with the same options, and all get the same status and message. The library never exits, unless MPI itself
 * fails, and prints only through its log. Call it from one thread at a time. */
#ifndef DRAPE_DRAPE_H
#define DRAPE_DRAPE_H

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define DRAPE_API __attribute__((visibility("default")))
#else
#define DRAPE_API
#endif

/* All but DRAPE_STRANDED are also the program's exit statuses. */
typedef enum DrapeStatus {
    DRAPE_OK = 0,
    DRAPE_FAILED = 1,
    DRAPE_BAD_INPUT = 2,
    /* This rank failed where it cannot tell the others, which still wait: call MPI_Abort. */
    DRAPE_STRANDED = 3,
    /* A signal stopped a fit with the option "checkpoint", which can go on from there. */
    DRAPE_STOPPED = 75
} DrapeStatus;

/* ---- The library ---- */

DRAPE_API const char *drape_version(void);

/* Starts MPI and PETSc, unless the caller has. Collective over MPI_COMM_WORLD.
 * `petsc_words` is a NULL-terminated list of PETSc options, or NULL. */
DRAPE_API DrapeStatus drape_initialize(const char *const *petsc_words);

/* Ends what drape_initialize started, and nothing else. */
DRAPE_API DrapeStatus drape_finalize(void);

/* Where the last failed call went wrong, why, and the remedy. */
DRAPE_API const char *drape_error_message(void);

typedef enum DrapeChannel {
    DRAPE_RESULT, /* summaries, and tables that have no output file; by default standard output */
    DRAPE_NOTICE  /* warnings and progress; by default standard error */
} DrapeChannel;

typedef void DrapeLogFunction(DrapeChannel channel, const char *text, void *context);

/* Sends the log, which only rank 0 writes, to `function`. NULL restores the default. */
DRAPE_API void drape_log_redirect(DrapeLogFunction *function, void *context);

/* ---- Options: the program's, by name and without the dashes. Not collective. ---- */

typedef struct DrapeOptions DrapeOptions;

/* `command` is any of the program's, such as "fit", "curve" or "grid". */
DRAPE_API DrapeStatus drape_options_create(const char *command, DrapeOptions **options);

/* The name "input" adds an input. A switch takes NULL, "true" or "false". */
DRAPE_API DrapeStatus drape_options_set(DrapeOptions *options, const char *name, const char *value);

/* Takes the words of a command line that follow the command. */
DRAPE_API DrapeStatus drape_options_parse(DrapeOptions *options, int count, const char *const *words);

DRAPE_API void drape_options_destroy(DrapeOptions *options);

/* ---- Commands ---- */

/* Does what the program does with these options. */
DRAPE_API DrapeStatus drape_run(MPI_Comm comm, const DrapeOptions *options);

/* Logs the help of one command, or with NULL the list of commands. Not collective. */
DRAPE_API DrapeStatus drape_help(const char *command);

/* ---- Models ---- */

typedef struct DrapeModel DrapeModel;

/* Fits the inputs that `options` names. The options "output" and "report" may be left out. */
DRAPE_API DrapeStatus drape_fit(MPI_Comm comm, const DrapeOptions *options, DrapeModel **model);

/* Fits a table in memory, of which each rank holds any `rows` (also none). The options choose among its
 * columns by name or number, as for a file. */
DRAPE_API DrapeStatus drape_fit_table(MPI_Comm comm, const DrapeOptions *options, int column_count,
                                      const char *const *names, const double *const *columns, int64_t rows,
                                      DrapeModel **model);

DRAPE_API DrapeStatus drape_model_read(MPI_Comm comm, const char *path, DrapeModel **model);

DRAPE_API DrapeStatus drape_model_write(const DrapeModel *model, const char *path);

/* Evaluates this rank's `count` points, given as one array per axis, with dated time in years.
 * `derivative` holds an order per axis, or is NULL. Points outside the region get NaN. */
DRAPE_API DrapeStatus drape_model_evaluate(const DrapeModel *model, const int *derivative, int64_t count,
                                           const double *const *coordinates, double *values);

/* The same, with the standard error of each value. Refuses a model that was fitted without errors. */
DRAPE_API DrapeStatus drape_model_evaluate_errors(const DrapeModel *model, const int *derivative,
                                                  int64_t count, const double *const *coordinates,
                                                  double *values, double *sigmas);

/* Not collective. */
DRAPE_API int drape_model_axis_count(const DrapeModel *model);

/* The fit's report as JSON, which lives as long as the model. Not collective. */
DRAPE_API const char *drape_model_report(const DrapeModel *model);

/* Comes before drape_finalize and MPI_Finalize, since a model holds a communicator. */
DRAPE_API void drape_model_destroy(DrapeModel *model);

#ifdef __cplusplus
}
#endif

#endif

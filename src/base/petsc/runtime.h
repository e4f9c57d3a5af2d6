/* Starting and ending MPI and PETSc, and turning PETSc's errors into a Status. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

#define TRY_PETSC(call)                                                                                      \
    do {                                                                                                     \
        const int petsc_code = (int)(call);                                                                  \
        if (petsc_code != 0)                                                                                 \
            return runtime_petsc_failure(petsc_code);                                                        \
    } while (0)

/* These start whichever of MPI and PETSc is not running, and end only what they started. `petsc_words` is a
 * list of PETSc options that ends with NULL, or is NULL. Collective over MPI_COMM_WORLD. */
Status runtime_start(const char *const *petsc_words);
Status runtime_stop(void);

bool runtime_is_started(void);

/* Between these two, PETSc prints no traceback and leaves its message for runtime_petsc_failure. */
void runtime_enter(void);
void runtime_leave(void);

Status runtime_petsc_failure(int code);

#include "base/petsc/runtime.h"

#include "base/core/memory.h"
#include "base/io/staged_file.h"
#include "base/math/dense.h"
#include "base/mpi/machine.h"
#include "base/petsc/profiling.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <malloc.h>
#include <math.h>
#include <petscsys.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static bool owns_mpi;
static bool owns_petsc;
static char **petsc_arguments; /* PETSc keeps this pointer until it ends */
static char petsc_message[512];

static bool any_is_set(const char *const *names, int count)
{
    for (int i = 0; i < count; i++)
        if (getenv(names[i]))
            return true;
    return false;
}

static bool user_chooses_transport(void)
{
    static const char *const names[] = {"OMPI_MCA_pml", "OMPI_MCA_btl", "OMPI_MCA_mtl",
                                        "OMPI_MCA_mca_base_param_files"};
    const char *home = getenv("HOME");
    char settings[4096];
    snprintf(settings, sizeof settings, "%s/.openmpi/mca-params.conf", home ? home : "");
    return any_is_set(names, COUNT_OF(names)) || access(settings, F_OK) == 0;
}

/* Open MPI spends a third of a second probing for networks. Spare it that when all ranks share a node. */
static void shorten_mpi_start(void)
{
    static const char *const launcher_variables[] = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK",
                                                     "SLURM_STEP_ID"};
    const char *world_size = getenv("OMPI_COMM_WORLD_SIZE");
    const char *node_size = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const bool is_singleton = !any_is_set(launcher_variables, COUNT_OF(launcher_variables));
    const bool one_node = world_size && node_size && strcmp(world_size, node_size) == 0;
    if (is_singleton && getenv("OMPI_MCA_ess_singleton_isolated") == NULL) {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        /* Isolated processes would all share one session folder, and remove it under each other. */
        setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
        /* One process needs no map of the processors and devices. */
        setenv("HWLOC_COMPONENTS", "-x86,-linuxio", 0);
    }
    if ((is_singleton || one_node) && !user_chooses_transport()) {
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self,vader", 0);
    }
}

static void call_if_loaded(const char *name, int argument)
{
    void *symbol = dlsym(RTLD_DEFAULT, name);
    void (*function)(int) = NULL;
    memcpy(&function, &symbol, sizeof symbol);
    if (function)
        function(argument);
}

/* The ranks already fill the cores, so threads would only compete with them. CHOLMOD asks for four whatever
 * the default, so parallel regions are turned off altogether. */
static void keep_to_one_thread(void)
{
    if (getenv("OMP_NUM_THREADS"))
        return;
    call_if_loaded("omp_set_max_active_levels", 0);
    if (getenv("OPENBLAS_NUM_THREADS") == NULL)
        call_if_loaded("openblas_set_num_threads", 1);
}

/* The next file to be opened would take the number of a closed stream, and be read or overwritten in its
 * place. Each stand-in is opened the wrong way round, so that using it still fails. */
static void occupy_closed_streams(void)
{
    static const int modes[] = {
        [STDIN_FILENO] = O_WRONLY, [STDOUT_FILENO] = O_RDONLY, [STDERR_FILENO] = O_RDONLY};
    for (int stream = 0; stream < COUNT_OF(modes); stream++)
        if (fcntl(stream, F_GETFD) < 0)
            open("/dev/null", modes[stream]);
}

/* The C library maps 64 MB for the heap of each thread, and those of MPI hardly use theirs. */
static void spare_address_space(void)
{
#ifdef M_ARENA_MAX
    if (isfinite(machine_room_under_ulimit()))
        mallopt(M_ARENA_MAX, 1);
#endif
}

/* OpenBLAS maps its workspace on first use, and tries for ever if that fails. Under a limit it therefore gets
 * it now, or the run ends here. */
static Status claim_blas_workspace(void)
{
    static const double workspace_bytes = 136 << 20;
    const double room = machine_room_under_ulimit();
    if (isinf(room) || dlsym(RTLD_DEFAULT, "openblas_get_config") == NULL)
        return DRAPE_OK;
    if (room < workspace_bytes) {
        return REFUSE(
            "ulimit leaves %.0f MB of memory beside the libraries, and OpenBLAS alone needs %.0f MB; "
            "raise ulimit -v and -d",
            room / (1 << 20), workspace_bytes / (1 << 20));
    }
    double one = 1;
    cholesky_factor((Matrix){.rows = 1, .columns = 1, .ld = 1, .data = &one});
    return DRAPE_OK;
}

static Status start_petsc(const char *const *words)
{
    static const char *const leading[] = {"drape", "-no_signal_handler"};
    int given = 0;
    while (words && words[given])
        given++;
    int count = COUNT_OF(leading) + given;
    TRY(ALLOCATE(petsc_arguments, count + 1));
    memcpy(petsc_arguments, leading, sizeof leading);
    if (given > 0)
        memcpy(petsc_arguments + COUNT_OF(leading), words, (size_t)given * sizeof *words);
    /* PETSc changes the error handler of MPI_COMM_WORLD, which belongs to the caller. */
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    owns_petsc = PetscInitialize(&count, &petsc_arguments, NULL, NULL) == 0;
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, handler);
    MPI_Errhandler_free(&handler);
    if (!owns_petsc)
        return REFUSE("PETSc did not start; check the options after -- and PETSC_OPTIONS");
    return DRAPE_OK;
}

/* Only rank 0 reads PETSc's files of options, so it can fail while the others wait for it. */
static Status start_petsc_together(const char *const *words)
{
    Comm world;
    comm_create(&world, MPI_COMM_WORLD);
    Status status = comm_agree(&world, claim_blas_workspace());
    if (status == DRAPE_OK)
        status = comm_settle(&world, start_petsc(words));
    if (status != DRAPE_STRANDED)
        comm_free(&world);
    return status;
}

Status runtime_start(const char *const *petsc_words)
{
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (ended)
        return FAIL("MPI has ended, and cannot start again in this process");
    if (!started) {
        occupy_closed_streams();
        spare_address_space();
        shorten_mpi_start();
        if (MPI_Init(NULL, NULL) != MPI_SUCCESS)
            return FAIL("MPI did not start");
        owns_mpi = true;
        keep_to_one_thread();
        staged_remove_on_signals();
    }
    if (!runtime_is_started())
        return start_petsc_together(petsc_words);
    if (petsc_words && petsc_words[0])
        return REFUSE("PETSc has already started; give it these options yourself");
    return DRAPE_OK;
}

Status runtime_stop(void)
{
    const bool petsc_failed = owns_petsc && PetscFinalize() != 0;
    memory_release(&petsc_arguments);
    if (owns_mpi)
        MPI_Finalize();
    owns_petsc = false;
    owns_mpi = false;
    if (petsc_failed)
        return FAIL("PETSc did not end cleanly");
    return DRAPE_OK;
}

bool runtime_is_started(void)
{
    PetscBool started = PETSC_FALSE;
    PetscInitialized(&started);
    return started;
}

static PetscErrorCode keep_message(MPI_Comm mpi, int line, const char *function, const char *file,
                                   PetscErrorCode code, PetscErrorType type, const char *message,
                                   void *context)
{
    (void)mpi;
    (void)line;
    (void)file;
    (void)context;
    if (type == PETSC_ERROR_INITIAL)
        snprintf(petsc_message, sizeof petsc_message, "%s in %s", message ? message : "error", function);
    return code;
}

void runtime_enter(void)
{
    PetscPushErrorHandler(keep_message, NULL);
    profiling_register();
}

void runtime_leave(void)
{
    PetscPopErrorHandler();
}

Status runtime_petsc_failure(int code)
{
    if (code == PETSC_ERR_MEM)
        return FAIL("PETSc ran out of memory; use more ranks or fewer cells");
    if (code == PETSC_ERR_ARG_UNKNOWN_TYPE)
        return REFUSE("PETSc: %s; check the options after --", petsc_message);
    return FAIL("PETSc: %s", petsc_message);
}

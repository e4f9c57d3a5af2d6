#include "command/call.h"

#include "base/core/log.h"
#include "base/petsc/runtime.h"
#include "options/job_file.h"

Status call_begin(Call *call, MPI_Comm mpi, const Options *options)
{
    *call = (Call){0};
    if (!runtime_is_started())
        return FAIL("the library has not been started; call drape_initialize first");
    if (mpi == MPI_COMM_NULL)
        return REFUSE("the communicator is MPI_COMM_NULL");
    runtime_enter();
    comm_create(&call->comm, mpi);
    log_configure(call->comm.rank == 0, VERBOSITY_NORMAL);
    if (options == NULL)
        return DRAPE_OK;
    TRY(comm_agree(&call->comm, job_file_apply(options, &call->options)));
    if (option_switch(&call->options, OPTION_QUIET))
        log_set_verbosity(VERBOSITY_QUIET);
    if (option_switch(&call->options, OPTION_VERBOSE))
        log_set_verbosity(VERBOSITY_VERBOSE);
    return DRAPE_OK;
}

Status call_end(Call *call, Status status)
{
    if (call->comm.size == 0)
        return status;
    log_clear_progress();
    log_configure(true, VERBOSITY_NORMAL);
    options_free(&call->options);
    runtime_leave();
    status = comm_settle(&call->comm, status);
    if (status != DRAPE_STRANDED)
        comm_free(&call->comm);
    return status;
}

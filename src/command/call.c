#include "command/call.h"

#include "base/job_file.h"
#include "base/log.h"
#include "base/runtime.h"

Status call_begin(Call *call, MPI_Comm comm, const Options *options)
{
    *call = (Call){0};
    if (!runtime_is_started())
        return FAIL("the library has not been started; call drape_initialize first");
    if (comm == MPI_COMM_NULL)
        return REFUSE("the communicator is MPI_COMM_NULL");
    runtime_enter();
    team_create(&call->team, comm);
    log_configure(call->team.rank == 0, VERBOSITY_NORMAL);
    if (options == NULL)
        return DRAPE_OK;
    TRY(team_agree(&call->team, job_file_apply(options, &call->options)));
    if (option_switch(&call->options, OPTION_QUIET))
        log_set_verbosity(VERBOSITY_QUIET);
    if (option_switch(&call->options, OPTION_VERBOSE))
        log_set_verbosity(VERBOSITY_VERBOSE);
    return DRAPE_OK;
}

Status call_end(Call *call, Status status)
{
    if (call->team.size == 0)
        return status;
    log_clear_progress();
    log_configure(true, VERBOSITY_NORMAL);
    options_free(&call->options);
    runtime_leave();
    status = team_settle(&call->team, status);
    if (status != DRAPE_STRANDED)
        team_free(&call->team);
    return status;
}

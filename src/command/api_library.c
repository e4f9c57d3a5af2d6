/* The public interface to the library itself, its options and its commands. */
#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/petsc/runtime.h"
#include "command/call.h"
#include "command/commands.h"
#include "options/help.h"

const char *drape_version(void)
{
    return DRAPE_VERSION;
}

DrapeStatus drape_initialize(const char *const *petsc_words)
{
    return runtime_start(petsc_words);
}

DrapeStatus drape_finalize(void)
{
    return runtime_stop();
}

const char *drape_error_message(void)
{
    return error_message();
}

void drape_log_redirect(DrapeLogFunction *function, void *context)
{
    log_redirect(function, context);
}

DrapeStatus drape_options_create(const char *command, DrapeOptions **options)
{
    if (command == NULL || options == NULL)
        return REFUSE("drape_options_create was given NULL");
    *options = NULL;
    Command found = COMMAND_FIT;
    TRY(command_find(command, &found));
    Options *created = NULL;
    TRY(ALLOCATE(created, 1));
    created->command = found;
    *options = created;
    return DRAPE_OK;
}

DrapeStatus drape_options_set(DrapeOptions *options, const char *name, const char *value)
{
    return options && name ? options_set(options, name, value) : REFUSE("drape_options_set was given NULL");
}

DrapeStatus drape_options_parse(DrapeOptions *options, int count, const char *const *words)
{
    return options && (words || count == 0) ? options_parse(options, count, words)
                                            : REFUSE("drape_options_parse was given NULL");
}

void drape_options_destroy(DrapeOptions *options)
{
    if (options)
        options_free(options);
    free(options);
}

DrapeStatus drape_help(const char *command)
{
    SCOPED(text_free) Text text = {0};
    Command found = COMMAND_FIT;
    if (command) {
        TRY(command_find(command, &found));
        help_command(found, &text);
    } else {
        help_overview(&text);
    }
    return log_result(text_string(&text));
}

static Status run(const Call *call)
{
    static Status (*const commands[COMMAND_COUNT])(const Comm *, const Options *) = {
        [COMMAND_FIT] = command_fit,           [COMMAND_ACCUMULATE] = command_accumulate,
        [COMMAND_SOLVE] = command_solve,       [COMMAND_SELECT] = command_select,
        [COMMAND_CURVE] = command_curve,       [COMMAND_EVAL] = command_eval,
        [COMMAND_GRID] = command_grid,         [COMMAND_INTEGRATE] = command_integrate,
        [COMMAND_DIFF] = command_diff,         [COMMAND_PLOT] = command_plot,
        [COMMAND_CONVERT] = command_convert,   [COMMAND_INFO] = command_info,
        [COMMAND_SIMULATE] = command_simulate,
    };
    if (option_switch(&call->options, OPTION_HELP))
        return drape_help(COMMAND_SPECS[call->options.command].name);
    return commands[call->options.command](&call->comm, &call->options);
}

DrapeStatus drape_run(MPI_Comm comm, const DrapeOptions *options)
{
    if (options == NULL)
        return REFUSE("drape_run was given NULL");
    Call call;
    const Status begun = call_begin(&call, comm, options);
    return call_end(&call, begun == DRAPE_OK ? run(&call) : begun);
}

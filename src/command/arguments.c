/* What a command cannot do without; declared in commands.h. */
#include "command/commands.h"

#include "options/term_options.h"

Status require_inputs(const Options *options, int least, int most)
{
    const CommandSpec *spec = &COMMAND_SPECS[options->command];
    if (options->inputs.count < least)
        return REFUSE("an argument is missing; the usage is: drape %s %s", spec->name, spec->usage);
    if (options->inputs.count > most)
        return REFUSE("'%s' is one argument too many; the usage is: drape %s %s", options->inputs.items[most],
                      spec->name, spec->usage);
    return DRAPE_OK;
}

Status require_output(const Options *options, const char *kind, const char *example)
{
    if (option_given(options, OPTION_OUTPUT) || option_switch(options, OPTION_DRY_RUN))
        return DRAPE_OK;
    return REFUSE("no file is named for the %s; add -o %s", kind, example);
}

Status open_fitted_model(ModelFile *file, const Comm *comm, const Options *options, const char *path)
{
    TRY(comm_agree(comm, model_file_open(file, path)));
    if (file->header.space.is_curve)
        return REFUSE("%s: is a curve, and '%s' needs a model from 'drape fit'", path,
                      COMMAND_SPECS[options->command].name);
    return comm_agree(comm, term_options_select(&file->header, options));
}

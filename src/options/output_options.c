#include "options/output_options.h"

#include <string.h>

static Status list_input_names(const Options *options, Words *names)
{
    static const Option files[] = {OPTION_CONFIG, OPTION_PSEUDO, OPTION_COVARIANCE, OPTION_MASK,
                                   OPTION_LIKE,   OPTION_DATA,   OPTION_REFERENCE};
    for (int i = 0; i < COUNT_OF(files); i++) {
        const char *name = option_text(options, files[i]);
        if (name == NULL)
            continue;
        TRY(words_add(names, name));
        /* These options also take PATH?VARIABLE. */
        const char *mark = strrchr(name, '?');
        if (mark && (files[i] == OPTION_MASK || files[i] == OPTION_LIKE || files[i] == OPTION_REFERENCE))
            TRY(words_add_bytes(names, name, mark - name));
    }
    for (int i = 0; i < options->inputs.count; i++)
        TRY(words_add(names, options->inputs.items[i]));
    return DRAPE_OK;
}

Status target_from_options(Target *target, const Comm *comm, const Options *options, const char *path,
                           unsigned formats)
{
    SCOPED(words_free) Words input_names = {0};
    SCOPED(text_free) Text command_line = {0};
    TRY(comm_agree(comm, list_input_names(options, &input_names)));
    options_describe(options, &command_line);
    const TargetSettings settings = {path, &input_names, text_string(&command_line)};
    return target_create(target, comm, &settings, formats);
}

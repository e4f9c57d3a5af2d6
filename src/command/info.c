#include "command/commands.h"

#include "base/log.h"
#include "base/memory.h"
#include "model/model_file.h"
#include "output/description.h"

static Status describe_model_file(const char *path, bool as_json, Text *text)
{
    SCOPED(model_file_free) ModelFile model = {0};
    TRY(model_file_open(&model, path));
    return describe_model(&model.header, as_json, text);
}

Status command_info(const Team *team, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    const char *path = options->inputs.items[0];
    const bool as_json = option_switch(options, OPTION_JSON);
    SCOPED(reader_free) Reader reader = {0};
    SCOPED(text_free) Text text = {0};
    TRY(team_agree(team, reader_open(&reader, path, options, CALENDAR_STANDARD)));
    if (team_any(team, model_file_recognise(path))) {
        TRY(team_agree(team, describe_model_file(path, as_json, &text)));
    } else {
        SCOPED_MEMORY ColumnCensus *census = NULL;
        TRY(census_take(team, &reader, &census));
        TRY(team_agree(team, describe_input(&reader, census, as_json, &text)));
    }
    return log_result(text_string(&text));
}

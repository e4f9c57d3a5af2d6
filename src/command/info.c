#include "command/commands.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "input/formats/formats.h"
#include "input/source/input_list.h"
#include "model/model_file.h"
#include "options/input_options.h"
#include "output/report/description.h"

static Status describe_model_file(const char *path, bool as_json, Text *text)
{
    SCOPED(model_file_free) ModelFile model = {0};
    TRY(model_file_open(&model, path));
    return describe_model(&model.header, as_json, text);
}

static Status describe_part_file(const char *path, bool as_json, Text *text)
{
    SCOPED(part_header_free) PartHeader header = {0};
    TRY(part_read_header(&header, path));
    return describe_part(&header, as_json, text);
}

static Status open_input(Reader *reader, const InputList *inputs, int index, const ReaderSettings *settings)
{
    const Status status =
        reader_open_input(reader, input_list_get(inputs, index), settings, CALENDAR_STANDARD);
    return reader->has_no_rows && inputs->paths.count > 1 ? DRAPE_OK : status;
}

static Status describe_file(const Comm *comm, const ReaderSettings *settings, const InputList *inputs,
                            int index, Reprojection *reprojection, bool as_json, Text *text)
{
    const Input input = input_list_get(inputs, index);
    SCOPED(reader_free) Reader reader = {0};
    SCOPED_MEMORY ColumnSummary *summary = NULL;
    if (comm_any(comm, input.descriptor == NO_DESCRIPTOR && part_recognise(input.path)))
        return comm_agree(comm, describe_part_file(input.path, as_json, text));
    TRY(comm_agree(comm, open_input(&reader, inputs, index, settings)));
    if (comm_any(comm, input.descriptor == NO_DESCRIPTOR && model_file_recognise(input.path)))
        return comm_agree(comm, describe_model_file(input.path, as_json, text));
    TRY(column_summaries_create(comm, &reader, &summary));
    return comm_agree(comm, describe_input(&reader, summary, reprojection, as_json, text));
}

Status command_info(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 1, MAX_INPUTS));
    SCOPED(input_list_free) InputList inputs = {0};
    SCOPED(reprojection_free) Reprojection reprojection = {0};
    SCOPED(text_free) Text text = {0};
    InputSettings settings;
    TRY(comm_agree(comm, input_options_parse(&settings, options)));
    TRY(comm_agree(comm, reprojection_create(&reprojection, &settings, NULL)));
    TRY(input_list_open(&inputs, comm, options->inputs.items, options->inputs.count));
    const int count = inputs.paths.count;
    const bool as_json = option_switch(options, OPTION_JSON);
    const bool as_array = as_json && count > 1;
    text_add(&text, "%s", as_array ? "[\n" : "");
    for (int i = 0; i < count; i++) {
        SCOPED(text_free) Text description = {0};
        TRY(describe_file(comm, &settings.reader, &inputs, i, &reprojection, as_json, &description));
        if (i > 0)
            text_add(&text, "%s", as_array ? ",\n" : "\n");
        text_add(&text, "%s", text_string(&description));
    }
    text_add(&text, "%s", as_array ? "]\n" : "");
    return log_result(text_string(&text));
}

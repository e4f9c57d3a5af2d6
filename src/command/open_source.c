#include "command/open_source.h"

#include "options/input_options.h"

Status open_source(Source *source, const Comm *comm, const Options *options, const SourceRequest *request)
{
    SourceRequest complete = *request;
    TRY(comm_agree(comm, input_options_parse(&complete.settings, options)));
    TRY(source_find_frame(source, comm, &complete));
    const NeededRegion region = input_options_needed_region(options, &source->frame);
    return source_inspect(source, &region);
}

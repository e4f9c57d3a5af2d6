#include "command/eval_points.h"

#include "command/open_source.h"

Status eval_points_open(Source *source, const Comm *comm, const Options *options, const Frame *frame)
{
    const SourceRequest request = {
        .paths = options->inputs.items + 1, .path_count = options->inputs.count - 1, .model = frame};
    return open_source(source, comm, options, &request);
}

Status eval_points_count(Source *source, int64_t *rows)
{
    *rows = 0;
    for (int64_t round = 0; round < source->rounds; round++) {
        TRY(comm_agree(source->comm, source_read(source, round)));
        *rows += comm_count(source->comm, source->batch.rows);
    }
    return DRAPE_OK;
}

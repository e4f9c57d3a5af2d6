#include "command/commands.h"

#include "base/log.h"
#include "output/grid.h"

#include <inttypes.h>

static void summarise(const Lattice *lattice, const Frame *frame)
{
    for (int a = 0; a < frame->count; a++) {
        const int64_t count = lattice->box.high[a];
        SCOPED(text_free) Text range = {0};
        frame_describe_range(frame, a, lattice->nodes[a][0], lattice->nodes[a][count - 1], &range);
        log_summary("axis          %s: %" PRId64 " node%s", text_string(&range), count,
                    count == 1 ? "" : "s");
    }
}

Status command_grid(const Team *team, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    SCOPED(target_free) Target target = {0};
    SCOPED(model_file_free) ModelFile model = {0};
    SCOPED(lattice_free) Lattice lattice = {0};
    GridJob job = {.options = options, .model = &model, .lattice = &lattice};
    TRY(target_create(&target, team, options, option_text(options, OPTION_OUTPUT),
                      TARGET_CSV | TARGET_NETCDF | TARGET_GEOTIFF));
    TRY(team_agree(team, model_file_open(&model, options->inputs.items[0])));
    TRY(frame_parse_derivative(&model.header.frame, options, job.derivative));
    TRY(team_agree(team, lattice_create(&lattice, &model.header, options)));
    TRY(grid_write(&job, &target));
    if (target.is_file)
        summarise(&lattice, &model.header.frame);
    return target_commit(&target);
}

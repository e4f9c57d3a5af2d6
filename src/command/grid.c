/* grid and diff, which differ only in the field that they write. */
#include "command/commands.h"

#include "base/core/log.h"
#include "output/file/grid.h"
#include "product/template.h"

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

static Status write_field(const Comm *comm, const Options *options, const char *path, const char *older)
{
    SCOPED(target_free) Target target = {0};
    SCOPED(field_free) Field field = {0};
    SCOPED(lattice_free) Lattice lattice = {0};
    TRY(target_create(&target, comm, options, option_text(options, OPTION_OUTPUT),
                      TARGET_CSV | TARGET_NETCDF | TARGET_GEOTIFF));
    TRY(field_open(&field, comm, options, path, older));
    const ModelHeader *header = field_header(&field);
    TRY(field_begin_lattice(&field, &lattice));
    TRY(template_apply(&lattice, comm, header, options, target.format == TARGET_GEOTIFF));
    TRY(comm_agree(comm, lattice_finish(&lattice, header, options)));
    TRY(grid_write(&(GridJob){options, &field, &lattice}, &target));
    if (target.is_file)
        summarise(&lattice, &header->frame);
    field_summarise(&field, target.is_file);
    return target_commit(&target);
}

Status command_grid(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    if (names_a_curve(comm, options))
        return command_curve_values(comm, options);
    return write_field(comm, options, options->inputs.items[0], NULL);
}

Status command_diff(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 2, 2));
    return write_field(comm, options, options->inputs.items[1], options->inputs.items[0]);
}

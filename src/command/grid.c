/* grid and diff, which differ only in the field that they write. */
#include "command/commands.h"

#include "base/core/log.h"
#include "command/reference.h"
#include "options/lattice_options.h"
#include "options/output_options.h"
#include "options/product_options.h"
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

/* The newer model comes first. */
typedef struct Operands {
    ModelFile files[MAX_OPERANDS];
    GridSurface reference;
} Operands;

static void operands_free(Operands *operands)
{
    for (int k = 0; k < MAX_OPERANDS; k++)
        model_file_free(&operands->files[k]);
    grid_surface_free(&operands->reference);
}

/* The command line names the older model of a difference first. */
static Status open_field(Field *field, Operands *operands, const Comm *comm, const Options *options)
{
    const int count = options->inputs.count;
    for (int k = 0; k < count; k++)
        TRY(open_fitted_model(&operands->files[k], comm, options, options->inputs.items[count - 1 - k]));
    FieldSettings settings;
    TRY(comm_agree(comm, field_settings_parse(&settings, operands->files, count, options)));
    TRY(reference_add_back(&operands->reference, comm, &operands->files[0].header,
                           &settings.products[0].measure, options));
    return field_create(field, comm, operands->files, count, &settings);
}

static Status choose_nodes(Lattice *lattice, const Field *field, const Target *target, const Options *options)
{
    const Comm *comm = target->comm;
    const ModelHeader *header = field_header(field);
    const char *template = option_text(options, OPTION_LIKE);
    SCOPED(lattice_settings_free) LatticeSettings settings = {0};
    TRY(comm_agree(comm, lattice_settings_parse(&settings, header, 0, options)));
    TRY(field_default_bounds(field, &settings));
    if (template)
        TRY(template_apply(&settings, comm, header, template, target->format == TARGET_GEOTIFF));
    return comm_agree(comm, lattice_create(lattice, header, &settings));
}

static Status write_field(const Comm *comm, const Options *options)
{
    SCOPED(target_free) Target target = {0};
    SCOPED(operands_free) Operands operands = {0};
    SCOPED(field_free) Field field = {0};
    SCOPED(lattice_free) Lattice lattice = {0};
    TRY(target_from_options(&target, comm, options, option_text(options, OPTION_OUTPUT),
                            TARGET_CSV | TARGET_NETCDF | TARGET_GEOTIFF));
    TRY(open_field(&field, &operands, comm, options));
    TRY(choose_nodes(&lattice, &field, &target, options));
    TRY(grid_write(&(GridJob){&field, &lattice}, &target));
    TRY(product_check_reference(&field.products[0]));
    if (target.is_file)
        summarise(&lattice, &field_header(&field)->frame);
    field_summarise(&field, target.is_file);
    return target_commit(&target);
}

Status command_grid(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    if (names_a_curve(comm, options))
        return command_curve_values(comm, options);
    return write_field(comm, options);
}

Status command_diff(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 2, 2));
    return write_field(comm, options);
}

/* eval and grid on a curve. Both write a table: the parameter, the components, and their errors. */
#include "command/commands.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "command/eval_points.h"
#include "model/lattice.h"
#include "options/lattice_options.h"
#include "options/output_options.h"
#include "output/file/table.h"

#include <inttypes.h>
#include <stdio.h>

enum { NODES_PER_PIECE = 1 << 15 };

typedef struct Tracing {
    Model model;
    ModelHeader parameter; /* the model's first axis alone; a view */
    int derivative[MAX_AXES];
    Target target;
    TableSpec spec;
    TableWriter table;
    int64_t with_values;
} Tracing;

static void tracing_free(Tracing *tracing)
{
    table_free(&tracing->table);
    target_free(&tracing->target);
    model_free(&tracing->model);
}

static Status check_options(const Options *options)
{
    static const Option known[] = {OPTION_COORDS,   OPTION_VALUE,      OPTION_WHERE,   OPTION_NODATA,
                                   OPTION_SKIP,     OPTION_SEPARATOR,  OPTION_DECIMAL, OPTION_DATE_ORDER,
                                   OPTION_ENCODING, OPTION_REGION,     OPTION_STEP,    OPTION_PIXEL,
                                   OPTION_AT,       OPTION_DERIVATIVE, OPTION_ERRORS,  OPTION_OUTPUT,
                                   OPTION_CONFIG,   OPTION_QUIET,      OPTION_VERBOSE, OPTION_HELP};
    for (Option option = 0; option < OPTION_COUNT; option++) {
        bool is_known = false;
        for (int i = 0; i < COUNT_OF(known); i++)
            is_known = is_known || known[i] == option;
        if (option_given(options, option) && !is_known)
            return REFUSE("--%s does not apply to a curve, as %s is; leave it out", OPTION_SPECS[option].name,
                          options->inputs.items[0]);
    }
    return DRAPE_OK;
}

static void describe_columns(Tracing *tracing)
{
    const Frame *frame = &tracing->model.header.frame;
    table_spec_number(&tracing->spec, "x", "place along the curve", "1");
    for (int is_sigma = 0; is_sigma <= (tracing->model.covariance.entries != NULL); is_sigma++) {
        for (int k = 0; k < frame->components; k++) {
            Quantity quantity = frame_derivative_quantity(&tracing->parameter.frame, tracing->derivative);
            snprintf(quantity.name, NAME_CAPACITY, "value_%s", COMPONENT_NAMES[k]);
            string_copy(quantity.units, NAME_CAPACITY, frame->value.units);
            quantity = is_sigma ? cf_sigma_quantity(&quantity) : quantity;
            table_spec_quantity(&tracing->spec, &quantity);
        }
    }
}

static Status tracing_create(Tracing *tracing, const Comm *comm, const Options *options)
{
    const ModelHeader *header = &tracing->model.header;
    const char *errors = option_text(options, OPTION_ERRORS);
    comm_create(&tracing->model.comm, comm->mpi);
    TRY(check_options(options));
    TRY(target_from_options(&tracing->target, comm, options, option_text(options, OPTION_OUTPUT),
                            TARGET_CSV | TARGET_NETCDF));
    TRY(model_read(&tracing->model, options->inputs.items[0]));
    if (errors && string_is_one_of(errors, "none"))
        covariance_free(&tracing->model.covariance);
    else if (errors && !(string_is_one_of(errors, "auto|exact") &&
                         (tracing->model.covariance.entries || string_is_one_of(errors, "auto"))))
        return option_blame(options, OPTION_ERRORS,
                            REFUSE("a curve has the exact errors of its fit, if any; leave it out"));
    tracing->parameter =
        (ModelHeader){.frame = {.count = 1, .axes = {header->frame.axes[0]}, .value = header->frame.value},
                      .space = {.count = 1, .axes = {header->space.axes[0]}}};
    tracing->spec.earlier_history = text_string(&header->history);
    TRY(option_blame(options, OPTION_DERIVATIVE,
                     frame_parse_derivative(&tracing->parameter.frame,
                                            option_text(options, OPTION_DERIVATIVE), tracing->derivative)));
    describe_columns(tracing);
    return DRAPE_OK;
}

static Status add_rows(Tracing *tracing, int64_t rows, const double *parameters)
{
    const Model *model = &tracing->model;
    const int components = model->header.frame.components;
    const double *columns[MAX_TABLE_COLUMNS] = {parameters};
    SCOPED_MEMORY double *numbers = NULL;
    TRY(comm_agree(&model->comm, ALLOCATE(numbers, (2 * components + 1) * rows + 1)));
    for (int k = 0; k < components; k++) {
        double *values = numbers + (1 + k) * rows;
        double *sigmas = model->covariance.entries ? values + components * rows : NULL;
        for (int64_t i = 0; i < rows; i++)
            numbers[i] = k + 0.5;
        TRY(model_evaluate(model, tracing->derivative, rows, (const double *[]){parameters, numbers}, values,
                           sigmas));
        columns[1 + k] = values;
        columns[1 + components + k] = sigmas;
    }
    for (int64_t i = 0; i < rows; i++)
        tracing->with_values += !isnan(numbers[rows + i]);
    return table_add(&tracing->table, rows, columns);
}

static Status add_inputs(Tracing *tracing, const Comm *comm, const Options *options)
{
    SCOPED(source_free) Source source = {0};
    TRY(eval_points_open(&source, comm, options, &tracing->parameter.frame));
    if (tracing->target.format == TARGET_NETCDF)
        TRY(eval_points_count(&source, &tracing->spec.rows));
    TRY(table_begin(&tracing->table, &tracing->target, &tracing->spec));
    for (int64_t round = 0; round < source.rounds; round++) {
        log_progress("evaluating", (double)round / (double)source.rounds);
        TRY(comm_agree(comm, source_read(&source, round)));
        TRY(add_rows(tracing, source.batch.rows, batch_column(&source.batch, 0)));
    }
    return DRAPE_OK;
}

static Status add_nodes(Tracing *tracing, const Comm *comm, const Options *options)
{
    SCOPED(lattice_free) Lattice lattice = {0};
    SCOPED(lattice_settings_free) LatticeSettings settings = {0};
    TRY(comm_agree(comm, lattice_settings_parse(&settings, &tracing->parameter, 0, options)));
    TRY(comm_agree(comm, lattice_create(&lattice, &tracing->parameter, &settings)));
    const int64_t count = lattice.box.high[0];
    tracing->spec.rows = count;
    TRY(table_begin(&tracing->table, &tracing->target, &tracing->spec));
    for (int64_t done = 0; done < count; done += (int64_t)comm->size * NODES_PER_PIECE) {
        const int64_t first = min64(done + (int64_t)comm->rank * NODES_PER_PIECE, count);
        log_progress("gridding", (double)done / (double)count);
        TRY(add_rows(tracing, min64(count - first, NODES_PER_PIECE), lattice.nodes[0] + first));
    }
    return DRAPE_OK;
}

bool names_a_curve(const Comm *comm, const Options *options)
{
    SCOPED(model_file_free) ModelFile file = {0};
    return comm_any(comm, comm->rank == 0 && model_file_open(&file, options->inputs.items[0]) == DRAPE_OK &&
                              file.header.space.is_curve);
}

Status command_curve_values(const Comm *comm, const Options *options)
{
    SCOPED(tracing_free) Tracing tracing = {0};
    TRY(tracing_create(&tracing, comm, options));
    TRY(options->command == COMMAND_EVAL ? add_inputs(&tracing, comm, options)
                                         : add_nodes(&tracing, comm, options));
    TRY(table_finish(&tracing.table));
    const int64_t with_values = comm_count(comm, tracing.with_values);
    if (with_values == 0)
        log_warning("no parameter lies between 0 and 1, where the curve is; check --coords");
    if (tracing.target.is_file)
        log_summary("points        %" PRId64 " on the curve", with_values);
    return target_commit(&tracing.target);
}

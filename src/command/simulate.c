#include "command/commands.h"

#include "base/core/log.h"
#include "options/output_options.h"
#include "output/file/table.h"
#include "simulate/data_sets.h"

#include <inttypes.h>

enum { PIECE_ROWS = 1 << 16 };
static const int64_t LARGEST_EXACT = (int64_t)1 << 53;

static Status write_points(TableWriter *table, const DataSet *set, int width, uint64_t seed)
{
    const Comm *comm = table->target->comm;
    const int64_t total = table->spec->rows;
    SCOPED(batch_free) Batch batch = {0};
    TRY(comm_agree(comm, batch_reserve(&batch, width, PIECE_ROWS)));
    const double *columns[MOST_SIMULATED_COLUMNS];
    for (int c = 0; c < width; c++)
        columns[c] = batch_column(&batch, c);
    for (int64_t done = 0; done < total; done += (int64_t)comm->size * PIECE_ROWS) {
        log_progress("simulating", (double)done / (double)total);
        const int64_t first = min64(done + (int64_t)comm->rank * PIECE_ROWS, total);
        batch.rows = min64(PIECE_ROWS, total - first);
        for (int64_t i = 0; i < batch.rows; i++) {
            Random random = random_for(seed, first + i);
            double point[MOST_SIMULATED_COLUMNS];
            set->make_point(first + i, total, &random, point);
            for (int c = 0; c < width; c++)
                batch_column(&batch, c)[i] = point[c];
        }
        TRY(table_add(table, batch.rows, columns));
    }
    return table_finish(table);
}

Status command_simulate(const Comm *comm, const Options *options)
{
    const DataSet *set = NULL;
    TRY(require_inputs(options, 1, 1));
    TRY(data_set_find(options->inputs.items[0], &set));
    TableSpec spec = {.frame = {.count = set->axes, .timed = set->timed}, .rows = set->points};
    int64_t seed = 1;
    TRY(option_integer(options, OPTION_POINTS, 1, LARGEST_EXACT, &spec.rows));
    TRY(option_integer(options, OPTION_SEED, 0, LARGEST_EXACT, &seed));
    const bool tells_truth = option_switch(options, OPTION_TRUTH);
    if (tells_truth && set->truths == 0)
        return REFUSE("--truth: only repeat-tracks has columns for that; leave it out");
    const int extras = set->extras + (tells_truth ? set->truths : 0);
    const int width = set->axes + 1 + extras;

    SCOPED(target_free) Target target = {0};
    SCOPED(table_free) TableWriter table = {0};
    TRY(target_from_options(&target, comm, options, option_text(options, OPTION_OUTPUT),
                            TARGET_CSV | TARGET_NETCDF));
    TRY(target_require_space(&target, (double)spec.rows * width * sizeof(double), "ask for fewer --points"));
    table_spec_coordinates(&spec);
    table_spec_number(&spec, "z", "", "");
    for (int c = 0; c < extras; c++)
        table_spec_number(&spec, set->names[c], "", "");
    TRY(table_begin(&table, &target, &spec));
    TRY(write_points(&table, set, width, (uint64_t)seed));
    if (target.is_file)
        log_summary("points        %" PRId64, spec.rows);
    return target_commit(&target);
}

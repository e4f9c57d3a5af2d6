/* Declared in precision.h. */
#include "model/precision.h"

#include "base/core/memory.h"

#include <stdio.h>

enum { SLAB_NUMBERS = 1 << 22 };

static int define_array(NcWriter *writer, const char *name, const char *title, int rank,
                        const int64_t *lengths)
{
    int dimensions[MAX_AXES] = {0};
    for (int a = 0; a < rank; a++) {
        char dimension[64];
        snprintf(dimension, sizeof dimension, "%s_%d", name, rank - 1 - a);
        dimensions[a] = nc_writer_dimension(writer, dimension, lengths[a]);
    }
    const int variable = nc_writer_variable(writer, name, rank, dimensions);
    nc_writer_text(writer, variable, "long_name", title);
    return variable;
}

/* The planes follow one another along the slowest axis. */
static int define_stack(NcWriter *writer, const char *name, const char *title, const Stack *stack,
                        const Space *space)
{
    Box all = space_coefficients(space);
    all.high[space->count - 1] *= stack->count;
    return define_array(writer, name, title, space->count, all.high);
}

static void define_biases(const Precision *precision, NcWriter *writer, PrecisionVariables *variables)
{
    const int64_t entries = comm_count(writer->comm, precision->group_entry_count);
    variables->groups = define_array(writer, "groups", "weights and noise of the biases", 2,
                                     (int64_t[]){precision->groups, 1 + precision->random_rhs.count});
    nc_writer_numbers(writer, variables->groups, "prior_weight", 1, &precision->bias_weight);
    nc_writer_integer(writer, variables->groups, "datum_is_free", precision->datum_is_free);
    variables->group_entries = define_array(writer, "border", "normal matrix between coefficients and biases",
                                            2, (int64_t[]){GROUP_ENTRY_FIELDS, entries});
}

PrecisionVariables precision_define(const Precision *precision, NcWriter *writer, const Space *space)
{
    PrecisionVariables variables = {0};
    if (!precision_exists(precision))
        return variables;
    double stencil_width[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++)
        stencil_width[a] = precision->stencil_width[a];
    variables.matrix = define_stack(writer, "equations", "folded normal matrix with its penalties",
                                    &precision->matrix, space);
    nc_writer_numbers(writer, variables.matrix, "reach", space->count, stencil_width);
    nc_writer_numbers(writer, variables.matrix, "variance_factor", 1, &precision->factor);
    nc_writer_numbers(writer, variables.matrix, "smooth", PENALTY_COUNT, precision->penalty.weights);
    nc_writer_numbers(writer, variables.matrix, "kappa", 1, &precision->penalty.kappa);
    if (precision->random_rhs.count > 0)
        variables.random_rhs =
            define_stack(writer, "noise", "random right sides", &precision->random_rhs, space);
    if (precision->groups > 0)
        define_biases(precision, writer, &variables);
    if (precision->inverse.data) {
        variables.inverse = define_array(writer, "inverse", "cofactor matrix of the coefficients", 2,
                                         (int64_t[]){precision->inverse.rows, precision->inverse.rows});
    }
    return variables;
}

static Status write_stack(NcWriter *writer, int variable, const Stack *stack, const Space *space,
                          const Box *owned)
{
    const int last = space->count - 1;
    SCOPED_MEMORY double *plane = NULL;
    TRY(comm_agree(writer->comm, ALLOCATE(plane, stack->count > 0 ? box_volume(owned) : 0)));
    for (int64_t k = 0; k < stack->count; k++) {
        Box placed = *owned;
        placed.low[last] += k * space->axes[last].size;
        placed.high[last] += k * space->axes[last].size;
        box_copy(owned, &stack->box, stack->planes + k * stack->plane_stride, owned, plane);
        TRY(nc_writer_put(writer, variable, space->count, &placed, plane));
    }
    return DRAPE_OK;
}

/* The rows of each rank follow those of the last. */
static Status write_rows(NcWriter *writer, int variable, int64_t width, int64_t count, const double *rows)
{
    const int64_t first = comm_count_before(writer->comm, count);
    const Box own = {{0, first}, {width, first + count, 1, 1}};
    const Slabs slabs = slabs_of(&own, SLAB_NUMBERS);
    const int64_t rounds = (int64_t)comm_max(writer->comm, (double)slabs.count);
    for (int64_t round = 0; round < rounds; round++) {
        const Box slab = slabs_get(&slabs, round);
        TRY(nc_writer_put(writer, variable, 2, &slab,
                          round < slabs.count ? rows + box_offset(&own, slab.low) : rows));
    }
    return DRAPE_OK;
}

Status precision_write(const Precision *precision, NcWriter *writer, const Space *space, const Box *owned,
                       const PrecisionVariables *variables)
{
    const bool leads = writer->comm->rank == 0;
    const Matrix inverse = precision->inverse;
    TRY(write_stack(writer, variables->matrix, &precision->matrix, space, owned));
    TRY(write_stack(writer, variables->random_rhs, &precision->random_rhs, space, owned));
    if (precision->groups > 0)
        TRY(nc_writer_put(writer, variables->groups, 2, &precision->own_groups, precision->group_figures));
    TRY(write_rows(writer, variables->group_entries, GROUP_ENTRY_FIELDS, precision->group_entry_count,
                   precision->group_entries));
    return write_rows(writer, variables->inverse, inverse.rows, leads ? inverse.rows : 0, inverse.data);
}

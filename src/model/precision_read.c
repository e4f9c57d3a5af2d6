/* Declared in precision.h. */
#include "model/precision.h"

#include "base/core/memory.h"
#include "model/damaged_model.h"

/* A variable that may be absent. */
typedef struct Array {
    const NcFile *file;
    const char *name;
    int id;
    int rank;
    bool exists;
    Box box;
} Array;

bool precision_is_in(const NcFile *file)
{
    return nc_inq_varid(file->id, "equations", &(int){0}) == NC_NOERR;
}

static Status require(const Array *array, bool is_sound)
{
    return is_sound ? DRAPE_OK : refuse_damaged_model(array->file, array->name);
}

static Status find_array(Array *array, const NcFile *file, const char *name, int rank)
{
    *array = (Array){.file = file, .name = name, .rank = rank, .box.high = {1, 1, 1, 1}};
    array->exists = nc_inq_varid(file->id, name, &array->id) == NC_NOERR;
    return require(array, !array->exists || ncfile_lengths(file, array->id, rank, array->box.high));
}

static Status read_box(const Array *array, const Box *box, double *numbers)
{
    size_t start[MAX_AXES];
    size_t count[MAX_AXES];
    if (box_volume(box) == 0)
        return DRAPE_OK;
    ncfile_hyperslab(box, array->rank, start, count);
    return ncfile_check(array->file, nc_get_vara_double(array->file->id, array->id, start, count, numbers),
                        "read its equations");
}

/* None of these is ever negative. */
static Status read_attribute(const Array *array, const char *name, int count, double *numbers)
{
    bool is_sound = ncfile_numbers(array->file->id, array->id, name, numbers, count) == count;
    for (int i = 0; i < count; i++)
        is_sound = is_sound && numbers[i] >= 0 && isfinite(numbers[i]);
    return require(array, is_sound);
}

static Status read_stack(const Array *array, const Space *space, const Box *owned, Stack *stack)
{
    const int last = space->count - 1;
    const int64_t count = array->box.high[last] / space->axes[last].size;
    for (int a = 0; a <= last; a++)
        TRY(require(array, array->box.high[a] == space->axes[a].size * (a == last ? count : 1)));
    TRY(stack_create(stack, owned, count));
    for (int64_t k = 0; k < count; k++) {
        Box placed = *owned;
        placed.low[last] += k * space->axes[last].size;
        placed.high[last] += k * space->axes[last].size;
        TRY(read_box(array, &placed, stack->planes + k * stack->plane_stride));
    }
    return DRAPE_OK;
}

static Status read_matrix(Precision *precision, const Array *array, const Space *space, const Box *owned)
{
    double stencil_width[MAX_AXES] = {0};
    TRY(read_attribute(array, "reach", space->count, stencil_width));
    TRY(read_attribute(array, "variance_factor", 1, &precision->factor));
    TRY(read_attribute(array, "smooth", PENALTY_COUNT, precision->penalty.weights));
    TRY(read_attribute(array, "kappa", 1, &precision->penalty.kappa));
    for (int a = 0; a < space->count; a++) {
        TRY(require(array, stencil_width[a] >= space->axes[a].degree && stencil_width[a] <= MAX_DEGREE));
        precision->stencil_width[a] = (int)stencil_width[a];
    }
    TRY(read_stack(array, space, owned, &precision->matrix));
    const Box distances = stencil_distances(precision->stencil_width);
    return require(array, precision->matrix.count == box_volume(&distances));
}

static Status read_groups(Precision *precision, const Array *array, const Comm *comm)
{
    double datum_is_free = 0;
    precision->groups = array->box.high[0];
    TRY(require(array, array->box.high[1] == 1 + precision->random_rhs.count));
    TRY(read_attribute(array, "prior_weight", 1, &precision->bias_weight));
    TRY(read_attribute(array, "datum_is_free", 1, &datum_is_free));
    precision->datum_is_free = datum_is_free != 0;
    TRY(precision_share_groups(precision, comm));
    return read_box(array, &precision->own_groups, precision->group_figures);
}

static Status read_group_block(Precision *precision, const Array *array, const Comm *comm, const Space *space)
{
    TRY(require(array, array->exists && array->box.high[0] == GROUP_ENTRY_FIELDS));
    Box share = array->box;
    share.low[1] = array->box.high[1] * comm->rank / comm->size;
    share.high[1] = array->box.high[1] * (comm->rank + 1) / comm->size;
    precision->group_entry_count = box_extent(&share, 1);
    TRY(ALLOCATE(precision->group_entries, box_volume(&share)));
    TRY(read_box(array, &share, precision->group_entries));
    const double size = space_size(space);
    for (int64_t e = 0; e < precision->group_entry_count; e++) {
        const double *entry = precision->group_entries + e * GROUP_ENTRY_FIELDS;
        TRY(require(array, entry[GROUP_ENTRY_COEFFICIENT] >= 0 && entry[GROUP_ENTRY_COEFFICIENT] < size &&
                               entry[GROUP_ENTRY_GROUP] >= 0 &&
                               entry[GROUP_ENTRY_GROUP] < (double)precision->groups));
    }
    return DRAPE_OK;
}

static Status read_inverse(Precision *precision, const Array *array, const Space *space)
{
    const int64_t size = (int64_t)space_size(space);
    TRY(require(array, array->box.high[0] == size && array->box.high[1] == size));
    TRY(matrix_create(&precision->inverse, size, size));
    return read_box(array, &array->box, precision->inverse.data);
}

Status precision_read(Precision *precision, const NcFile *file, const Comm *comm, const Space *space,
                      const Box *owned)
{
    Array array;
    TRY(find_array(&array, file, "equations", space->count));
    if (!array.exists)
        return DRAPE_OK;
    TRY(read_matrix(precision, &array, space, owned));
    TRY(find_array(&array, file, "noise", space->count));
    if (array.exists)
        TRY(read_stack(&array, space, owned, &precision->random_rhs));
    TRY(find_array(&array, file, "inverse", 2));
    if (array.exists)
        TRY(read_inverse(precision, &array, space));
    TRY(find_array(&array, file, "groups", 2));
    if (!array.exists)
        return DRAPE_OK;
    TRY(read_groups(precision, &array, comm));
    TRY(find_array(&array, file, "border", 2));
    return read_group_block(precision, &array, comm, space);
}

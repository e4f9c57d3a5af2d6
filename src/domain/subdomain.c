#include "domain/subdomain.h"

#include "base/core/memory.h"
#include "simd/kernels.h"

#include <string.h>

int subdomain_cut_axes(const Space *space)
{
    return space->count == 1 ? 1 : space_spatial_axes(space);
}

int subdomain_layer_axis(const Space *space)
{
    const bool has_layers = space->count >= 3 || (space->timed && space->count == 2);
    return has_layers ? space->count - 1 : MAX_AXES - 1;
}

Box subdomain_widen(const Space *space, const Box *box, const int stencil_width[MAX_AXES])
{
    if (box_volume(box) == 0)
        return (Box){0};
    Box wide = *box;
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        wide.low[a] -= stencil_width[a];
        wide.high[a] += stencil_width[a];
        if (!axis->periodic) {
            wide.low[a] = max64(wide.low[a], 0);
            wide.high[a] = min64(wide.high[a], axis->size);
        }
    }
    return wide;
}

Status subdomain_create_covering(Subdomain *subdomain, const Comm *comm, const Space *space,
                                 const Partition *partition, const int stencil_width[MAX_AXES],
                                 const Box *needed)
{
    const Box *owned = &partition->boxes[comm->rank];
    *subdomain = (Subdomain){.comm = comm, .space = space, .partition = partition};
    memcpy(subdomain->stencil_width, stencil_width, sizeof subdomain->stencil_width);
    const Box spans = space_cells(space);
    subdomain->cells = box_intersection(owned, &spans);
    Box wide = subdomain_widen(space, owned, stencil_width);
    box_include(&wide, needed);
    return ghosted_box_create(&subdomain->ghosted, comm, partition, &wide);
}

Status subdomain_create(Subdomain *subdomain, const Comm *comm, const Space *space,
                        const Partition *partition, const int stencil_width[MAX_AXES])
{
    return subdomain_create_covering(subdomain, comm, space, partition, stencil_width, &(Box){0});
}

void subdomain_free(Subdomain *subdomain)
{
    ghosted_box_free(&subdomain->ghosted);
}

int64_t subdomain_global_number(const Subdomain *subdomain, int64_t offset)
{
    const Box *whole = &subdomain->partition->whole;
    int64_t index[MAX_AXES];
    box_index(&subdomain->ghosted.box, offset, index);
    for (int a = 0; a < MAX_AXES; a++)
        index[a] = modulo(index[a], whole->high[a]);
    return box_offset(whole, index);
}

double subdomain_largest(const Subdomain *subdomain, const double *owned)
{
    const int64_t count = subdomain_owned_count(subdomain);
    double largest = 0;
    for (int64_t i = 0; i < count; i++) {
        if (isnan(owned[i]))
            largest = INFINITY;
        else if (fabs(owned[i]) > largest)
            largest = fabs(owned[i]);
    }
    return comm_max(subdomain->comm, largest);
}

/* Unlike fmax, this is one instruction, so the loops below vectorise. */
static inline double larger(double a, double b)
{
    return a > b ? a : b;
}

/* Replaces each entry by the largest within `stencil_width` along one axis. */
static void maximum_filter(const Box *box, int axis, int stencil_width, double *values)
{
    const int64_t stride = box_stride(box, axis);
    const int64_t slice = box_stride(box, axis + 1);
    for (double *first = values; first < values + box_volume(box); first += slice) {
        for (int step = 0; step < stencil_width; step++) {
            for (int64_t i = 0; i + stride < slice; i++)
                first[i] = larger(first[i + stride], first[i]);
            for (int64_t i = slice - 1; i >= stride; i--)
                first[i] = larger(first[i - stride], first[i]);
        }
    }
}

void subdomain_spread_maxima(const Subdomain *subdomain, double *local)
{
    for (int a = 0; a < subdomain->space->count; a++)
        maximum_filter(&subdomain->ghosted.box, a, subdomain->stencil_width[a], local);
}

Status local_block_create(LocalVector *vector, const Subdomain *subdomain, int width)
{
    int64_t guard = 3 * (int64_t)MAX_LANES;
    for (int a = 0; a < MAX_AXES; a++)
        guard += subdomain->stencil_width[a] * max64(box_stride(&subdomain->ghosted.box, a), 1);
    guard *= width;
    *vector = (LocalVector){.count = width * box_volume(&subdomain->ghosted.box)};
    TRY(ALLOCATE(vector->storage, vector->count + 2 * guard + MAX_LANES));
    vector->values = cache_aligned(vector->storage + guard);
    return DRAPE_OK;
}

Status local_vector_create(LocalVector *vector, const Subdomain *subdomain)
{
    return local_block_create(vector, subdomain, 1);
}

void local_vector_clear(const LocalVector *vector)
{
    memset(vector->values, 0, (size_t)vector->count * sizeof(double));
}

void local_vector_free(LocalVector *vector)
{
    memory_release(&vector->storage);
}

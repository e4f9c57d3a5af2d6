#include "region/patch.h"

#include "base/memory.h"
#include "simd/kernels.h"

#include <string.h>

int patch_cut_axes(const Space *space)
{
    return space->count == 1 ? 1 : space_spatial_axes(space);
}

int patch_layer_axis(const Space *space)
{
    return space->count >= 3 || (space->timed && space->count == 2) ? space->count - 1 : MAX_AXES - 1;
}

Box patch_widen(const Space *space, const Box *box, const int reach[MAX_AXES])
{
    if (box_volume(box) == 0)
        return (Box){0};
    Box wide = *box;
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        wide.low[a] = axis->periodic ? box->low[a] - reach[a] : max64(box->low[a] - reach[a], 0);
        wide.high[a] = axis->periodic ? box->high[a] + reach[a] : min64(box->high[a] + reach[a], axis->size);
    }
    return wide;
}

Status patch_create(Patch *patch, const Team *team, const Space *space, const Partition *partition,
                    const int reach[MAX_AXES])
{
    const Box *owned = &partition->boxes[team->rank];
    *patch = (Patch){.team = team, .space = space, .partition = partition};
    memcpy(patch->reach, reach, sizeof patch->reach);
    const Box spans = space_cells(space);
    patch->cells = box_intersection(owned, &spans);
    const Box wide = patch_widen(space, owned, reach);
    return window_create(&patch->window, team, partition, &wide);
}

void patch_free(Patch *patch)
{
    window_free(&patch->window);
}

int64_t patch_global_number(const Patch *patch, int64_t place)
{
    const Box *whole = &patch->partition->whole;
    int64_t index[MAX_AXES];
    box_index(&patch->window.box, place, index);
    for (int a = 0; a < MAX_AXES; a++)
        index[a] = modulo(index[a], whole->high[a]);
    return box_offset(whole, index);
}

double patch_largest(const Patch *patch, const double *owned)
{
    const int64_t count = patch_owned_count(patch);
    double largest = 0;
    for (int64_t i = 0; i < count; i++)
        if (!(fabs(owned[i]) <= largest))
            largest = isnan(owned[i]) ? (double)INFINITY : fabs(owned[i]);
    return team_max(patch->team, largest);
}

/* Replaces each entry by the largest within `reach` along one axis. */
static void spread_maxima(const Box *box, int axis, int reach, double *values)
{
    const int64_t stride = box_stride(box, axis);
    const int64_t slice = box_stride(box, axis + 1);
    for (double *first = values; first < values + box_volume(box); first += slice) {
        for (int step = 0; step < reach; step++) {
            for (int64_t i = 0; i + stride < slice; i++)
                first[i] = first[i + stride] > first[i] ? first[i + stride] : first[i];
            for (int64_t i = slice - 1; i >= stride; i--)
                first[i] = first[i - stride] > first[i] ? first[i - stride] : first[i];
        }
    }
}

void patch_spread_maxima(const Patch *patch, double *local)
{
    for (int a = 0; a < patch->space->count; a++)
        spread_maxima(&patch->window.box, a, patch->reach[a], local);
}

Status local_vector_create(LocalVector *vector, const Patch *patch)
{
    int64_t guard = 3 * (int64_t)MAX_LANES;
    for (int a = 0; a < MAX_AXES; a++)
        guard += patch->reach[a] * max64(box_stride(&patch->window.box, a), 1);
    vector->count = box_volume(&patch->window.box);
    TRY(ALLOCATE(vector->storage, vector->count + 2 * guard + MAX_LANES));
    vector->values = cache_aligned(vector->storage + guard);
    return DRAPE_OK;
}

void local_vector_clear(const LocalVector *vector)
{
    memset(vector->values, 0, (size_t)vector->count * sizeof(double));
}

void local_vector_free(LocalVector *vector)
{
    memory_release(&vector->storage);
}

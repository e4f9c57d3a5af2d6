#include "solve/block/time_slice.h"

#include "base/core/memory.h"

#include <stdlib.h>
#include <string.h>

static Status create_locally(TimeSlice *slice, const Subdomain *timed)
{
    Space *space = &slice->term.space;
    space->count = 2;
    for (int a = 0; a < 2; a++) {
        const Axis *axis = &timed->space->axes[a];
        TRY(axis_create(&space->axes[a], axis->breaks, axis->spans + 1, axis->degree, false));
    }
    TRY(space_complete(space));
    TRY(term_partition(&slice->term, timed->space, timed->partition, timed->comm->rank, &slice->partition,
                       &(Box){0}));
    return ALLOCATE(slice->buffer, BLOCK_WIDTH * slice->positions);
}

Status time_slice_create(TimeSlice *slice, const Subdomain *timed, const Subdomain *other)
{
    const int64_t layers = timed->space->axes[2].size;
    *slice = (TimeSlice){.positions = subdomain_owned_count(timed) / layers, .layers = layers};
    TRY(comm_agree(timed->comm, create_locally(slice, timed)));
    return subdomain_create(&slice->subdomain, timed->comm, &slice->term.space, &slice->partition,
                            other->stencil_width);
}

int64_t time_slice_clear(TimeSlice *slice, int width)
{
    const int64_t length = width * slice->positions;
    memset(slice->buffer, 0, (size_t)length * sizeof(double));
    return length;
}

void time_slice_free(TimeSlice *slice)
{
    subdomain_free(&slice->subdomain);
    partition_free(&slice->partition);
    space_free(&slice->term.space);
    free(slice->buffer);
    *slice = (TimeSlice){0};
}

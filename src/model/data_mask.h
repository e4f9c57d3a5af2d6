/* Where the data were: a bit for each of many even bins on the horizontal axes, or else on the first axis.
 * Every rank has it whole. Not collective, but where it says so. */
#pragma once

#include "base/io/nc_writer.h"
#include "spline/space.h"

enum { BINS_PER_WORD = 32 };

typedef struct DataMask {
    int64_t words;  /* in a row */
    int64_t rows;   /* 1 on a single axis */
    uint32_t *bits; /* NULL if the model does not say */
} DataMask;

static inline int data_mask_axes(const Space *space)
{
    return space_spatial_axes(space) >= 2 ? 2 : 1;
}

/* Empty. */
Status data_mask_create(DataMask *data_mask, const Space *space);

/* `place` runs from 0 to 1 across the region on both axes. */
static inline void data_mask_mark(const DataMask *data_mask, const double place[2])
{
    const int64_t columns = data_mask->words * BINS_PER_WORD;
    const int64_t column = min64((int64_t)(place[0] * (double)columns), columns - 1);
    const int64_t row = min64((int64_t)(place[1] * (double)data_mask->rows), data_mask->rows - 1);
    data_mask->bits[row * data_mask->words + column / BINS_PER_WORD] |= 1U << column % BINS_PER_WORD;
}

/* Gives every rank the marks of all. Collective, like the next two. */
void data_mask_unite(const DataMask *data_mask, const Comm *comm);
int data_mask_define(const DataMask *data_mask, NcWriter *writer);
Status data_mask_write(const DataMask *data_mask, NcWriter *writer, int variable);

/* Leaves it without bits if the file has none. */
Status data_mask_read(DataMask *data_mask, const NcFile *file);

void data_mask_free(DataMask *data_mask);

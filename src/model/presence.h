/* Where the data were: a bit for each of many even bins on the horizontal axes, or else on the first axis.
 * Every rank has it whole. Not collective, but where it says so. */
#pragma once

#include "base/nc_writer.h"
#include "spline/space.h"

enum { BINS_PER_WORD = 32 };

typedef struct Presence {
    int64_t words;  /* in a row */
    int64_t rows;   /* 1 on a single axis */
    uint32_t *bits; /* NULL if the model does not say */
} Presence;

static inline int presence_axes(const Space *space)
{
    return space_spatial_axes(space) >= 2 ? 2 : 1;
}

/* Empty. */
Status presence_create(Presence *presence, const Space *space);

/* `place` runs from 0 to 1 across the region on both axes. */
static inline void presence_mark(const Presence *presence, const double place[2])
{
    const int64_t columns = presence->words * BINS_PER_WORD;
    const int64_t column = min64((int64_t)(place[0] * (double)columns), columns - 1);
    const int64_t row = min64((int64_t)(place[1] * (double)presence->rows), presence->rows - 1);
    presence->bits[row * presence->words + column / BINS_PER_WORD] |= 1U << column % BINS_PER_WORD;
}

/* Gives every rank the marks of all. Collective, like the next two. */
void presence_unite(const Presence *presence, const Team *team);
int presence_define(const Presence *presence, NcWriter *writer);
Status presence_write(const Presence *presence, NcWriter *writer, int variable);

/* Leaves it without bits if the file has none. */
Status presence_read(Presence *presence, const NcFile *file);

void presence_free(Presence *presence);

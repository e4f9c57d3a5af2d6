/* Boxes of integer indices. Every box has MAX_AXES axes, and an unused axis holds the single index 0, so the
 * same code serves all dimensions. In an array over a box, axis 0 varies fastest. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { MAX_AXES = 4, MAX_DEGREE = 10, MAX_ORDER = MAX_DEGREE + 1 };

typedef struct Box {
    int64_t low[MAX_AXES];
    int64_t high[MAX_AXES]; /* one past the last */
} Box;

/* An iterator over a box: for (Cursor c = box_points(box); c.valid; cursor_next(&c)) */
typedef struct Cursor {
    Box box;
    int64_t at[MAX_AXES];
    int64_t ordinal; /* how many steps have been taken */
    bool valid;
} Cursor;

static inline int64_t min64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max64(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline int64_t divide_up(int64_t count, int64_t divisor)
{
    return (count + divisor - 1) / divisor;
}

/* The remainder that is never negative. */
static inline int64_t modulo(int64_t index, int64_t period)
{
    const int64_t remainder = index % period;
    return remainder < 0 ? remainder + period : remainder;
}

static inline int64_t box_extent(const Box *box, int axis)
{
    return max64(box->high[axis] - box->low[axis], 0);
}

/* The distance between neighbours along `axis` in an array over the box. */
static inline int64_t box_stride(const Box *box, int axis)
{
    int64_t stride = 1;
    for (int a = 0; a < axis; a++)
        stride *= box_extent(box, a);
    return stride;
}

static inline int64_t box_volume(const Box *box)
{
    return box_stride(box, MAX_AXES);
}

/* How far a step of `step[a]` along each axis moves in an array over the box. */
static inline int64_t box_shift(const Box *box, const int64_t step[MAX_AXES])
{
    int64_t shift = 0;
    for (int a = MAX_AXES - 1; a >= 0; a--)
        shift = shift * box_extent(box, a) + step[a];
    return shift;
}

/* The offset of `index` in an array over the box. */
static inline int64_t box_offset(const Box *box, const int64_t index[MAX_AXES])
{
    return box_shift(box, index) - box_shift(box, box->low);
}

static inline void cursor_next(Cursor *cursor)
{
    cursor->ordinal++;
    for (int a = 0; a < MAX_AXES; a++) {
        if (++cursor->at[a] < cursor->box.high[a])
            return;
        cursor->at[a] = cursor->box.low[a];
    }
    cursor->valid = false;
}

Cursor box_points(const Box *box);

/* The first point of each row along axis 0. */
Cursor box_rows(const Box *box);

/* The inverse of box_offset. */
void box_index(const Box *box, int64_t offset, int64_t index[MAX_AXES]);

bool box_contains(const Box *box, const int64_t index[MAX_AXES]);
Box box_intersection(const Box *a, const Box *b);

/* Widens `hull`, which may be empty, to hold a box. */
void box_include(Box *hull, const Box *box);

/* Copies `part` from an array over one box to an array over another. */
void box_copy(const Box *part, const Box *from_box, const double *from, const Box *to_box, double *to);

/* Contracts `part` of an array over the box with a vector of weights for each axis. The weights start at the
 * low corner of `part`. */
double box_contract(const Box *box, const double *array, const Box *part,
                    const double *const weights[MAX_AXES]);

/* A box cut into slabs of bounded volume, which follow one another in array order. Every slab holds the whole
 * of the axes below `axis`, up to `thickness` indices of that axis, and one index of each axis above it. */
typedef struct Slabs {
    Box whole;
    int axis;
    int64_t thickness;
    int64_t count;
} Slabs;

Slabs slabs_of(const Box *whole, int64_t most_points);

/* The slab of that number, or an empty box from slabs->count on. */
Box slabs_get(const Slabs *slabs, int64_t number);

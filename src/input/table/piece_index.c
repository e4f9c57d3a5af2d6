#include "input/table/piece_index.h"

#include "base/core/memory.h"

#include <math.h>

Piece piece_unbounded(int64_t rows)
{
    Piece piece = {.rows = rows};
    for (int k = 0; k < MAX_AXES; k++) {
        piece.ranges[k][0] = -INFINITY;
        piece.ranges[k][1] = INFINITY;
    }
    return piece;
}

static void join(Piece *piece, const Piece *run)
{
    piece->rows += run->rows;
    for (int k = 0; k < MAX_AXES; k++) {
        piece->ranges[k][0] = fmin(piece->ranges[k][0], run->ranges[k][0]);
        piece->ranges[k][1] = fmax(piece->ranges[k][1], run->ranges[k][1]);
    }
}

Status piece_index_add(PieceIndex *index, Piece run, int64_t least, int64_t most)
{
    if (index->count > 0 && index->items[index->count - 1].rows < least && run.rows < least) {
        join(&index->items[index->count - 1], &run);
        return DRAPE_OK;
    }
    TRY(RESERVE(index->items, index->capacity, index->count + divide_up(run.rows, most)));
    for (int64_t left = run.rows; left > 0; left -= most) {
        run.first = piece_index_rows(index);
        run.rows = min64(left, most);
        index->items[index->count++] = run;
    }
    return DRAPE_OK;
}

int64_t piece_index_rows(const PieceIndex *index)
{
    if (index->count == 0)
        return 0;
    const Piece *last = &index->items[index->count - 1];
    return last->first + last->rows;
}

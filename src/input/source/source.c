#include "input/source/source.h"

#include "base/core/memory.h"
#include "input/source/source_input.h"

static int input_holding(const Source *source, int64_t piece)
{
    int low = 0;
    for (int high = source->request.path_count - 1; low < high;) {
        const int middle = (low + high) / 2;
        if (piece < source->facts[middle].end_piece)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static Status refuse_change(const Source *source)
{
    return REFUSE("%s: changed while it was read; run again once it is complete", source->reader.path);
}

/* Nodes may each have a copy of an input, so a rank compares only with what it has seen itself. */
static Status check_unchanged(Source *source)
{
    if (source->request.table)
        return DRAPE_OK;
    const uint64_t stamp = bytes_stamp(&source->reader.bytes);
    uint64_t *first = &source->stamps[source->input];
    *first = *first != 0 ? *first : stamp;
    return *first == stamp ? DRAPE_OK : refuse_change(source);
}

static Status find_piece(Source *source, int64_t round, bool *exists)
{
    if (source->request.table) {
        source->piece = round;
        *exists = round < source->reader.pieces;
        return DRAPE_OK;
    }
    const int64_t turn = round * source->comm->size + source->comm->rank;
    if (turn >= source->piece_count)
        return DRAPE_OK;
    const bool is_sample = source->piece_count < source->piece_range;
    const int64_t piece = source->first_piece +
                          (is_sample ? turn * (source->piece_range - 1) / (source->piece_count - 1) : turn);
    const int input = input_holding(source, piece);
    const int64_t first_piece = input > 0 ? source->facts[input - 1].end_piece : 0;
    source->rows_passed_over = source->facts[input].rows_passed_over;
    if (source->rows_passed_over > 0)
        return DRAPE_OK;
    *exists = true;
    source->piece = piece - first_piece;
    TRY(source_open_input(source, input));
    if (source->reader.pieces != source->facts[input].end_piece - first_piece)
        return refuse_change(source);
    return check_unchanged(source);
}

Status source_read(Source *source, int64_t round)
{
    bool exists = false;
    source->batch.rows = 0;
    source->rows_passed_over = 0;
    TRY(find_piece(source, round, &exists));
    if (!exists)
        return batch_reserve(&source->batch, MAX_AXES + 2, 0);
    const Status status = source_read_piece(source);
    TRY(check_unchanged(source));
    return status;
}

Status source_blame_row(Source *source, int64_t row, Status status)
{
    return reader_blame_row(&source->reader, source->piece, row, status);
}

double source_share_read(const Source *source)
{
    return source->piece_count < source->piece_range
               ? (double)source->piece_count / (double)source->piece_range
               : 1;
}

bool source_is_grouped(const Source *source)
{
    return grouping_is_on(&source->grouping);
}

const char *source_name(const Source *source)
{
    if (source->request.table)
        return "the table";
    return source->request.path_count == 1 ? input_list_get(&source->inputs, 0).path : "the inputs";
}

void source_free(Source *source)
{
    reader_free(&source->reader);
    batch_free(&source->batch);
    grouping_free(&source->grouping);
    filter_free(&source->filter);
    reprojection_free(&source->reprojection);
    input_list_free(&source->inputs);
    reconciliation_free(&source->reconciliation);
    memory_release(&source->facts);
    memory_release(&source->stamps);
    memory_release(&source->fates);
}

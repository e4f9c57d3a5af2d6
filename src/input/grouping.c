#include "input/grouping.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

Grouping grouping_from(const Options *options)
{
    const char *text = option_text(options, OPTION_GROUP);
    const bool by_input = text && strcmp(text, "file") == 0;
    return (Grouping){.by_input = by_input, .by_columns = text && !by_input};
}

static Status key_by_input(Grouping *grouping, const Reader *reader, int64_t piece, int64_t rows)
{
    SCOPED(text_free) Text label = {0};
    double key = 0;
    text_add_decoded(&label, reader->path, reader->path + strlen(reader->path));
    if (reader->format->name_part)
        reader->format->name_part(reader, piece, &label);
    TRY(label.status);
    TRY(labels_add(&grouping->groups, text_string(&label), &key));
    for (int64_t row = 0; row < rows; row++)
        grouping->keys[row] = key;
    return DRAPE_OK;
}

static bool repeats_row_above(const Reader *reader, const Batch *batch, int64_t row)
{
    for (int k = reader_first_group(reader); k < reader->chosen_count; k++)
        if (row == 0 || batch_column(batch, k)[row] != batch_column(batch, k)[row - 1])
            return false;
    return true;
}

static Status join_fields(Grouping *grouping, const Reader *reader, const Batch *batch, int64_t row,
                          Text *label)
{
    grouping->keys[row] = NAN;
    text_clear(label);
    for (int k = reader_first_group(reader); k < reader->chosen_count; k++) {
        if (isnan(batch_column(batch, k)[row]))
            return DRAPE_OK;
        const char *field = labels_name(&grouping->fields, batch_column(batch, k)[row]);
        text_add_bytes(label, "/", k > reader_first_group(reader));
        text_add_bytes(label, field, (int64_t)strlen(field));
    }
    TRY(label->status);
    return labels_add(&grouping->groups, text_string(label), &grouping->keys[row]);
}

Status grouping_apply(Grouping *grouping, const Reader *reader, int64_t piece, const Batch *batch)
{
    if (batch->rows == 0 || !(grouping->by_input || grouping->by_columns))
        return DRAPE_OK;
    TRY(RESERVE(grouping->keys, grouping->key_capacity, batch->rows));
    if (grouping->by_input)
        return key_by_input(grouping, reader, piece, batch->rows);
    if (reader->labels == &grouping->groups) {
        memcpy(grouping->keys, batch_column(batch, reader_first_group(reader)),
               (size_t)batch->rows * sizeof(double));
        return DRAPE_OK;
    }
    SCOPED(text_free) Text label = {0};
    for (int64_t row = 0; row < batch->rows; row++) {
        if (repeats_row_above(reader, batch, row))
            grouping->keys[row] = grouping->keys[row - 1];
        else
            TRY(join_fields(grouping, reader, batch, row, &label));
    }
    return DRAPE_OK;
}

void grouping_free(Grouping *grouping)
{
    labels_free(&grouping->groups);
    labels_free(&grouping->fields);
    memory_release(&grouping->keys);
}

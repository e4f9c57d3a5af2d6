#include "input/source/grouping.h"

#include "base/core/memory.h"

#include <math.h>
#include <string.h>

void grouping_create(Grouping *grouping, const InputSettings *settings)
{
    *grouping =
        (Grouping){.by_input = settings->groups_files, .named_columns = settings->reader.groups.count};
}

/* What all the rows of a piece have in their labels: the file with its beam, the beam alone, or nothing. */
static void name_origin(const Grouping *grouping, const Reader *reader, int64_t piece, Text *origin)
{
    SCOPED(text_free) Text part = {0};
    const bool by_beam = reader->group_count < grouping->named_columns;
    if ((grouping->by_input || by_beam) && reader->format->name_part)
        reader->format->name_part(reader, piece, &part);
    if (grouping->by_input)
        text_add_decoded(origin, reader->path, reader->path + strlen(reader->path));
    if (part.length > 0)
        text_add(origin, "%s", part.data + (origin->length == 0));
}

static bool repeats_row_above(const Reader *reader, const Batch *batch, int64_t row)
{
    for (int k = reader_first_group(reader); k < reader->chosen_count && row > 0; k++)
        if (batch_column(batch, k)[row] != batch_column(batch, k)[row - 1])
            return false;
    return row > 0;
}

static Status join_fields(Grouping *grouping, const Reader *reader, const Batch *batch, int64_t row,
                          Text *label)
{
    grouping->keys[row] = NAN;
    for (int k = reader_first_group(reader); k < reader->chosen_count; k++) {
        if (isnan(batch_column(batch, k)[row]))
            return DRAPE_OK;
        const char *field = labels_name(&grouping->fields, batch_column(batch, k)[row]);
        text_add_bytes(label, "/", label->length > 0);
        text_add_bytes(label, field, (int64_t)strlen(field));
    }
    TRY(label->status);
    return labels_add(&grouping->groups, text_string(label), &grouping->keys[row]);
}

Status grouping_apply(Grouping *grouping, const Reader *reader, int64_t piece, const Batch *batch)
{
    if (batch->rows == 0 || !grouping_is_on(grouping))
        return DRAPE_OK;
    TRY(RESERVE(grouping->keys, grouping->key_capacity, batch->rows));
    if (reader->labels == &grouping->groups) {
        memcpy(grouping->keys, batch_column(batch, reader_first_group(reader)),
               (size_t)batch->rows * sizeof(double));
        return DRAPE_OK;
    }
    SCOPED(text_free) Text origin = {0};
    SCOPED(text_free) Text label = {0};
    name_origin(grouping, reader, piece, &origin);
    for (int64_t row = 0; row < batch->rows; row++) {
        if (repeats_row_above(reader, batch, row)) {
            grouping->keys[row] = grouping->keys[row - 1];
            continue;
        }
        text_clear(&label);
        text_add_bytes(&label, text_string(&origin), origin.length);
        TRY(join_fields(grouping, reader, batch, row, &label));
    }
    return DRAPE_OK;
}

void grouping_free(Grouping *grouping)
{
    labels_free(&grouping->groups);
    labels_free(&grouping->fields);
    labels_free(&grouping->spellings);
    memory_release(&grouping->keys);
}

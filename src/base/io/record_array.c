/* The arrays of a record. Their planes follow one another along the slowest axis. Declared in record.h. */
#include "base/io/record.h"

#include "base/core/memory.h"
#include "base/core/random.h"

#include <stdio.h>
#include <string.h>

enum { SLAB_NUMBERS = 1 << 20 };

/* Where a box of one plane lies in the variable. */
static Box box_in_variable(const RecordArray *array, int64_t plane, const Box *box)
{
    Box in_variable = *box;
    for (int a = 0; a < array->axes; a++) {
        int64_t shift = -array->whole.low[a];
        if (a == array->axes - 1)
            shift += plane * box_extent(&array->whole, a);
        in_variable.low[a] += shift;
        in_variable.high[a] += shift;
    }
    return in_variable;
}

static Box lengths_of(const RecordArray *array)
{
    return box_in_variable(array, array->planes - 1, &array->whole);
}

static double *plane_of(const RecordArray *array, int64_t plane)
{
    return array->plane_list ? array->plane_list[plane] : array->numbers;
}

static double as_stored(const RecordArray *array, double number)
{
    return array->single_unit > 0 ? (double)(float)(number / array->single_unit) : number;
}

/* Sums a hash of each owned number and its position. The sum is the same for any number of ranks. */
static uint64_t checksum_of_box(const RecordArray *array, int64_t plane, const Box *box,
                                const double *numbers)
{
    const Box stored = box_intersection(&array->own, &array->whole);
    const Box part = box_intersection(&stored, box);
    const uint64_t seed = hash_bytes((uint64_t)plane, array->name, strlen(array->name));
    uint64_t sum = 0;
    for (Cursor row = box_rows(&part); row.valid; cursor_next(&row)) {
        const double *first = numbers + box_offset(box, row.at);
        const uint64_t place = seed + (uint64_t)box_offset(&array->whole, row.at);
        for (int64_t i = 0; i < box_extent(&part, 0); i++)
            sum += hash_number(random_mix(place + (uint64_t)i), as_stored(array, first[i]));
    }
    return sum;
}

static void measure(Record *record, const RecordArray *array)
{
    for (int64_t plane = 0; plane < array->planes; plane++)
        record->own_sum += checksum_of_box(array, plane, &array->held, plane_of(array, plane));
}

static int define(NcWriter *writer, const RecordArray *array)
{
    const Box lengths = lengths_of(array);
    int dimensions[MAX_AXES] = {0};
    for (int a = 0; a < array->axes; a++) {
        char name[96];
        snprintf(name, sizeof name, "%s_%d", array->name, array->axes - 1 - a);
        dimensions[a] = nc_writer_dimension(writer, name, lengths.high[a]);
    }
    return nc_writer_variable_as(writer, array->name, array->single_unit > 0 ? NC_FLOAT : NC_DOUBLE,
                                 array->axes, dimensions);
}

static Status write_planes(NcWriter *writer, int variable, const RecordArray *array)
{
    const Box own = box_intersection(&array->own, &array->whole);
    const Slabs slabs = slabs_of(&own, SLAB_NUMBERS);
    const int64_t rounds = (int64_t)comm_max(writer->comm, (double)slabs.count);
    SCOPED_MEMORY double *numbers = NULL;
    TRY(comm_agree(writer->comm, ALLOCATE(numbers, min64(box_volume(&own), SLAB_NUMBERS))));
    for (int64_t plane = 0; plane < array->planes; plane++) {
        for (int64_t round = 0; round < rounds; round++) {
            const Box slab = slabs_get(&slabs, round);
            const Box in_variable = box_in_variable(array, plane, &slab);
            box_copy(&slab, &array->held, plane_of(array, plane), &slab, numbers);
            for (int64_t i = 0, count = box_volume(&slab); i < count; i++)
                numbers[i] = as_stored(array, numbers[i]);
            TRY(nc_writer_put(writer, variable, array->axes, &in_variable, numbers));
        }
    }
    return DRAPE_OK;
}

static void store_slab(const RecordArray *array, const Box *slab, const double *numbers, double *plane)
{
    if (plane == NULL)
        return;
    if (!array->adds) {
        box_copy(slab, slab, numbers, &array->held, plane);
        return;
    }
    for (Cursor row = box_rows(slab); row.valid; cursor_next(&row)) {
        double *to = plane + box_offset(&array->held, row.at);
        for (int64_t i = 0; i < box_extent(slab, 0); i++)
            to[i] += numbers[row.ordinal * box_extent(slab, 0) + i];
    }
}

static Status find_variable(const NcFile *file, const RecordArray *array, int *variable)
{
    const Box wanted = lengths_of(array);
    int64_t lengths[MAX_AXES] = {1, 1, 1, 1};
    if (nc_inq_varid(file->id, array->name, variable) == NC_NOERR &&
        ncfile_lengths(file, *variable, array->axes, lengths) &&
        memcmp(lengths, wanted.high, sizeof lengths) == 0)
        return DRAPE_OK;
    return REFUSE("%s: its '%s' is missing or of another size", file->path, array->name);
}

static Status read_planes(Record *record, const RecordArray *array)
{
    const NcFile *file = &record->file;
    const Box held = box_intersection(&array->held, &array->whole);
    const Slabs slabs = slabs_of(&held, SLAB_NUMBERS);
    int variable = 0;
    SCOPED_MEMORY double *numbers = NULL;
    TRY(find_variable(file, array, &variable));
    TRY(ALLOCATE(numbers, min64(box_volume(&held), SLAB_NUMBERS)));
    for (int64_t plane = 0; plane < array->planes; plane++) {
        for (int64_t number = 0; number < slabs.count; number++) {
            const Box slab = slabs_get(&slabs, number);
            const Box in_variable = box_in_variable(array, plane, &slab);
            size_t start[MAX_AXES];
            size_t count[MAX_AXES];
            ncfile_hyperslab(&in_variable, array->axes, start, count);
            TRY(ncfile_check(file, nc_get_vara_double(file->id, variable, start, count, numbers),
                             "read its numbers"));
            if (array->single_unit > 0)
                for (int64_t i = 0, end = box_volume(&slab); i < end; i++)
                    numbers[i] *= array->single_unit;
            record->own_sum += checksum_of_box(array, plane, &slab, numbers);
            store_slab(array, &slab, numbers, plane_of(array, plane));
        }
    }
    return DRAPE_OK;
}

void record_array(Record *record, const RecordArray *array)
{
    if (record->status != DRAPE_OK || box_volume(&array->whole) == 0 || array->planes == 0)
        return;
    assert(record->array_count < MOST_RECORD_ARRAYS);
    int *variable = &record->variables[record->array_count];
    record->array_count++;
    switch (record->pass) {
    case RECORD_MEASURE:
        measure(record, array);
        break;
    case RECORD_DEFINE:
        *variable = define(&record->writer, array);
        break;
    case RECORD_WRITE:
        record_note(record, write_planes(&record->writer, *variable, array));
        break;
    case RECORD_READ:
        record_note(record, read_planes(record, array));
        break;
    }
}

/* NOLINTNEXTLINE(readability-non-const-parameter): reading fills the numbers */
void record_list(Record *record, const char *name, double *numbers, int64_t count)
{
    const Box all = {.high = {count, 1, 1, 1}};
    const bool is_owner = record->comm == NULL || record->comm->rank == 0;
    const Box own = {.high = {is_owner ? count : 0, 1, 1, 1}};
    const RecordArray array = {
        .name = name, .axes = 1, .whole = all, .own = own, .held = all, .numbers = numbers, .planes = 1};
    record_array(record, &array);
}

#include "estimate/observations/part_file.h"

#include "base/core/memory.h"

#include <stdio.h>
#include <string.h>

static const RecordKind KIND = {"part", 1, "name a file that 'drape accumulate' wrote, or make it again"};

typedef struct Name {
    char text[64];
} Name;

static Name name_of(const char *owner, const char *field)
{
    Name name;
    snprintf(name.text, sizeof name.text, "%s_%s", owner, field);
    return name;
}

static void list_quantity(Record *record, const char *owner, Quantity *quantity)
{
    record_string(record, name_of(owner, "name").text, quantity->name, NAME_CAPACITY);
    record_string(record, name_of(owner, "units").text, quantity->units, NAME_CAPACITY);
    record_string(record, name_of(owner, "long_name").text, quantity->long_name, NAME_CAPACITY);
    record_string(record, name_of(owner, "standard_name").text, quantity->standard_name, NAME_CAPACITY);
}

static void list_system(Record *record, Crs *crs)
{
    crs->kind = (CrsKind)record_choice(record, "crs_kind", crs->kind, CRS_PROJECTED);
    record_flag(record, "crs_is_assumed", &crs->is_assumed);
    record_number(record, "crs_unit_metres", &crs->unit_metres);
    record_number(record, "crs_height_metres", &crs->vertical.unit_metres);
    record_number(record, "crs_semi_major_axis", &crs->semi_major_axis);
    record_number(record, "crs_inverse_flattening", &crs->inverse_flattening);
    record_number(record, "crs_prime_meridian", &crs->prime_meridian);
    record_string(record, "crs_name", crs->name, sizeof crs->name);
    record_string(record, "crs_code", crs->code, sizeof crs->code);
    record_string(record, "crs_parameters", crs->parameters, sizeof crs->parameters);
    record_string(record, "crs_wkt", crs->wkt, sizeof crs->wkt);
}

static void list_frame(Record *record, Frame *frame)
{
    char calendar[32];
    string_copy(calendar, sizeof calendar, calendar_name(frame->calendar));
    frame->count = record_choice(record, "axes", frame->count, MAX_AXES);
    record_flag(record, "timed", &frame->timed);
    record_flag(record, "dated", &frame->dated);
    record_string(record, "calendar", calendar, sizeof calendar);
    record_note(record, calendar_find(calendar, &frame->calendar));
    list_quantity(record, "value", &frame->value);
    list_system(record, &frame->crs);
}

static void list_axis(Record *record, PartHeader *header, int a)
{
    const char *name = frame_axis_name(&header->frame, a);
    Axis *axis = &header->space.axes[a];
    bool periodic = axis->periodic;
    const int degree = record_choice(record, name_of(name, "degree").text, axis->degree, MAX_DEGREE);
    const int64_t count = record_count(record, name_of(name, "spans").text, axis->spans, MAX_SPANS) + 1;
    record_flag(record, name_of(name, "periodic").text, &periodic);
    list_quantity(record, name, &header->frame.axes[a]);
    SCOPED_MEMORY double *breaks = NULL;
    if (!record_note(record, ALLOCATE(breaks, count)))
        return;
    if (record->pass != RECORD_READ)
        memcpy(breaks, axis->breaks, (size_t)count * sizeof *breaks);
    record_list(record, name_of(name, "breaks").text, breaks, count);
    if (record->pass == RECORD_READ && record->status == DRAPE_OK)
        record_note(record, error_locate(axis_create(axis, breaks, count, degree, periodic), "%s",
                                         record->file.path));
    header->box.high[a] = record_count(record, name_of(name, "end").text, header->box.high[a], axis->size);
    header->box.low[a] =
        record_count(record, name_of(name, "first").text, header->box.low[a], header->box.high[a]);
}

static void list_row_counts(Record *record, RowCounts *row_counts)
{
    row_counts->rows = record_count(record, "rows", row_counts->rows, ANY_COUNT);
    row_counts->points = record_count(record, "points", row_counts->points, ANY_COUNT);
    row_counts->missing = record_count(record, "missing", row_counts->missing, ANY_COUNT);
    row_counts->outside = record_count(record, "outside", row_counts->outside, ANY_COUNT);
    row_counts->filtered = record_count(record, "filtered", row_counts->filtered, ANY_COUNT);
}

static void list_header(Record *record, void *context)
{
    PartHeader *header = context;
    record_digest(record, "identity", &header->identity);
    record_digest(record, "digest", &header->digest);
    record_text(record, "options", &header->command_line);
    list_row_counts(record, &header->row_counts);
    list_frame(record, &header->frame);
    for (int a = 0; a < MAX_AXES; a++) {
        if (a < header->frame.count)
            list_axis(record, header, a);
        else
            header->box.high[a] = 1;
    }
    if (record->pass == RECORD_READ && record->status == DRAPE_OK && header->frame.count > 0) {
        header->space.count = header->frame.count;
        header->space.timed = header->frame.timed;
        record_note(record, space_complete(&header->space));
    }
    record_numbers(record, "low", header->low, header->frame.count + 1);
    record_numbers(record, "high", header->high, header->frame.count + 1);
    record_number(record, "offset", &header->offset);
    record_number(record, "weight_sum", &header->weight_sum);
    record_number(record, "value_sum", &header->value_sum);
    record_number(record, "squares", &header->squares);
    record_number(record, "common_weight", &header->common_weight);
    record_flag(record, "variance_is_known", &header->variance_is_known);
    header->rhs_count = record_count(record, "noise_count", header->rhs_count, INT_MAX);
}

typedef struct Part {
    PartHeader *header;
    PartialNormals *partial;
    double offset; /* of the sums */
} Part;

/* A stencil may reach farther than the data do, so the planes go by their distances. */
static void list_matrix(Record *record, RecordArray array, const Stencil *normal)
{
    const Space *space = normal->subdomain->space;
    int degrees[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++)
        degrees[a] = space->axes[a].degree;
    const Box distances = stencil_distances(degrees);
    SCOPED_MEMORY double **planes = NULL;
    if (!record_note(record, ALLOCATE(planes, box_volume(&distances))))
        return;
    for (Cursor d = box_points(&distances); d.valid; cursor_next(&d))
        planes[d.ordinal] = stencil_plane(normal, d.at);
    array.name = "normal";
    array.held = normal->subdomain->ghosted.box;
    array.plane_list = planes;
    array.planes = box_volume(&distances);
    record_array(record, &array);
}

static void list_noise(Record *record, RecordArray array, const PartHeader *header,
                       const PartialNormals *partial)
{
    SCOPED_MEMORY double **planes = NULL;
    if (!record_note(record, ALLOCATE(planes, header->rhs_count)))
        return;
    for (int64_t k = 0; k < min64(header->rhs_count, partial->rhs_count); k++)
        planes[k] = partial_normals_plane(partial, PLANE_RANDOM_RHS + k);
    array.name = "noise";
    array.plane_list = planes;
    array.planes = header->rhs_count;
    array.single_unit = sqrt(header->weight_sum / (double)header->row_counts.points);
    record_array(record, &array);
}

static void list_data_mask(Record *record, const DataMask *data_mask)
{
    const int64_t count = data_mask->words * data_mask->rows;
    SCOPED_MEMORY double *words = NULL;
    if (!record_note(record, ALLOCATE(words, count)))
        return;
    for (int64_t i = 0; i < count; i++)
        words[i] = data_mask->bits[i];
    record_list(record, "presence", words, count);
    for (int64_t i = 0; i < count; i++)
        data_mask->bits[i] |= words[i] > 0 && words[i] <= UINT32_MAX ? (uint32_t)words[i] : 0;
}

static void list_planes(Record *record, RecordArray array, const char *name, const PartialNormals *partial,
                        PartialPlane plane)
{
    array.name = name;
    array.numbers = partial_normals_plane(partial, plane);
    record_array(record, &array);
}

static void list_part(Record *record, void *context)
{
    const Part *part = context;
    const PartHeader *header = part->header;
    const PartialNormals *partial = part->partial;
    list_header(record, part->header);
    if (header->row_counts.points == 0)
        return;
    const Box *owned = &partial->normal.subdomain->ghosted.owned;
    RecordArray array = {.axes = header->frame.count,
                         .whole = header->box,
                         .own = *owned,
                         .held = *owned,
                         .planes = 1,
                         .adds = true};
    list_matrix(record, array, &partial->normal);
    list_planes(record, array, "right_side", partial, PLANE_RIGHT_SIDE);
    list_planes(record, array, "cell_points", partial, PLANE_POINTS);
    if (record->pass == RECORD_READ)
        memset(partial_normals_plane(partial, PLANE_WEIGHTS), 0, (size_t)box_volume(owned) * sizeof(double));
    list_planes(record, array, "weights", partial, PLANE_WEIGHTS);
    for (int64_t i = 0; i < box_volume(owned) && record->pass == RECORD_READ; i++)
        partial_normals_plane(partial, PLANE_RIGHT_SIDE)[i] +=
            (header->offset - part->offset) * partial_normals_plane(partial, PLANE_WEIGHTS)[i];
    list_noise(record, array, header, partial);
    list_data_mask(record, &partial->data_mask);
}

bool part_recognise(const char *path)
{
    return record_recognise(&KIND, path);
}

Status part_read_header(PartHeader *header, const char *path)
{
    return record_peek(&KIND, path, list_header, header);
}

Status part_write(PartHeader *header, PartialNormals *partial, const Comm *comm, const StagedFile *staged)
{
    return record_write(&KIND, comm, staged, list_part, &(Part){header, partial, header->offset});
}

Status part_add(const char *path, double offset, PartialNormals *partial)
{
    SCOPED(part_header_free) PartHeader header = {0};
    return record_read(&KIND, partial->normal.subdomain->comm, path, list_part,
                       &(Part){&header, partial, offset});
}

void part_header_free(PartHeader *header)
{
    text_free(&header->command_line);
    space_free(&header->space);
}

#include "estimate/observations/part_file.h"

#include "base/core/memory.h"
#include "normal/block/coupling_record.h"

#include <stdio.h>
#include <string.h>

/* A single spline is written in format 1, and a sum of terms in format 2. */
enum { FORMAT_OF_SUMS = 2 };

static const RecordKind KIND = {"part", FORMAT_OF_SUMS,
                                "name a file that 'drape accumulate' wrote, or make it again"};

typedef struct Name {
    char text[64];
} Name;

static Name name_of(const char *owner, const char *field)
{
    Name name;
    snprintf(name.text, sizeof name.text, "%s_%s", owner, field);
    return name;
}

static void list_direction(Record *record, const char *owner, Direction *direction)
{
    char name[8];
    string_copy(name, sizeof name, direction_name(*direction));
    record_optional_string(record, name_of(owner, "positive").text, name, sizeof name);
    *direction = direction_find(name);
}

static void list_vertical(Record *record, Vertical *vertical)
{
    record_optional_string(record, "vertical_datum", vertical->datum, sizeof vertical->datum);
    record_optional_string(record, "vertical_name", vertical->name, sizeof vertical->name);
    record_optional_string(record, "vertical_wkt", vertical->wkt, sizeof vertical->wkt);
    list_direction(record, "vertical", &vertical->direction);
    if (vertical_is_known(vertical))
        record_flag(record, "vertical_is_ellipsoidal", &vertical->is_ellipsoidal);
}

static void list_quantity(Record *record, const char *owner, Quantity *quantity)
{
    record_string(record, name_of(owner, "name").text, quantity->name, NAME_CAPACITY);
    record_string(record, name_of(owner, "units").text, quantity->units, NAME_CAPACITY);
    record_string(record, name_of(owner, "long_name").text, quantity->long_name, NAME_CAPACITY);
    record_string(record, name_of(owner, "standard_name").text, quantity->standard_name, NAME_CAPACITY);
    list_direction(record, owner, &quantity->direction);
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
    list_vertical(record, &crs->vertical);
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

static void list_knots(Record *record, const char *name, Axis *axis)
{
    bool periodic = axis->periodic;
    const int degree = record_choice(record, name_of(name, "degree").text, axis->degree, MAX_DEGREE);
    const int64_t count = record_count(record, name_of(name, "spans").text, axis->spans, MAX_SPANS) + 1;
    record_flag(record, name_of(name, "periodic").text, &periodic);
    SCOPED_MEMORY double *breaks = NULL;
    if (!record_note(record, ALLOCATE(breaks, count)))
        return;
    if (record->pass != RECORD_READ)
        memcpy(breaks, axis->breaks, (size_t)count * sizeof *breaks);
    record_list(record, name_of(name, "breaks").text, breaks, count);
    if (record->pass == RECORD_READ && record->status == DRAPE_OK)
        record_note(record, error_locate(axis_create(axis, breaks, count, degree, periodic), "%s",
                                         record->file.path));
}

static void list_axis(Record *record, PartHeader *header, int a)
{
    const char *name = frame_axis_name(&header->frame, a);
    Axis *axis = &header->space.axes[a];
    list_knots(record, name, axis);
    list_quantity(record, name, &header->frame.axes[a]);
    header->box.high[a] = record_count(record, name_of(name, "end").text, header->box.high[a], axis->size);
    header->box.low[a] =
        record_count(record, name_of(name, "first").text, header->box.low[a], header->box.high[a]);
}

/* What the items of a spline are called. Those of the first have no prefix. */
static Name name_in_term(int term, const char *field)
{
    Name name;
    if (term == 0)
        snprintf(name.text, sizeof name.text, "%s", field);
    else
        snprintf(name.text, sizeof name.text, "term%d_%s", term, field);
    return name;
}

static void list_term(Record *record, const PartHeader *header, int k, Term *term)
{
    const bool reads = record->pass == RECORD_READ;
    record_string(record, name_in_term(k, "name").text, term->name, sizeof term->name);
    term->multiplier = (Multiplier)record_choice(record, name_in_term(k, "multiplier").text, term->multiplier,
                                                 MULTIPLIER_SINE);
    term->weight = term->multiplier == MULTIPLIER_ONE ? -1 : 0;
    for (int a = 0; a < 2 && k > 0; a++)
        list_knots(record, name_in_term(k, frame_axis_name(&header->frame, a)).text, &term->space.axes[a]);
    if (!reads || record->status != DRAPE_OK)
        return;
    term->space.count = 2;
    record_note(record, k == 0 ? space_copy(&term->space, &header->space) : space_complete(&term->space));
}

static void list_terms(Record *record, PartHeader *header)
{
    Terms *terms = &header->terms;
    terms->count = record_choice(record, "terms", terms->count, MAX_TERMS);
    record_flag(record, "has_surface", &terms->has_surface);
    record_number(record, "epoch", &terms->epoch);
    for (int k = 0; k < terms->count; k++)
        list_term(record, header, k, &terms->items[k]);
}

static void list_row_counts(Record *record, RowCounts *row_counts)
{
    row_counts->rows = record_count(record, "rows", row_counts->rows, ANY_COUNT);
    row_counts->points = record_count(record, "points", row_counts->points, ANY_COUNT);
    row_counts->missing = record_count(record, "missing", row_counts->missing, ANY_COUNT);
    row_counts->outside = record_count(record, "outside", row_counts->outside, ANY_COUNT);
    row_counts->filtered = record_count(record, "filtered", row_counts->filtered, ANY_COUNT);
}

static void list_header_items(Record *record, void *context)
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
    if (record->format >= FORMAT_OF_SUMS)
        list_terms(record, header);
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

static void list_header(Record *record, void *context)
{
    record_checked(record, "header_checksum", list_header_items, context);
}

typedef struct Part {
    PartHeader *header;
    PartialNormals *partial;
    double offset; /* of the sums */
} Part;

/* A stencil may reach farther than the data do, so the planes go by their distances. */
static void list_matrix(Record *record, RecordArray array, const char *name, const Stencil *normal)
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
    array.name = name;
    array.held = normal->subdomain->ghosted.box;
    array.plane_list = planes;
    array.planes = box_volume(&distances);
    record_array(record, &array);
}

static void list_noise(Record *record, RecordArray array, int term, const PartHeader *header,
                       const PartialNormals *partial)
{
    const Name name = name_in_term(term, "noise");
    SCOPED_MEMORY double **planes = NULL;
    if (!record_note(record, ALLOCATE(planes, header->rhs_count)))
        return;
    for (int64_t k = 0; k < min64(header->rhs_count, partial->rhs_count); k++)
        planes[k] =
            span_in(partial->layout.terms[term], partial_normals_plane(partial, PLANE_RANDOM_RHS + k));
    array.name = name.text;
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

static void list_plane(Record *record, RecordArray array, int term, const char *field,
                       const PartialNormals *partial, PartialPlane plane)
{
    const Name name = name_in_term(term, field);
    array.name = name.text;
    array.numbers = span_in(partial->layout.terms[term], partial_normals_plane(partial, plane));
    record_array(record, &array);
}

/* The coefficients of a spline that overlap those of the first which the points reach. */
static Box reached_in_term(const PartHeader *header, int term)
{
    if (term == 0)
        return header->box;
    Box box = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < 2; a++) {
        const Axis *first = &header->space.axes[a];
        const Axis *own = &header->terms.items[term].space.axes[a];
        const Span last = coupling_overlap(first, own, max64(header->box.high[a] - 1 - first->degree, 0));
        box.low[a] =
            coupling_overlap(first, own, min64(header->box.low[a] + first->degree, first->size - 1)).start;
        box.high[a] = last.start + last.count;
    }
    return box;
}

static void list_spline(Record *record, const Part *part, int term)
{
    const PartialNormals *partial = part->partial;
    const Stencil *normal = term == 0 ? &partial->normal : &partial->sum->normals[term];
    const Box *owned = &normal->subdomain->ghosted.owned;
    const RecordArray array = {.axes = normal->subdomain->space->count,
                               .whole = reached_in_term(part->header, term),
                               .own = *owned,
                               .held = *owned,
                               .planes = 1,
                               .adds = true};
    list_matrix(record, array, name_in_term(term, "normal").text, normal);
    list_plane(record, array, term, "right_side", partial, PLANE_RIGHT_SIDE);
    if (term == 0)
        list_plane(record, array, term, "cell_points", partial, PLANE_POINTS);
    list_plane(record, array, term, "weights", partial, PLANE_WEIGHTS);
    list_noise(record, array, term, part->header, partial);
}

static void list_couplings(Record *record, const PartHeader *header, SumEquations *sum)
{
    const SplineBlock *splines = sum->design.splines;
    for (Coupling *coupling = sum->couplings; coupling < sum->couplings + sum->coupling_count; coupling++) {
        const int rows = (int)(coupling->rows - splines);
        const int columns = (int)(coupling->columns - splines);
        const Box reached = reached_in_term(header, columns);
        char name[32];
        snprintf(name, sizeof name, "term%d_with_%d", rows, columns);
        record_coupling(record, &(CouplingRecord){.name = name,
                                                  .coupling = coupling,
                                                  .first = splines->subdomain,
                                                  .rows = reached_in_term(header, rows),
                                                  .times = {reached.low[2], box_extent(&reached, 2)}});
    }
}

static void list_part(Record *record, void *context)
{
    const Part *part = context;
    const PartHeader *header = part->header;
    const PartialNormals *partial = part->partial;
    list_header(record, part->header);
    if (header->row_counts.points == 0)
        return;
    const bool reads = record->pass == RECORD_READ;
    double *weights = partial_normals_plane(partial, PLANE_WEIGHTS);
    if (reads)
        memset(weights, 0, (size_t)partial->layout.size * sizeof *weights);
    for (int k = 0; k < (partial->sum ? partial->sum->design.terms->count : 1) && record->status == DRAPE_OK;
         k++)
        list_spline(record, part, k);
    if (partial->sum && record->status == DRAPE_OK)
        list_couplings(record, header, partial->sum);
    for (int64_t i = 0; i < partial->layout.size && reads; i++)
        partial_normals_plane(partial, PLANE_RIGHT_SIDE)[i] += (header->offset - part->offset) * weights[i];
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
    const RecordKind kind = {KIND.name, header->terms.count > 0 ? FORMAT_OF_SUMS : 1, KIND.remedy};
    return record_write(&kind, comm, staged, list_part, &(Part){header, partial, header->offset});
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
    terms_free(&header->terms);
}

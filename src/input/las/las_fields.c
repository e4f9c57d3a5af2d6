#include "input/las/las_fields.h"

#include "base/core/little_endian.h"
#include "base/core/memory.h"

#include <inttypes.h>
#include <math.h>

static const int TYPE_BYTES[] = {1, 1, 2, 2, 4, 4, 8, 8, 4, 8};

/* A field of the legacy formats, 0 to 5, and of the later ones. A place of 0 means that it is absent. */
typedef struct StandardField {
    const char *name;
    LasField in_format[2];
} StandardField;

#define WHOLE(kind, at)                                                                                      \
    {                                                                                                        \
        .type = (kind), .place = (at)                                                                        \
    }
#define BITS(at, first, count)                                                                               \
    {                                                                                                        \
        .type = LAS_BITS, .place = (at), .shift = (first), .bits = (count)                                   \
    }

static const StandardField STANDARD_FIELDS[] = {
    {"intensity", {WHOLE(LAS_U16, 12), WHOLE(LAS_U16, 12)}},
    {"return", {BITS(14, 0, 3), BITS(14, 0, 4)}},
    {"returns", {BITS(14, 3, 3), BITS(14, 4, 4)}},
    {"class", {BITS(15, 0, 5), BITS(16, 0, 8)}},
    {"synthetic", {BITS(15, 5, 1), BITS(15, 0, 1)}},
    {"key_point", {BITS(15, 6, 1), BITS(15, 1, 1)}},
    {"withheld", {BITS(15, 7, 1), BITS(15, 2, 1)}},
    {"overlap", {{0}, BITS(15, 3, 1)}},
    {"channel", {{0}, BITS(15, 4, 2)}},
    {"scan_direction", {BITS(14, 6, 1), BITS(15, 6, 1)}},
    {"edge", {BITS(14, 7, 1), BITS(15, 7, 1)}},
    {"scan_angle", {WHOLE(LAS_I8, 16), {.type = LAS_I16, .place = 18, .scale = 0.006}}},
    {"user_data", {WHOLE(LAS_U8, 17), WHOLE(LAS_U8, 17)}},
    {"source_id", {WHOLE(LAS_U16, 18), WHOLE(LAS_U16, 20)}},
};

static const struct {
    int length;
    int time;
    int colours;
    int colour_count;
} POINT_FORMATS[] = {{20, 0, 0, 0},   {28, 20, 0, 0},  {26, 0, 20, 3}, {34, 20, 28, 3},
                     {57, 20, 0, 0},  {63, 20, 28, 3}, {30, 22, 0, 0}, {36, 22, 30, 3},
                     {38, 22, 30, 4}, {59, 22, 0, 0},  {67, 22, 30, 4}};

/* Where the parts of an extra field's description start, and the bits of its options. */
enum {
    AT_TYPE = 2,
    AT_OPTIONS = 3,
    AT_NAME = 4,
    AT_MISSING = 40,
    AT_SCALE = 112,
    AT_OFFSET = 136,
    DESCRIPTION_BYTES = 192
};
enum { HAS_MISSING = 1, HAS_SCALE = 8, HAS_OFFSET = 16, NAME_BYTES = 32, LAST_TYPE = 30 };

static Status add_field(LasFields *fields, Reader *reader, const char *name, const char *units,
                        LasField field)
{
    const int index = reader->column_count;
    if (index == MAX_COLUMNS)
        return REFUSE("%s: has over %d fields; drop some of its extra bytes", reader->path, MAX_COLUMNS);
    TRY(RESERVE(fields->items, fields->capacity, index + 1));
    TRY(RESERVE(reader->columns, fields->column_capacity, index + 1));
    fields->items[index] = field;
    Column *column = &reader->columns[reader->column_count++];
    *column = (Column){.is_single = field.type == LAS_F32 && field.scale == 1 && field.offset == 0,
                       .step = field.type < LAS_F32 ? field.scale : 0,
                       .origin = field.offset};
    string_copy(column->label, NAME_CAPACITY, name);
    string_copy(column->quantity.name, NAME_CAPACITY, name);
    string_copy(column->quantity.units, NAME_CAPACITY, units);
    return DRAPE_OK;
}

static Status add_plain_field(LasFields *fields, Reader *reader, const char *name, const char *units,
                              LasField field)
{
    field.missing = NAN;
    field.scale = field.scale != 0 ? field.scale : 1;
    return add_field(fields, reader, name, units, field);
}

static Status add_coordinates(LasFields *fields, const LasHeader *header, Reader *reader)
{
    static const char *const names[] = {"x", "y", "z"};
    static const Role roles[] = {ROLE_X, ROLE_Y, ROLE_VALUE};
    for (int a = 0; a < 3; a++) {
        const LasField field = {
            .type = LAS_I32, .place = 4 * (int64_t)a, .scale = header->scale[a], .offset = header->offset[a]};
        TRY(add_plain_field(fields, reader, names[a],
                            length_unit_name(a < 2 ? header->unit_metres : header->height_metres), field));
        reader->columns[a].declared_role = roles[a];
    }
    return DRAPE_OK;
}

static Status add_standard_fields(LasFields *fields, const LasHeader *header, Reader *reader)
{
    static const char *const colours[] = {"red", "green", "blue", "nir"};
    const int format = header->point_format;
    for (int i = 0; i < COUNT_OF(STANDARD_FIELDS); i++) {
        const char *name = STANDARD_FIELDS[i].name;
        LasField field = STANDARD_FIELDS[i].in_format[format >= 6];
        /* In version 1.0 the class has the whole byte. */
        if (header->minor_version == 0 && format < 6 && field.place == 15)
            field = field.shift == 0 ? (LasField)BITS(15, 0, 8) : (LasField){0};
        if (field.place > 0 && strcmp(name, "withheld") == 0)
            reader->withheld_column = reader->column_count;
        if (field.place > 0)
            TRY(add_plain_field(fields, reader, name, "", field));
        if (strcmp(name, "class") == 0)
            reader->columns[reader->column_count - 1].code = CODE_LIDAR_CLASSES;
    }
    if (POINT_FORMATS[format].time > 0) {
        const char *units = header->has_standard_time ? "seconds since 2011-09-14 01:46:40" : "s";
        TRY(add_plain_field(fields, reader, "gps_time", units,
                            (LasField)WHOLE(LAS_F64, POINT_FORMATS[format].time)));
        reader->columns[reader->column_count - 1].code =
            header->has_standard_time ? CODE_NONE : CODE_WEEK_SECONDS;
    }
    for (int c = 0; c < POINT_FORMATS[format].colour_count && c < COUNT_OF(colours); c++)
        TRY(add_plain_field(fields, reader, colours[c], "",
                            (LasField)WHOLE(LAS_U16, POINT_FORMATS[format].colours + 2 * c)));
    return DRAPE_OK;
}

/* The description holds a marker of missing values in the widest type of its kind. */
static double read_marker(const char *at, LasType type)
{
    if (type >= LAS_F32)
        return type == LAS_F32 && fabs(load_double(at)) < 0x1p128 ? (double)(float)load_double(at)
                                                                  : load_double(at);
    return type % 2 == 0 ? (double)load_u64(at) : (double)(int64_t)load_u64(at);
}

/* Types above 10 are pairs and triples, whose members get a number after the name. */
static Status add_extra_field(LasFields *fields, Reader *reader, const char *description, int64_t *place)
{
    const int code = (unsigned char)description[AT_TYPE];
    const int options = (unsigned char)description[AT_OPTIONS];
    const int64_t members = (code + 9) / 10;
    *place += code == 0 ? options : 0;
    for (int64_t m = 0; m < members; m++) {
        const LasType type = (LasType)((code - 1) % 10);
        const LasField field = {
            .type = type,
            .place = *place,
            .missing =
                options & HAS_MISSING ? read_marker(description + AT_MISSING + 8 * m, type) : (double)NAN,
            .scale = options & HAS_SCALE ? load_double(description + AT_SCALE + 8 * m) : 1,
            .offset = options & HAS_OFFSET ? load_double(description + AT_OFFSET + 8 * m) : 0};
        SCOPED(text_free) Text name = {0};
        text_add_decoded(&name, description + AT_NAME,
                         description + AT_NAME + strnlen(description + AT_NAME, NAME_BYTES));
        if (members > 1)
            text_add(&name, "_%" PRId64, m + 1);
        TRY(add_field(fields, reader, text_string(&name), "", field));
        *place += TYPE_BYTES[type];
    }
    return DRAPE_OK;
}

Status las_fields_list(LasFields *fields, const LasHeader *header, Reader *reader)
{
    int64_t place = POINT_FORMATS[header->point_format].length;
    if (header->record_length < place) {
        return REFUSE("%s: its points have %" PRId64 " bytes, and format %d needs %" PRId64
                      "; the file is damaged, so fetch or make it again",
                      reader->path, header->record_length, header->point_format, place);
    }
    TRY(add_coordinates(fields, header, reader));
    TRY(add_standard_fields(fields, header, reader));
    /* Tools that strip the extra bytes often leave their description, so what has no room is passed over. */
    for (int64_t at = 0; at + DESCRIPTION_BYTES <= header->extra_bytes.length; at += DESCRIPTION_BYTES) {
        const char *description = header->extra_bytes.data + at;
        const int known = reader->column_count;
        if ((unsigned char)description[AT_TYPE] > LAST_TYPE)
            break;
        TRY(add_extra_field(fields, reader, description, &place));
        reader->column_count = place > header->record_length ? known : reader->column_count;
    }
    return DRAPE_OK;
}

static inline double load_field(const LasField *field, const char *at)
{
    switch (field->type) {
    case LAS_U8:
        return (unsigned char)*at;
    case LAS_I8:
        return (signed char)*at;
    case LAS_U16:
        return load_u16(at);
    case LAS_I16:
        return (int16_t)load_u16(at);
    case LAS_U32:
        return load_u32(at);
    case LAS_I32:
        return (int32_t)load_u32(at);
    case LAS_U64:
        return (double)load_u64(at);
    case LAS_I64:
        return (double)(int64_t)load_u64(at);
    case LAS_F32:
        return load_float(at);
    case LAS_F64:
        return load_double(at);
    default:
        return (unsigned char)*at >> field->shift & ((1 << field->bits) - 1);
    }
}

void las_field_decode(const LasField *field, const char *records, int64_t record_length, int64_t count,
                      double *numbers)
{
    const LasField own = *field;
    for (int64_t i = 0; i < count; i++) {
        const double stored = load_field(&own, records + i * record_length + own.place);
        numbers[i] = stored == own.missing ? (double)NAN : stored * own.scale + own.offset;
    }
}

#include "input/parquet/parquet_table.h"

#include "base/core/memory.h"
#include "input/parquet/wkb.h"

#include <jansson.h>
#include <string.h>

enum { SAMPLED_ROWS = 1024 };

static const char *const AXES[POINT_PARTS] = {"x", "y", "z"};

/* The primary geometry column. */
typedef struct Geometry {
    json_t *metadata;
    const char *name;
    const json_t *description; /* NULL unless the file is GeoParquet */
    ParquetColumn parts[POINT_PARTS];
} Geometry;

static void geometry_free(Geometry *geometry)
{
    json_decref(geometry->metadata);
}

ParquetCell parquet_next_cell(const char **at)
{
    ParquetCell cell = {.start = *at + sizeof cell.length};
    memcpy(&cell.length, *at, sizeof cell.length);
    *at = cell.start + cell.length;
    return cell;
}

static Status list_leaves(ParquetTable *table)
{
    const Text *answer = &table->decoder.answer;
    TRY(decoder_ask(&table->decoder, (DecoderRequest){.verb = PARQUET_LEAVES}));
    table->leaf_count = (int)(answer->length / (int64_t)sizeof *table->leaves);
    TRY(ALLOCATE(table->leaves, table->leaf_count));
    memcpy(table->leaves, text_string(answer), (size_t)answer->length);
    return DRAPE_OK;
}

/* `member` may be NULL. */
static int find_leaf(const ParquetTable *table, const char *name, const char *member)
{
    SCOPED(text_free) Text path = {0};
    text_add(&path, "%s%s%s", name ? name : "", member ? "." : "", member ? member : "");
    for (int leaf = 0; leaf < table->leaf_count; leaf++) {
        const ParquetLeaf *candidate = &table->leaves[leaf];
        if (candidate->kind != LEAF_UNREAD && strcmp(candidate->path, text_string(&path)) == 0)
            return leaf;
    }
    return NO_LEAF;
}

/* The first cell that is not empty, if there is one near the top. */
static Status take_sample(ParquetTable *table, int leaf, Text *sample)
{
    const Text *answer = &table->decoder.answer;
    const DecoderRequest request = {.verb = PARQUET_READ, .subject = leaf, .count = SAMPLED_ROWS};
    TRY(decoder_ask(&table->decoder, request));
    const char *at = text_string(answer);
    for (const char *end = at + answer->length; at < end && sample->length == 0;) {
        const ParquetCell cell = parquet_next_cell(&at);
        text_add_bytes(sample, cell.start, cell.length);
    }
    return sample->status;
}

static Status find_geometry(ParquetTable *table, Geometry *geometry)
{
    TRY(decoder_ask(&table->decoder, (DecoderRequest){.verb = PARQUET_GEO}));
    const Text *answer = &table->decoder.answer;
    geometry->metadata = json_loads(text_string(answer), 0, NULL);
    if (answer->length > 0 && geometry->metadata == NULL)
        return REFUSE("%s: its GeoParquet metadata are not JSON; fetch or make it again",
                      table->decoder.name);
    geometry->name = json_string_value(json_object_get(geometry->metadata, "primary_column"));
    for (int leaf = 0; leaf < table->leaf_count && geometry->name == NULL; leaf++) {
        const ParquetLeaf *candidate = &table->leaves[leaf];
        if (candidate->kind == LEAF_GEOMETRY ||
            (candidate->kind == LEAF_BYTES && string_is_one_of(candidate->path, "geometry|geom")))
            geometry->name = candidate->path;
    }
    if (geometry->name)
        geometry->description =
            json_object_get(json_object_get(geometry->metadata, "columns"), geometry->name);
    return DRAPE_OK;
}

/* GeoArrow's encoding: a structure of x, y and z. */
static void find_separate_parts(ParquetTable *table, Geometry *geometry)
{
    int parts = 0;
    for (; parts < POINT_PARTS; parts++) {
        const int leaf = find_leaf(table, geometry->name, AXES[parts]);
        if (leaf == NO_LEAF || table->leaves[leaf].kind >= LEAF_DATES)
            break;
        geometry->parts[parts] = (ParquetColumn){.leaf = leaf, .bounds = {leaf, leaf}};
    }
    table->point_parts = parts >= 2 ? parts : 0;
}

static bool lists_type(const Geometry *geometry, const char *names)
{
    const json_t *types = json_object_get(geometry->description, "geometry_types");
    for (size_t i = 0; i < json_array_size(types); i++) {
        const char *type = json_string_value(json_array_get(types, i));
        if (type && string_is_one_of(type, names))
            return true;
    }
    return false;
}

/* The column of a covering box that holds one of its edges, such as xmin; else `otherwise`. */
static int find_edge(const ParquetTable *table, const Geometry *geometry, int part, int end, int otherwise)
{
    static const char *const edges[POINT_PARTS][2] = {{"xmin", "xmax"}, {"ymin", "ymax"}, {"zmin", "zmax"}};
    const json_t *box = json_object_get(json_object_get(geometry->description, "covering"), "bbox");
    const json_t *path = json_object_get(box, edges[part][end]);
    const int leaf = find_leaf(table, json_string_value(json_array_get(path, 0)),
                               json_string_value(json_array_get(path, 1)));
    return path && leaf != NO_LEAF ? leaf : otherwise;
}

static Status find_parts(ParquetTable *table, Geometry *geometry)
{
    const int leaf = find_leaf(table, geometry->name, NULL);
    if (leaf == NO_LEAF || table->leaves[leaf].kind < LEAF_BYTES) {
        find_separate_parts(table, geometry);
        return DRAPE_OK;
    }
    SCOPED(text_free) Text sample = {0};
    double point[POINT_PARTS];
    TRY(take_sample(table, leaf, &sample));
    table->point_parts = wkb_read_point(text_string(&sample), sample.length, point);
    if (lists_type(geometry, "Point Z|Point ZM"))
        table->point_parts = POINT_PARTS;
    for (int part = 0; part < POINT_PARTS; part++) {
        geometry->parts[part] = (ParquetColumn){.leaf = leaf, .part = part};
        for (int end = 0; end < 2; end++)
            geometry->parts[part].bounds[end] = find_edge(table, geometry, part, end, leaf);
    }
    return DRAPE_OK;
}

/* GeoParquet gives PROJJSON, which an older PROJ may know only by its code. No key means WGS 84, and a null
 * an unknown system. */
static void define_system(const json_t *crs, Text *definition)
{
    if (crs == NULL || json_is_string(crs))
        text_add(definition, "%s", crs ? json_string_value(crs) : WGS_84);
    if (!json_is_object(crs))
        return;
    SCOPED_MEMORY char *projjson = json_dumps(crs, JSON_COMPACT);
    const char *authority = NULL;
    json_int_t code = 0;
    json_t *id = json_object_get(crs, "id");
    if (json_unpack(id, "{sssI}", "authority", &authority, "code", &code) == 0)
        text_add(definition, "%s:%lld%c", authority, (long long)code, CRS_OR_ELSE);
    text_add(definition, "%s", projjson ? projjson : "");
}

static Status find_system(ParquetTable *table, const Geometry *geometry)
{
    const int leaf = geometry->parts[POINT_X].leaf;
    if (geometry->description) {
        define_system(json_object_get(geometry->description, "crs"), &table->crs);
    } else if (table->leaves[leaf].kind == LEAF_GEOMETRY) {
        TRY(decoder_ask(&table->decoder, (DecoderRequest){.verb = PARQUET_CRS, .subject = leaf}));
        text_add(&table->crs, "%s", text_string(&table->decoder.answer));
    }
    return table->crs.status;
}

static bool serves_point(const ParquetTable *table, int leaf)
{
    for (const ParquetColumn *part = table->columns; part < table->columns + table->point_parts; part++)
        if (leaf == part->leaf || leaf == part->bounds[0] || leaf == part->bounds[1])
            return true;
    return false;
}

static Status add_column(ParquetTable *table, Reader *reader, int leaf)
{
    const LeafKind kind = table->leaves[leaf].kind;
    if (kind == LEAF_UNREAD || kind > LEAF_TEXT || serves_point(table, leaf))
        return DRAPE_OK;
    static const ColumnKind kinds[LEAF_TEXT + 1] = {[LEAF_DATES] = COLUMN_DATES, [LEAF_TEXT] = COLUMN_TEXT};
    const char *name = table->leaves[leaf].path;
    SCOPED(text_free) Text sample = {0};
    if (kind == LEAF_TEXT && typed_table_names_time(name))
        TRY(take_sample(table, leaf, &sample));
    table->columns[reader->column_count] = (ParquetColumn){.leaf = leaf, .bounds = {leaf, leaf}};
    typed_table_add(reader, name, kinds[kind], kind == LEAF_SINGLES, text_string(&sample));
    return DRAPE_OK;
}

Status parquet_table_open(ParquetTable *table, Reader *reader)
{
    SCOPED(geometry_free) Geometry geometry = {0};
    TRY(decoder_open(&table->decoder, &PARQUET_DECODER, reader->local_path, reader->path));
    TRY(list_leaves(table));
    TRY(find_geometry(table, &geometry));
    if (geometry.name)
        TRY(find_parts(table, &geometry));
    if (table->point_parts > 0)
        TRY(find_system(table, &geometry));
    TRY(typed_table_start(reader, table->point_parts, table->leaf_count));
    TRY(ALLOCATE(table->columns, POINT_PARTS + table->leaf_count));
    memcpy(table->columns, geometry.parts, sizeof geometry.parts);
    for (int leaf = 0; leaf < table->leaf_count; leaf++)
        TRY(add_column(table, reader, leaf));
    if (reader->column_count == 0)
        return REFUSE("%s: has no column of numbers, nor of points; check how it was made", reader->path);
    return DRAPE_OK;
}

void parquet_table_free(ParquetTable *table)
{
    decoder_free(&table->decoder);
    free(table->leaves);
    free(table->columns);
    text_free(&table->crs);
}

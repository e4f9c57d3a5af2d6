/* Declared in shape_file.h. */
#include "input/shape/shape_file.h"

#include "base/core/memory.h"
#include "base/io/text_document.h"
#include "input/shape/shape_table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

typedef struct OutlineParser {
    Shapes *shapes;
    ShapeTable table;
    const char *field;
    bool in_degrees;
    bool has_records; /* OGR's GMT format, where only a record of attributes starts a feature */
    int name_field;
    Text words; /* of the line under way, or the name in it */

    /* The ring under way. */
    Text name;
    bool has_record;
    bool is_hole;
    double *points;
    int64_t count;
    int64_t capacity;
} OutlineParser;

static void parser_free(OutlineParser *parser)
{
    text_free(&parser->name);
    text_free(&parser->words);
    free(parser->points);
}

static Status add_point(OutlineParser *parser, double x, double y)
{
    TRY(RESERVE(parser->points, parser->capacity, 2 * parser->count + 2));
    parser->points[2 * parser->count] = x;
    parser->points[2 * parser->count++ + 1] = y;
    return DRAPE_OK;
}

/* As in GMT an edge goes the shorter way, unless it spans the globe.
 * A ring round it holds the nearer pole. */
static Status unwrap_longitudes(OutlineParser *parser)
{
    TRY(add_point(parser, parser->points[0], parser->points[1]));
    double *points = parser->points;
    double turn = 0;
    double latitudes = 0;
    for (int64_t i = 1; i < parser->count; i++) {
        const double step = points[2 * i] + turn - points[2 * i - 2];
        /* From one side of the globe to the other is no step at all, if the ring got there by short ones. */
        const bool is_seam = i + 1 == parser->count && parser->count > 6 && fabs(points[2 * i + 1]) < 90;
        if (fabs(step) > 180 && (fabs(step) != 360 || is_seam))
            turn += remainder(step, 360) - step;
        points[2 * i] += turn;
        latitudes += points[2 * i + 1];
    }
    if (fabs(turn) < 180)
        return DRAPE_OK;
    const double start = points[0];
    TRY(add_point(parser, start + turn, copysign(90, latitudes)));
    return add_point(parser, start, copysign(90, latitudes));
}

static bool continues_feature(const OutlineParser *parser)
{
    const Words *names = &parser->shapes->names;
    return names->count > 0 &&
           (parser->is_hole || (parser->has_records && !parser->has_record) ||
            (parser->name.length > 0 && strcmp(parser->name.data, names->items[names->count - 1]) == 0));
}

static Status end_ring(OutlineParser *parser)
{
    if (parser->count == 0)
        return DRAPE_OK;
    if (parser->count < 3)
        return REFUSE("the polygon that ends here has fewer than 3 corners; add some, or remove the empty "
                      "line, '>' or change of name that ends it");
    if (parser->in_degrees)
        TRY(unwrap_longitudes(parser));
    if (!continues_feature(parser))
        TRY(shapes_add(parser->shapes, text_string(&parser->name)));
    TRY(shape_add_ring(shapes_last(parser->shapes), parser->points, parser->count, parser->is_hole));
    text_clear(&parser->name);
    parser->count = 0;
    parser->is_hole = false;
    parser->has_record = false;
    return DRAPE_OK;
}

/* Up to the closing quote, or else to one of the `ends`. */
static void add_word(Text *text, const char *word, const char *ends)
{
    const bool is_quoted = *word == '"';
    text_add_bytes(text, word + is_quoted, (int64_t)strcspn(word + is_quoted, is_quoted ? "\"" : ends));
}

/* "> -Lname -Ph", or "> name". */
static void read_segment_header(OutlineParser *parser, const char *header)
{
    const char *label = strstr(header, "-L");
    parser->is_hole = strncmp(header, "-Ph", 3) == 0 || strstr(header, " -Ph") != NULL;
    text_clear(&parser->name);
    if (label && (label == header || label[-1] == ' '))
        add_word(&parser->name, label + 2, " ");
    else if (*header != '-')
        add_word(&parser->name, header, "");
}

static Status find_name_field(OutlineParser *parser, const char *list)
{
    SCOPED(words_free) Words fields = {0};
    TRY(words_split(&fields, list, '|'));
    for (int i = 0; i < fields.count; i++)
        if (strcasecmp(string_unquote(fields.items[i]), parser->field ? parser->field : "name") == 0)
            parser->name_field = i;
    return DRAPE_OK;
}

static Status read_record(OutlineParser *parser, const char *list)
{
    SCOPED(words_free) Words fields = {0};
    TRY(words_split(&fields, list, '|'));
    parser->has_records = true;
    parser->has_record = true;
    if (parser->name_field >= 0 && parser->name_field < fields.count) {
        text_clear(&parser->name);
        add_word(&parser->name, fields.items[parser->name_field], "");
    }
    return DRAPE_OK;
}

/* The directives of OGR's GMT format. */
static Status read_comment(OutlineParser *parser, const char *comment)
{
    Text *crs = &parser->shapes->crs;
    if (strncmp(comment, "@J", 2) == 0 && crs->length == 0 && (comment[2] == 'e' || comment[2] == 'p')) {
        add_word(crs, comment + 3, " ");
        Crs system;
        TRY(crs_describe(text_string(crs), (CrsUse){0}, &system));
        parser->in_degrees = system.kind != CRS_PROJECTED;
    }
    parser->is_hole = parser->is_hole || strcmp(comment, "@H") == 0;
    if (strncmp(comment, "@N", 2) == 0)
        return find_name_field(parser, comment + 2);
    return strncmp(comment, "@D", 2) == 0 ? read_record(parser, comment + 2) : DRAPE_OK;
}

/* As a string without the blanks round it. */
static const char *copy_words(OutlineParser *parser, const char *start)
{
    text_clear(&parser->words);
    text_add_decoded(&parser->words, start, line_end(start));
    return parser->words.length > 0 ? string_trim(parser->words.data) : "";
}

static Status read_remark(OutlineParser *parser, const char *remark)
{
    if (*remark == '#' || *remark == '%')
        return read_comment(parser, copy_words(parser, remark + 1));
    if (*remark == '>' || is_line_end(*remark))
        TRY(end_ring(parser));
    if (*remark == '>')
        read_segment_header(parser, copy_words(parser, remark + 1));
    return DRAPE_OK;
}

/* A new name in their column starts a new polygon. */
static Status follow_names(OutlineParser *parser, const char *line)
{
    const Field field = shape_table_name(&parser->table, line);
    Text *name = &parser->words;
    text_clear(name);
    field_add_text(&field, name);
    if (name->length == 0 || strcmp(name->data, text_string(&parser->name)) == 0)
        return name->status;
    TRY(end_ring(parser));
    text_clear(&parser->name);
    text_add(&parser->name, "%s", name->data);
    return parser->name.status;
}

static Status read_line(OutlineParser *parser, const char *line, bool may_be_title)
{
    const int *columns = parser->table.columns;
    double corner[2];
    if (line_is_remark(line))
        return read_remark(parser, skip_padding(line, BLANKS));
    const ShapeRow row = shape_table_read(&parser->table, line, corner);
    if (row == SHAPE_GAP)
        return end_ring(parser);
    if (row == SHAPE_UNREADABLE && may_be_title && parser->count == 0)
        return DRAPE_OK;
    if (row == SHAPE_UNREADABLE) {
        return REFUSE("'%.40s' has no x and y in columns %d and %d; mend the line, or put '>' before it",
                      copy_words(parser, line), columns[0] + 1, columns[1] + 1);
    }
    TRY(follow_names(parser, line));
    return add_point(parser, corner[0], corner[1]);
}

/* Python's csv module ends its lines with CR CR LF on Windows, which is no empty line. */
static const char *next_line(const char *line)
{
    const char *end = line_end(line);
    return after_line_end(end + (strncmp(end, "\r\r\n", 3) == 0));
}

Status shapes_read_text(Shapes *shapes, const ShapeRequest *request, const TextFile *file,
                        const Text *content)
{
    SCOPED(parser_free)
    OutlineParser parser = {
        .shapes = shapes, .field = request->field, .in_degrees = request->in_degrees, .name_field = -1};
    TRY(shape_table_detect(&parser.table, request, file, content));
    Status status = DRAPE_OK;
    int number = 0;
    for (const char *line = content->data; status == DRAPE_OK && line < content->data + content->length;
         line = next_line(line)) {
        status = read_line(&parser, line, line - content->data < parser.table.data_start);
        number++;
    }
    TRY(error_locate(status == DRAPE_OK ? end_ring(&parser) : status, "%s, line %d", request->path, number));
    if (request->field && parser.name_field < 0 && parser.table.name_column == NO_COLUMN)
        return REFUSE("%s: has no field '%s'; leave out --mask-name", request->path, request->field);
    return DRAPE_OK;
}

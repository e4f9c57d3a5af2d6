/* Declared in shape_file.h. */
#include "input/shape_file.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/text_document.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"

typedef struct Outliner {
    Shapes *shapes;
    const char *field;
    bool in_degrees;
    bool is_swapped;  /* y comes first */
    bool has_records; /* OGR's GMT format, where only a record of attributes starts a feature */
    int name_field;
    bool has_started;

    /* The ring under way. */
    Text name;
    bool has_record;
    bool is_hole;
    double *points;
    int64_t count;
    int64_t capacity;
} Outliner;

static void outliner_free(Outliner *outliner)
{
    text_free(&outliner->name);
    free(outliner->points);
}

static Status add_point(Outliner *outliner, double x, double y)
{
    TRY(RESERVE(outliner->points, outliner->capacity, 2 * outliner->count + 2));
    outliner->points[2 * outliner->count] = x;
    outliner->points[2 * outliner->count++ + 1] = y;
    return DRAPE_OK;
}

/* As in GMT an edge goes the shorter way, unless it spans the globe. A ring round it holds the nearer pole.
 */
static Status unwrap_longitudes(Outliner *outliner)
{
    TRY(add_point(outliner, outliner->points[0], outliner->points[1]));
    double *points = outliner->points;
    double turn = 0;
    double latitudes = 0;
    for (int64_t i = 1; i < outliner->count; i++) {
        const double step = points[2 * i] + turn - points[2 * i - 2];
        /* From one side of the globe to the other is no step at all, if the ring got there by short ones. */
        const bool is_seam = i + 1 == outliner->count && outliner->count > 6 && fabs(points[2 * i + 1]) < 90;
        if (fabs(step) > 180 && (fabs(step) != 360 || is_seam))
            turn += remainder(step, 360) - step;
        points[2 * i] += turn;
        latitudes += points[2 * i + 1];
    }
    if (fabs(turn) < 180)
        return DRAPE_OK;
    const double start = points[0];
    TRY(add_point(outliner, start + turn, copysign(90, latitudes)));
    return add_point(outliner, start, copysign(90, latitudes));
}

static bool continues_feature(const Outliner *outliner)
{
    const Words *names = &outliner->shapes->names;
    return names->count > 0 &&
           (outliner->is_hole || (outliner->has_records && !outliner->has_record) ||
            (outliner->name.length > 0 && strcmp(outliner->name.data, names->items[names->count - 1]) == 0));
}

static Status end_ring(Outliner *outliner)
{
    if (outliner->count == 0)
        return DRAPE_OK;
    if (outliner->count < 3)
        return REFUSE("the polygon that ends here has fewer than 3 corners; mend it");
    if (outliner->in_degrees)
        TRY(unwrap_longitudes(outliner));
    if (!continues_feature(outliner))
        TRY(shapes_add(outliner->shapes, text_string(&outliner->name)));
    TRY(shape_add_ring(shapes_last(outliner->shapes), outliner->points, outliner->count, outliner->is_hole));
    text_clear(&outliner->name);
    outliner->count = 0;
    outliner->is_hole = outliner->has_record = false;
    return DRAPE_OK;
}

/* Up to the closing quote, or else to one of the `ends`. */
static void add_word(Text *text, const char *word, const char *ends)
{
    const bool is_quoted = *word == '"';
    text_add_bytes(text, word + is_quoted, (int64_t)strcspn(word + is_quoted, is_quoted ? "\"" : ends));
}

/* "> -Lname -Ph", or "> name". */
static void read_segment_header(Outliner *outliner, const char *header)
{
    const char *label = strstr(header, "-L");
    outliner->is_hole = strstr(header, "-Ph") != NULL;
    text_clear(&outliner->name);
    if (label && (label == header || label[-1] == ' ' || label[-1] == '\t'))
        add_word(&outliner->name, label + 2, BLANKS);
    else if (*header != '-')
        add_word(&outliner->name, header, "");
}

static Status find_name_field(Outliner *outliner, const char *list)
{
    SCOPED(words_free) Words fields = {0};
    TRY(words_split(&fields, list, '|'));
    for (int i = 0; i < fields.count; i++)
        if (strcasecmp(string_unquote(fields.items[i]), outliner->field ? outliner->field : "name") == 0)
            outliner->name_field = i;
    return DRAPE_OK;
}

static Status read_record(Outliner *outliner, const char *list)
{
    SCOPED(words_free) Words fields = {0};
    TRY(words_split(&fields, list, '|'));
    outliner->has_records = outliner->has_record = true;
    if (outliner->name_field >= 0 && outliner->name_field < fields.count) {
        text_clear(&outliner->name);
        add_word(&outliner->name, fields.items[outliner->name_field], "");
    }
    return DRAPE_OK;
}

/* The directives of OGR's GMT format. */
static Status read_comment(Outliner *outliner, const char *comment)
{
    Text *crs = &outliner->shapes->crs;
    if (strncmp(comment, "@J", 2) == 0 && crs->length == 0 && (comment[2] == 'e' || comment[2] == 'p')) {
        add_word(crs, comment + 3, BLANKS);
        Crs system;
        TRY(crs_describe(text_string(crs), (CrsUse){0}, &system));
        outliner->in_degrees = system.kind != CRS_PROJECTED;
    }
    outliner->is_hole = outliner->is_hole || strcmp(comment, "@H") == 0;
    if (strncmp(comment, "@N", 2) == 0)
        return find_name_field(outliner, comment + 2);
    return strncmp(comment, "@D", 2) == 0 ? read_record(outliner, comment + 2) : DRAPE_OK;
}

/* A comma is a decimal mark where something else parts the numbers. */
static char decimal_mark(const char *line)
{
    const char *first_end = line + strspn(line, "+-0123456789,");
    const bool has_second =
        strchr(BLANKS ";", *first_end) && *first_end != '\0' && first_end > line && first_end[-1] != ',';
    return has_second && !strchr(line, '.') && first_end[strspn(first_end, BLANKS)] != ',' ? ',' : '.';
}

static bool scan_point(const char *line, double point[2])
{
    const char mark = decimal_mark(line);
    for (int a = 0; a < 2; a++) {
        line = number_scan(line + (*line == '"'), mark, &point[a]);
        if (line == NULL || !strchr(BLANKS ",;\"", *line))
            return false;
        line += *line == '"';
        line += strspn(line, BLANKS);
        line += *line == ',' || *line == ';';
        line += strspn(line, BLANKS);
    }
    return isfinite(point[0]) && isfinite(point[1]);
}

static Status read_line(Outliner *outliner, const char *line)
{
    double point[2];
    if (*line == '#' || *line == '%')
        return read_comment(outliner, line + 1 + strspn(line + 1, BLANKS));
    if (*line == '>' || *line == '\0' || strncasecmp(line, "nan", 3) == 0) {
        TRY(end_ring(outliner));
        if (*line == '>')
            read_segment_header(outliner, line + 1 + strspn(line + 1, BLANKS));
        return DRAPE_OK;
    }
    if (scan_point(line, point)) {
        outliner->has_started = true;
        return add_point(outliner, point[outliner->is_swapped], point[!outliner->is_swapped]);
    }
    if (outliner->has_started)
        return REFUSE("'%.40s' does not start with x and y; mend the line, or put '>' before it", line);
    line += *line == '"';
    outliner->is_swapped = strncasecmp(line, "lat", 3) == 0 || strncasecmp(line, "northing", 8) == 0 ||
                           ((*line | 0x20) == 'y' && strchr(BLANKS ",;\"", line[1]));
    return DRAPE_OK;
}

Status shapes_read_text(Shapes *shapes, const ShapeRequest *request)
{
    SCOPED(document_free) Document document = {0};
    SCOPED(outliner_free)
    Outliner outliner = {
        .shapes = shapes, .field = request->field, .in_degrees = request->in_degrees, .name_field = -1};
    TRY(document_read(&document, request->path, "outline"));
    Status status = DRAPE_OK;
    for (char *line = NULL; status == DRAPE_OK && (line = document_next_line(&document)) != NULL;)
        status = read_line(&outliner, string_trim(line));
    TRY(error_locate(status == DRAPE_OK ? end_ring(&outliner) : status, "%s, line %d", request->path,
                     document.line));
    if (request->field && outliner.name_field < 0)
        return REFUSE("%s: has no field '%s'; leave out --mask-name", request->path, request->field);
    return DRAPE_OK;
}

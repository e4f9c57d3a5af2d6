#include "output/file/pieces_file.h"

#include "base/core/log.h"
#include "output/file/json.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

static const double MOST_BYTES = 1 << 30;

/* ---- Writing ---- */

static json_t *describe_quantity(const Quantity *quantity)
{
    return json_pack("{sososo}", "name", json_name(quantity->name), "long_name",
                     json_name(quantity->long_name), "units", json_name(quantity->units));
}

static json_t *describe_axis(const Frame *frame)
{
    json_t *axis = describe_quantity(&frame->axes[0]);
    json_object_set_new(axis, "time", json_boolean(frame->timed));
    json_object_set_new(axis, "calendar", json_name(frame->dated ? calendar_name(frame->calendar) : ""));
    return axis;
}

static json_t *describe_polynomial(const Pieces *pieces, int64_t piece, int component)
{
    json_t *numbers = json_array();
    for (int j = 0; j <= pieces->degree; j++)
        json_array_append_new(numbers, json_figure(pieces_polynomial(pieces, piece, component)[j]));
    return numbers;
}

/* One list for a function, and a list of them for a curve. */
static json_t *describe_coefficients(const Pieces *pieces, int64_t piece)
{
    if (pieces->components == 1)
        return describe_polynomial(pieces, piece, 0);
    json_t *lists = json_array();
    for (int k = 0; k < pieces->components; k++)
        json_array_append_new(lists, describe_polynomial(pieces, piece, k));
    return lists;
}

static json_t *describe_piece(const Pieces *pieces, int64_t piece)
{
    return json_pack("{sfsfso}", "from", pieces->breaks[piece], "to", pieces->breaks[piece + 1],
                     "coefficients", describe_coefficients(pieces, piece));
}

Status pieces_file_format(const Pieces *pieces, const Frame *frame, Text *text)
{
    json_t *list = json_array();
    for (int64_t piece = 0; piece < pieces->count; piece++)
        json_array_append_new(list, describe_piece(pieces, piece));
    return json_finish(json_pack("{sssisbsbsososo}", "form", FORM_NAMES[pieces->form], "degree",
                                 pieces->degree, "local", pieces->is_local, "periodic", pieces->periodic,
                                 "axis", describe_axis(frame), "value", describe_quantity(&frame->value),
                                 "pieces", list),
                       text);
}

/* ---- Reading ---- */

static void skip_byte_order_mark(FILE *file)
{
    int first = getc(file);
    if (first == 0xEF && getc(file) == 0xBB && getc(file) == 0xBF)
        first = getc(file);
    ungetc(first, file);
}

static Status load(const char *path, json_t **document)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return REFUSE("%s: cannot be opened: %s", path, strerror(errno));
    struct stat facts = {0};
    const bool is_huge = fstat(fileno(file), &facts) == 0 && (double)facts.st_size > MOST_BYTES;
    skip_byte_order_mark(file);
    json_error_t error = {0};
    *document = is_huge ? NULL : json_loadf(file, JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES, &error);
    fclose(file);
    if (is_huge)
        return REFUSE("%s: is no model, and larger than the 1 GB that a file of pieces may have", path);
    if (*document == NULL)
        return REFUSE("%s, line %d: is neither a model nor sound JSON in UTF-8: %s", path, error.line,
                      error.text);
    return DRAPE_OK;
}

static Status read_switch(const json_t *document, const char *key, bool *is_on)
{
    const json_t *value = json_object_get(document, key);
    *is_on = json_is_true(value);
    return value == NULL || json_is_boolean(value) || json_is_null(value)
               ? DRAPE_OK
               : REFUSE("\"%s\" must be true or false", key);
}

/* The list of a component's numbers, where a function has just the one list. */
static const json_t *numbers_of(const json_t *piece, int components, int component)
{
    const json_t *coefficients = json_object_get(piece, "coefficients");
    return components > 1 ? json_array_get(coefficients, (size_t)component) : coefficients;
}

static int64_t longest_polynomial(const json_t *list, int components)
{
    int64_t longest = 1;
    for (size_t piece = 0; piece < json_array_size(list); piece++) {
        for (int k = 0; k < components; k++) {
            const json_t *numbers = numbers_of(json_array_get(list, piece), components, k);
            longest = max64(longest, (int64_t)json_array_size(numbers));
        }
    }
    return longest;
}

/* Without a "degree", the longest list tells it. */
static Status read_shape(const json_t *document, Pieces *pieces)
{
    const json_t *list = json_object_get(document, "pieces");
    const json_t *degree = json_object_get(document, "degree");
    const json_t *first = numbers_of(json_array_get(list, 0), 1, 0);
    pieces->count = (int64_t)json_array_size(list);
    if (pieces->count == 0 || pieces->count > MOST_PIECES) {
        return REFUSE(
            "needs \"pieces\", a list of 1 to %d objects with \"from\", \"to\" and \"coefficients\"",
            MOST_PIECES);
    }
    const bool is_curve = json_is_array(json_array_get(first, 0));
    if (is_curve && (json_array_size(first) < 2 || json_array_size(first) > MAX_COMPONENTS))
        return REFUSE(
            "a curve has 2 or 3 lists of \"coefficients\" in each piece, and a function one list of numbers");
    pieces->components = is_curve ? (int)json_array_size(first) : 1;
    const double highest =
        degree ? json_number_value(degree) : (double)(longest_polynomial(list, pieces->components) - 1);
    if ((degree && !json_is_number(degree)) || highest != floor(highest) || highest < 0 ||
        highest > MAX_DEGREE)
        return REFUSE("the \"degree\" must be a whole number from 0 to %d", MAX_DEGREE);
    pieces->degree = (int)highest;
    return DRAPE_OK;
}

static Status read_header(const json_t *document, Pieces *pieces)
{
    const char *form = json_string_value(json_object_get(document, "form"));
    while (pieces->form < FORM_COUNT && !(form && string_is_one_of(form, FORM_NAMES[pieces->form])))
        pieces->form++;
    if (pieces->form == FORM_COUNT)
        return REFUSE("needs a \"form\", one of monomial, lagrange and bernstein");
    TRY(read_switch(document, "local", &pieces->is_local));
    TRY(read_switch(document, "periodic", &pieces->periodic));
    return read_shape(document, pieces);
}

/* Monomials may leave out their highest powers. */
static Status read_polynomial(const json_t *list, const Pieces *pieces, double *numbers)
{
    const int64_t count = (int64_t)json_array_size(list);
    if (count == 0 || count > pieces->degree + 1 ||
        (count <= pieces->degree && pieces->form != FORM_MONOMIAL))
        return REFUSE("has %" PRId64 " \"coefficients\", and degree %d needs %d", count, pieces->degree,
                      pieces->degree + 1);
    for (int64_t j = 0; j < count; j++) {
        if (!json_is_number(json_array_get(list, (size_t)j)))
            return REFUSE("its coefficient %" PRId64 " is no number", j + 1);
        numbers[j] = json_number_value(json_array_get(list, (size_t)j));
    }
    return DRAPE_OK;
}

static Status read_nodes(const json_t *list, int degree, double *nodes)
{
    bool are_sound = json_array_size(list) == (size_t)degree + 1;
    for (int j = 0; j <= degree && are_sound; j++) {
        nodes[j] = json_number_value(json_array_get(list, (size_t)j));
        are_sound = json_is_number(json_array_get(list, (size_t)j));
        for (int k = 0; k < j; k++)
            are_sound = are_sound && nodes[k] != nodes[j];
    }
    return are_sound ? DRAPE_OK : REFUSE("its \"nodes\" must be %d different numbers", degree + 1);
}

/* By Neville's scheme. */
static double interpolate(const double *nodes, const double *values, int degree, double x)
{
    double table[MAX_DEGREE + 1];
    memcpy(table, values, (size_t)(degree + 1) * sizeof *values);
    for (int width = 1; width <= degree; width++)
        for (int j = 0; j + width <= degree; j++)
            table[j] += (table[j + 1] - table[j]) * (x - nodes[j]) / (nodes[j + width] - nodes[j]);
    return table[0];
}

/* Replaces the values at a piece's own nodes by those at even ones. */
static Status move_to_even_nodes(const json_t *list, int64_t piece, const Pieces *pieces)
{
    const int degree = pieces->degree;
    const double from = pieces->breaks[piece];
    const double width = pieces->breaks[piece + 1] - from;
    double nodes[MAX_DEGREE + 1];
    if (pieces->form != FORM_LAGRANGE)
        return REFUSE("has \"nodes\", which only the form lagrange takes; leave them out");
    TRY(read_nodes(list, degree, nodes));
    for (int j = 0; j <= degree; j++) {
        nodes[j] -= from;
        if (fabs(nodes[j] - width / 2) > width * (0.5 + 1e-9))
            return REFUSE("its \"nodes\" must lie between \"from\" and \"to\"");
    }
    for (int k = 0; k < pieces->components && degree > 0; k++) {
        double *numbers = pieces_polynomial(pieces, piece, k);
        double values[MAX_DEGREE + 1];
        memcpy(values, numbers, (size_t)(degree + 1) * sizeof *numbers);
        for (int j = 0; j <= degree; j++)
            numbers[j] = interpolate(nodes, values, degree, width * j / degree);
    }
    return DRAPE_OK;
}

static Status read_piece(const json_t *object, int64_t piece, const Pieces *pieces)
{
    const json_t *from = json_object_get(object, "from");
    const json_t *to = json_object_get(object, "to");
    const double start = json_number_value(from);
    pieces->breaks[piece + 1] = json_number_value(to);
    if (!json_is_number(from) || !json_is_number(to) || !(start < pieces->breaks[piece + 1]))
        return REFUSE("needs the numbers \"from\" and \"to\", in rising order");
    if (piece > 0 && fabs(start - pieces->breaks[piece]) > 1e-15 * (fabs(start) + fabs(pieces->breaks[0])))
        return REFUSE("starts at %.17g, and the one before ends at %.17g; pieces must follow one another",
                      start, pieces->breaks[piece]);
    pieces->breaks[piece] = start;
    if (pieces->components > 1 && json_array_size(numbers_of(object, 1, 0)) != (size_t)pieces->components)
        return REFUSE("needs %d lists of \"coefficients\", as the first has", pieces->components);
    for (int k = 0; k < pieces->components; k++)
        TRY(read_polynomial(numbers_of(object, pieces->components, k), pieces,
                            pieces_polynomial(pieces, piece, k)));
    const json_t *nodes = json_object_get(object, "nodes");
    return nodes ? move_to_even_nodes(nodes, piece, pieces) : DRAPE_OK;
}

static const char *string_of(const json_t *object, const char *key)
{
    const char *string = json_string_value(json_object_get(object, key));
    return string ? string : "";
}

static void read_quantity(const json_t *object, Quantity *quantity)
{
    string_copy(quantity->name, NAME_CAPACITY, string_of(object, "name"));
    string_copy(quantity->long_name, NAME_CAPACITY, string_of(object, "long_name"));
    string_copy(quantity->units, NAME_CAPACITY, string_of(object, "units"));
}

static Status read_frame(const json_t *document, int components, Frame *frame)
{
    const json_t *axis = json_object_get(document, "axis");
    *frame = (Frame){.count = 1 + (components > 1), .components = components > 1 ? components : 0};
    read_quantity(axis, &frame->axes[0]);
    read_quantity(json_object_get(document, "value"), &frame->value);
    TRY(read_switch(axis, "time", &frame->timed));
    if (frame->timed && components > 1)
        return REFUSE("the axis of a curve is its parameter, not time; leave \"time\" out");
    frame->dated = frame->timed && string_of(axis, "calendar")[0] != '\0';
    return calendar_find(string_of(axis, "calendar"), &frame->calendar);
}

/* Numbers under another key, such as "weights" or "origin", may be meant to change the polynomials. */
static void warn_of_unread_numbers(json_t *object, const char *known_keys, const char *path)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach(object, key, value)
    {
        if (!string_is_one_of(key, known_keys) && (json_is_number(value) || json_is_array(value))) {
            log_warning("%s: its \"%s\" means nothing here, and is passed over; leave it out, or apply it to "
                        "each piece",
                        path, key);
        }
    }
}

static Status read_document(json_t *document, const char *path, Pieces *pieces, Frame *frame)
{
    TRY(error_locate(read_header(document, pieces), "%s", path));
    TRY(error_locate(read_frame(document, pieces->components, frame), "%s", path));
    TRY(pieces_allocate(pieces));
    for (int64_t piece = 0; piece < pieces->count; piece++) {
        const json_t *object = json_array_get(json_object_get(document, "pieces"), (size_t)piece);
        TRY(error_locate(read_piece(object, piece, pieces), "%s, piece %" PRId64, path, piece + 1));
    }
    warn_of_unread_numbers(document, "degree|pieces", path);
    warn_of_unread_numbers(json_array_get(json_object_get(document, "pieces"), 0),
                           "from|to|coefficients|nodes", path);
    return DRAPE_OK;
}

Status pieces_file_read(const char *path, Pieces *pieces, Frame *frame)
{
    json_t *document = NULL;
    TRY(load(path, &document));
    const Status status = read_document(document, path, pieces, frame);
    json_decref(document);
    return status;
}

#include "input/text/text_angles.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_SEARCHED_COLUMNS = 256 };

/* What the last rows of the sample have in one column. */
typedef struct Tally {
    int filled;
    int angles;
    int signs;    /* of degrees */
    int sides[2]; /* of longitudes and of latitudes, in an angle or alone */
} Tally;

static Tally tally_column(const TextSample *sample, const Dialect *dialect, int column)
{
    Tally tally = {0};
    for (int i = 0; i < sample->tail_count; i++) {
        const Field field = field_at(sample->tail[i], dialect->separator, column);
        double number = 0;
        Date date;
        Angle angle = {0};
        const FieldKind kind = field_read(&field, dialect, &number, &date);
        if (kind == FIELD_ANGLE)
            field_read_angle(&field, dialect->decimal_mark, &angle);
        else if (kind == FIELD_WORD)
            angle.hemisphere = field_hemisphere(&field);
        tally.filled += kind != FIELD_EMPTY && kind != FIELD_MISSING;
        tally.signs += memchr(field.start, 0xB0, (size_t)(field.end - field.start)) != NULL;
        tally.angles += kind == FIELD_ANGLE;
        tally.sides[hemisphere_is_of_latitude(angle.hemisphere)] += angle.hemisphere != 0;
    }
    return tally;
}

static bool has_only_sides(const Tally *tally, bool of_latitude)
{
    return 2 * tally->sides[of_latitude] > tally->filled && tally->sides[!of_latitude] == 0;
}

static bool is_named_as(const Column *column, bool latitude)
{
    return latitude ? quantity_is_latitude(&column->quantity) : quantity_is_longitude(&column->quantity);
}

static bool may_hold(const Column *column, bool latitude)
{
    return column->label[0] == '\0' || is_named_as(column, latitude) ||
           strcasestr(column->label, latitude ? "lat" : "lon");
}

static void give_unit(Column *column, bool latitude)
{
    if (may_hold(column, latitude))
        string_copy(column->quantity.units, NAME_CAPACITY, latitude ? "degrees_north" : "degrees_east");
}

/* Under another name, "2.5N" and "40.0W" may be newtons and watts. */
static bool holds_angles(const Column *column, const Tally *tally)
{
    const bool may_be_position =
        may_hold(column, true) || may_hold(column, false) || string_is_one_of(column->label, "x|y");
    return is_named_as(column, true) || is_named_as(column, false) ||
           (2 * tally->angles > tally->filled && (may_be_position || tally->signs > 0));
}

static bool names_hemisphere(const Column *column, bool of_latitude)
{
    const char *name = column->label;
    return string_is_one_of(name, of_latitude ? "ns|n/s|n_s|n-s|nors" : "ew|e/w|e_w|e-w|eorw") ||
           strcasestr(name, "hem") || strcasestr(name, of_latitude ? "lat" : "lon");
}

/* The column of that name, or else a neighbour that may be it. */
static int find_degrees(const Reader *reader, int hemisphere, bool latitude)
{
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].kind == COLUMN_NUMBERS && is_named_as(&reader->columns[c], latitude))
            return c;
    const Column *before = hemisphere > 0 ? &reader->columns[hemisphere - 1] : NULL;
    return before && before->kind == COLUMN_NUMBERS && may_hold(before, latitude) ? hemisphere - 1
                                                                                  : NO_COLUMN;
}

/* N and S may as well be the heading of a ship, so a column needs a telling name, or its place beside the
 * degrees and a partner. */
static void keep_credible(AngleColumns *angles, const SignedColumn found[2], Reader *reader)
{
    bool are_beside = true;
    for (int side = 0; side < 2; side++)
        are_beside = are_beside && found[side].degrees != NO_COLUMN &&
                     abs(found[side].hemisphere - found[side].degrees) == 1;
    for (int side = 0; side < 2; side++) {
        if (found[side].degrees == NO_COLUMN ||
            !(are_beside || names_hemisphere(&reader->columns[found[side].hemisphere], side)))
            continue;
        angles->signed_columns[angles->signed_count++] = found[side];
        give_unit(&reader->columns[found[side].degrees], side);
    }
}

void angle_columns_find(AngleColumns *angles, const TextSample *sample, const Dialect *dialect,
                        Reader *reader)
{
    SignedColumn found[2] = {{.degrees = NO_COLUMN}, {.degrees = NO_COLUMN}};
    for (int c = 0; c < reader->column_count && c < MOST_SEARCHED_COLUMNS; c++) {
        Column *column = &reader->columns[c];
        const Tally tally = tally_column(sample, dialect, c);
        angles->holds_angles[c] = holds_angles(column, &tally);
        for (int side = 0; side < 2; side++) {
            if (!has_only_sides(&tally, side))
                continue;
            if (tally.angles > 0)
                give_unit(column, side);
            else if (found[side].degrees == NO_COLUMN || names_hemisphere(column, side))
                found[side] = (SignedColumn){find_degrees(reader, c, side), c, side};
        }
    }
    keep_credible(angles, found, reader);
}

Status signed_column_apply(const SignedColumn *column, const char *line, const Dialect *dialect,
                           double *degrees)
{
    const Field field = field_at(line, dialect->separator, column->hemisphere);
    const char hemisphere = field_hemisphere(&field);
    /* Degrees that have their own sign need no other. */
    if (!(*degrees > 0))
        return DRAPE_OK;
    if (field.start == field.end) {
        *degrees = NAN;
        return DRAPE_OK;
    }
    if (hemisphere == 0 || hemisphere_is_of_latitude(hemisphere) != column->is_latitude)
        return REFUSE("column %d names no hemisphere; write %s", column->hemisphere + 1,
                      column->is_latitude ? "N or S" : "E or W");
    if (hemisphere_is_negative(hemisphere))
        *degrees = -*degrees;
    return DRAPE_OK;
}

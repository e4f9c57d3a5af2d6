#include "input/netcdf/icesat2_orbit.h"

#include "input/netcdf/netcdf_parts.h"

#include <math.h>
#include <string.h>

enum { BACKWARD = 0, FORWARD = 1 };

/* Reads a short list, and returns its length; 0 if there is none. */
static int read_list(const NcFile *file, const char *path, double numbers[MAX_ORIENTATIONS])
{
    int group = 0;
    int id = 0;
    int rank = 0;
    int dimension = 0;
    size_t length = 1;
    if (!netcdf_resolve(file->id, path, &group, &id) || nc_inq_varndims(group, id, &rank) != NC_NOERR ||
        rank > 1)
        return 0;
    if (rank == 1 && nc_inq_vardimid(group, id, &dimension) == NC_NOERR)
        nc_inq_dimlen(group, dimension, &length);
    length = (size_t)min64((int64_t)length, MAX_ORIENTATIONS);
    return nc_get_vara_double(group, id, &(size_t){0}, &length, numbers) == NC_NOERR ? (int)length : 0;
}

static void read_attribute(const NcFile *file, const char *path, const char *name, char text[NAME_CAPACITY])
{
    int group = 0;
    text[0] = '\0';
    if (nc_inq_grp_full_ncid(file->id, path, &group) == NC_NOERR)
        ncfile_string(group, NC_GLOBAL, name, text, NAME_CAPACITY);
}

/* Some digits of the field after the time in ATL06_20191106230008_06270503_006_01, which holds the track, the
 * cycle and the region; or of the first field in ATL11_135803_0311_004_01. */
static double number_in_name(const char *name, int first, int count)
{
    static const char digits[] = "0123456789";
    enum { PRODUCT_LETTERS = 6, TIME_DIGITS = 14, SHORTEST_FIELD = 6 };
    const char *product = strstr(name, "ATL");
    if (product == NULL || strlen(product) < PRODUCT_LETTERS)
        return NAN;
    const char *field = product + PRODUCT_LETTERS;
    if (strspn(field, digits) == TIME_DIGITS && field[TIME_DIGITS] == '_')
        field += TIME_DIGITS + 1;
    if (strspn(field, digits) < SHORTEST_FIELD)
        return NAN;
    double number = 0;
    for (int i = first; i < first + count; i++)
        number = 10 * number + (field[i] - '0');
    return number;
}

typedef struct Fact {
    const char *variables[2];
    const char *attribute; /* of the granule that this one was made from */
    int first_digit;       /* in the name */
    int digits;
} Fact;

static double find_fact(const NcFile *file, const Fact *fact)
{
    double numbers[MAX_ORIENTATIONS];
    for (int i = 0; i < COUNT_OF(fact->variables); i++)
        if (read_list(file, fact->variables[i], numbers) > 0)
            return numbers[0];
    int group = 0;
    if (nc_inq_grp_full_ncid(file->id, "/METADATA/Lineage/ATL03", &group) == NC_NOERR &&
        ncfile_numbers(group, NC_GLOBAL, fact->attribute, numbers, 1) == 1)
        return numbers[0];
    char first_name[NAME_CAPACITY];
    read_attribute(file, "/METADATA/DatasetIdentification", "fileName", first_name);
    const double stated = number_in_name(first_name, fact->first_digit, fact->digits);
    return isnan(stated) ? number_in_name(basename(file->path), fact->first_digit, fact->digits) : stated;
}

double orbit_track(const NcFile *file)
{
    static const Fact track = {{"orbit_info/rgt", "ancillary_data/start_rgt"}, "start_rgt", 0, 4};
    return find_fact(file, &track);
}

double orbit_cycle(const NcFile *file)
{
    static const Fact cycle = {
        {"orbit_info/cycle_number", "ancillary_data/start_cycle"}, "start_cycle", 4, 2};
    return find_fact(file, &cycle);
}

/* Flying backward puts the strong beams on the left. */
static double strength_in(double orientation, const char *beam)
{
    if (orientation != BACKWARD && orientation != FORWARD)
        return NAN;
    return string_ends_with(beam, "l") == (orientation == BACKWARD);
}

BeamStrength orbit_beam_strength(const NcFile *file, const char *beam)
{
    BeamStrength strength = {0};
    double orientations[MAX_ORIENTATIONS];
    const int count = read_list(file, "orbit_info/sc_orient", orientations);
    if (count == 1 || (count > 1 && read_list(file, "orbit_info/sc_orient_time", strength.times) == count))
        strength.count = count;
    for (int i = 0; i < strength.count; i++)
        strength.is_strong[i] = strength_in(orientations[i], beam);
    char type[NAME_CAPACITY];
    read_attribute(file, beam, "atlas_beam_type", type);
    if (strength.count == 0 && string_is_one_of(type, "strong|weak"))
        return (BeamStrength){.count = 1, .is_strong = {string_is_one_of(type, "strong")}};
    return strength;
}

double beam_strength_at(const BeamStrength *strength, double time)
{
    int i = strength->count - 1;
    while (i > 0 && !(time >= strength->times[i]))
        i--;
    return i >= 0 ? strength->is_strong[i] : (double)NAN;
}

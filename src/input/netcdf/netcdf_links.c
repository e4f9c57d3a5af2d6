#include "input/netcdf/netcdf_links.h"

#include "base/core/memory.h"

#include <math.h>
#include <string.h>

enum { NO_DIMENSION = -1 };

static int64_t dimension_length(const Variable *variable, int dimension)
{
    size_t length = 0;
    nc_inq_dimlen(variable->group, dimension, &length);
    return (int64_t)length;
}

static int named_dimension(const Variable *variable, const char *attribute)
{
    char name[NC_MAX_NAME + 1];
    int dimension = NO_DIMENSION;
    ncfile_string(variable->group, variable->id, attribute, name, sizeof name);
    return name[0] && nc_inq_dimid(variable->group, name, &dimension) == NC_NOERR ? dimension : NO_DIMENSION;
}

int gathered_dimensions(const Variable *variable, int dimensions[MAX_DIMENSIONS])
{
    char list[NAME_CAPACITY];
    char *rest = NULL;
    int count = 0;
    ncfile_string(variable->group, variable->id, "compress", list, sizeof list);
    for (char *name = strtok_r(list, " ", &rest); name; name = strtok_r(NULL, " ", &rest))
        if (count == MAX_DIMENSIONS || nc_inq_dimid(variable->group, name, &dimensions[count++]) != NC_NOERR)
            return 0;
    return count;
}

/* The link that a variable makes from a dimension, to `goal` if it has a choice. */
static bool link_of(const Variable *variable, int from, int goal, Link *link)
{
    *link = (Link){.from = from, .to = NO_DIMENSION, .variable = *variable};
    if (variable->rank != 1 || variable->is_text)
        return false;
    if (named_dimension(variable, "sample_dimension") == from)
        link->to = variable->dimensions[0];
    else if (variable->dimensions[0] == from)
        link->to = named_dimension(variable, "instance_dimension");
    int gathered[MAX_DIMENSIONS];
    double divisor = 1;
    for (int d = variable->dimensions[0] == from ? gathered_dimensions(variable, gathered) : 0; d-- > 0;) {
        if (gathered[d] == goal && divisor >= 1 && divisor < 0x1p53) {
            link->to = goal;
            link->divisor = (int64_t)divisor;
        }
        divisor *= (double)dimension_length(variable, gathered[d]);
    }
    link->to_length = link->to != NO_DIMENSION ? dimension_length(variable, link->to) : 0;
    return link->to_length > 0 && link->to != from;
}

static Status read_numbers(const NcFile *file, const Variable *variable, size_t start, size_t count,
                           double *numbers)
{
    const Packing packing = packing_of(variable);
    TRY(ncfile_check(file, nc_get_vara_double(variable->group, variable->id, &start, &count, numbers),
                     "read its data"));
    packing_apply(&packing, numbers, (int64_t)count);
    return DRAPE_OK;
}

static Status sum_counts(Link *link, const NcFile *file)
{
    if (link->variable.dimensions[0] == link->from)
        return DRAPE_OK;
    TRY(ALLOCATE(link->ends, link->to_length));
    TRY(read_numbers(file, &link->variable, 0, (size_t)link->to_length, link->ends));
    double sum = 0;
    for (int64_t i = 0; i < link->to_length; i++) {
        sum += link->ends[i] > 0 ? link->ends[i] : 0;
        link->ends[i] = sum;
    }
    if (sum > (double)dimension_length(&link->variable, link->from))
        return REFUSE("%s: its ragged array counts more samples than it holds; fetch or make it again",
                      file->path);
    return DRAPE_OK;
}

static bool find_link(const Catalog *catalog, int from, int to, Link *link)
{
    for (int c = 0; c < catalog->count; c++)
        if (link_of(&catalog->variables[c], from, to, link) && link->to == to)
            return true;
    return false;
}

Status chain_find(Chain *chain, const Catalog *catalog, int from, int to)
{
    Link *links = chain->links;
    chain->count = find_link(catalog, from, to, &links[0]);
    for (int c = 0; c < catalog->count && chain->count == 0; c++) {
        if (link_of(&catalog->variables[c], from, to, &links[0]) &&
            find_link(catalog, links[0].to, to, &links[1]))
            chain->count = 2;
    }
    for (int i = 0; i < chain->count; i++)
        TRY(sum_counts(&links[i], &catalog->file));
    return DRAPE_OK;
}

void index_range(const double *indices, int64_t count, size_t *start, size_t *length)
{
    double least = INFINITY;
    double most = -1;
    for (int64_t i = 0; i < count; i++) {
        least = indices[i] < least ? indices[i] : least;
        most = indices[i] > most ? indices[i] : most;
    }
    *start = most < 0 ? 0 : (size_t)least;
    *length = (size_t)(most + 1) - *start;
}

static double owner_of(const Link *link, double sample)
{
    int64_t low = 0;
    for (int64_t high = link->to_length; low < high;) {
        const int64_t middle = (low + high) / 2;
        if (sample < link->ends[middle])
            high = middle;
        else
            low = middle + 1;
    }
    return low < link->to_length ? (double)low : (double)NAN;
}

static Status follow_indices(const Link *link, const NcFile *file, int64_t count, double *indices)
{
    size_t start = 0;
    size_t length = 0;
    SCOPED_MEMORY double *stored = NULL;
    index_range(indices, count, &start, &length);
    TRY(ALLOCATE(stored, (int64_t)length));
    TRY(read_numbers(file, &link->variable, start, length, stored));
    for (int64_t i = 0; i < count; i++) {
        double index = isnan(indices[i]) ? (double)NAN : stored[(size_t)indices[i] - start];
        if (link->divisor > 0)
            index = fmod(floor(index / (double)link->divisor), (double)link->to_length);
        if (index < 0 || index >= (double)link->to_length) {
            return REFUSE(
                "%s: the index %.15g of its ragged or gathered array is out of range; fetch or make it again",
                file->path, index);
        }
        indices[i] = floor(index);
    }
    return DRAPE_OK;
}

Status chain_follow(const Chain *chain, const NcFile *file, int64_t first, int64_t count, double *indices)
{
    for (int64_t i = 0; i < count; i++)
        indices[i] = (double)(first + i);
    for (const Link *link = chain->links; link < chain->links + chain->count; link++) {
        if (link->ends == NULL)
            TRY(follow_indices(link, file, count, indices));
        for (int64_t i = 0; i < count && link->ends; i++)
            indices[i] = owner_of(link, indices[i]);
    }
    return DRAPE_OK;
}

void chain_free(Chain *chain)
{
    for (int i = 0; i < chain->count; i++)
        free(chain->links[i].ends);
    *chain = (Chain){0};
}

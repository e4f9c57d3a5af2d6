#include "input/las/copc.h"

#include "base/core/little_endian.h"
#include "base/core/memory.h"

#include <math.h>

/* Where the fields of the info record start, and those of an entry in a page of the hierarchy. */
enum { AT_CENTRE = 0, AT_HALF_SIZE = 24, AT_ROOT_PAGE = 40, AT_ROOT_LENGTH = 48, INFO_BYTES = 160 };
enum { AT_LEVEL = 0, AT_CELL = 4, AT_START = 16, AT_LENGTH = 24, AT_POINTS = 28, ENTRY_BYTES = 32 };

enum { IS_PAGE = -1, DEEPEST_LEVEL = 31 };

/* A node, or a further page of them. */
typedef struct Entry {
    int32_t level;
    int32_t cell[3];
    int64_t start;
    int64_t length;
    int64_t points;
} Entry;

typedef struct Hierarchy {
    Entry *entries;
    int64_t count;
    int64_t capacity;
} Hierarchy;

static void hierarchy_free(Hierarchy *hierarchy)
{
    free(hierarchy->entries);
}

static Status refuse_damaged(const Reader *reader)
{
    return REFUSE("%s: its COPC hierarchy does not match its points; the file is damaged or cut short, so "
                  "fetch or make it again",
                  reader->path);
}

static Entry load_entry(const char *at)
{
    Entry entry = {.level = (int32_t)load_u32(at + AT_LEVEL),
                   .start = (int64_t)load_u64(at + AT_START),
                   .length = (int32_t)load_u32(at + AT_LENGTH),
                   .points = (int32_t)load_u32(at + AT_POINTS)};
    for (int64_t a = 0; a < 3; a++)
        entry.cell[a] = (int32_t)load_u32(at + AT_CELL + 4 * a);
    return entry;
}

static Status read_page(Hierarchy *hierarchy, Reader *reader, Entry page)
{
    const int64_t file_length = reader->bytes.length;
    const int64_t count = page.length / ENTRY_BYTES;
    /* Pages that lead in a circle would come to more entries than the file has room for. */
    if (page.start < 0 || page.length < 0 || page.length > file_length - page.start ||
        hierarchy->count + count > file_length / ENTRY_BYTES)
        return refuse_damaged(reader);
    SCOPED_MEMORY char *bytes = NULL;
    TRY(ALLOCATE(bytes, page.length));
    TRY(bytes_read(&reader->bytes, page.start, page.length, bytes, &(int64_t){0}));
    TRY(RESERVE(hierarchy->entries, hierarchy->capacity, hierarchy->count + count));
    for (int64_t i = 0; i < count; i++)
        hierarchy->entries[hierarchy->count++] = load_entry(bytes + i * ENTRY_BYTES);
    return DRAPE_OK;
}

static int compare_starts(const void *one, const void *other)
{
    const Entry *a = one;
    const Entry *b = other;
    return (a->start > b->start) - (a->start < b->start);
}

/* In the order of the file. */
static Status read_hierarchy(Hierarchy *hierarchy, const char *info, Reader *reader)
{
    const Entry root = {.start = (int64_t)load_u64(info + AT_ROOT_PAGE),
                        .length = (int64_t)load_u64(info + AT_ROOT_LENGTH)};
    TRY(read_page(hierarchy, reader, root));
    for (int64_t i = 0; i < hierarchy->count; i++)
        if (hierarchy->entries[i].points == IS_PAGE)
            TRY(read_page(hierarchy, reader, hierarchy->entries[i]));
    if (hierarchy->count > 0)
        qsort(hierarchy->entries, (size_t)hierarchy->count, sizeof(Entry), compare_starts);
    return DRAPE_OK;
}

static bool is_in_octree(const Entry *node)
{
    bool is_inside = node->level >= 0 && node->level <= DEEPEST_LEVEL;
    for (int a = 0; a < 3; a++)
        is_inside = is_inside && node->cell[a] >= 0 && node->cell[a] >> node->level == 0;
    return is_inside;
}

/* Writers sort the points into cubes before they round them. */
static Piece run_of(const Entry *node, const LasHeader *header, const Reader *reader)
{
    const double half_size = load_double(header->octree.data + AT_HALF_SIZE);
    const double side = ldexp(2 * half_size, -node->level);
    Piece run = piece_unbounded(node->points);
    for (int k = 0; k < min64(reader->chosen_count, MAX_AXES); k++) {
        const int64_t axis = reader->chosen[k];
        if (axis >= 3 || !(side > 0) || !is_in_octree(node))
            continue;
        const double origin = load_double(header->octree.data + AT_CENTRE + 8 * axis) - half_size;
        run.ranges[k][0] = origin + node->cell[axis] * side - fabs(header->scale[axis]);
        run.ranges[k][1] = origin + (node->cell[axis] + 1.0) * side + fabs(header->scale[axis]);
    }
    return run;
}

Status copc_list_pieces(const LasHeader *header, Reader *reader, int64_t most)
{
    if (header->octree.length < INFO_BYTES)
        return refuse_damaged(reader);
    SCOPED(hierarchy_free) Hierarchy hierarchy = {0};
    TRY(read_hierarchy(&hierarchy, header->octree.data, reader));
    int64_t left = header->point_count;
    for (int64_t i = 0; i < hierarchy.count && left >= 0; i++) {
        const Entry *node = &hierarchy.entries[i];
        left -= max64(node->points, 0);
        if (node->points > 0)
            TRY(piece_index_add(&reader->index, run_of(node, header, reader), 1, most));
    }
    return left == 0 ? DRAPE_OK : refuse_damaged(reader);
}

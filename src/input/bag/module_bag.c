#include "input/bag/module_bag.h"

#include "geo/gdal_call.h"

#include <cpl_string.h>
#include <stdio.h>

enum { MOST_MEMBERS = 7, LONGEST_METADATA = 16 << 20 };

/* The members of each array, in the order of the struct that takes them. */
static const char *const CELL_MEMBERS[] = {"index",        "dimensions_x", "dimensions_y", "resolution_x",
                                           "resolution_y", "sw_corner_x",  "sw_corner_y"};
static const char *const NODE_MEMBERS[] = {"depth", "depth_uncrt"};

typedef struct Member {
    size_t offset;
    GDALDataType type;
} Member;

/* An array of records in rows and columns. */
typedef struct Records {
    GDALMDArrayH array;
    GDALExtendedDataTypeH type;
    size_t rank;
    int64_t lengths[2];
    Member members[MOST_MEMBERS];
    int member_count;
} Records;

struct BagFile {
    GDALDatasetH dataset;
    Records cells;
    Records nodes;
    char *crs;
};

static bool check(bool succeeded, const char *cause, Complaint *complaint)
{
    const bool gdal_knows = CPLGetLastErrorType() >= CE_Failure;
    snprintf(complaint->text, sizeof complaint->text, "%s", gdal_knows ? CPLGetLastErrorMsg() : cause);
    return succeeded;
}

static Member find_member(GDALExtendedDataTypeH record, const char *name)
{
    Member member = {.type = GDT_Unknown};
    size_t count = 0;
    GDALEDTComponentH *components = GDALExtendedDataTypeGetComponents(record, &count);
    for (size_t i = 0; i < count; i++) {
        if (!EQUAL(GDALEDTComponentGetName(components[i]), name))
            continue;
        GDALExtendedDataTypeH type = GDALEDTComponentGetType(components[i]);
        member =
            (Member){GDALEDTComponentGetOffset(components[i]), GDALExtendedDataTypeGetNumericDataType(type)};
        GDALExtendedDataTypeRelease(type);
    }
    GDALExtendedDataTypeFreeComponents(components, count);
    return member;
}

/* An array of one dimension is one row. */
static bool open_records(Records *records, GDALGroupH group, const char *name, const char *const *members,
                         int count)
{
    records->array = GDALGroupOpenMDArray(group, name, NULL);
    if (records->array == NULL)
        return false;
    records->type = GDALMDArrayGetDataType(records->array);
    GDALDimensionH *dimensions = GDALMDArrayGetDimensions(records->array, &records->rank);
    bool is_usable = records->rank == 1 || records->rank == 2;
    records->lengths[0] = 1;
    for (size_t d = 0; d < records->rank && is_usable; d++)
        records->lengths[2 - records->rank + d] = (int64_t)GDALDimensionGetSize(dimensions[d]);
    GDALReleaseDimensions(dimensions, records->rank);
    records->member_count = count;
    for (int m = 0; m < count; m++) {
        records->members[m] = find_member(records->type, members[m]);
        is_usable = is_usable && records->members[m].type != GDT_Unknown;
    }
    return is_usable;
}

/* Gives each record's members as doubles, one record after the other. */
static bool read_records(const Records *records, int64_t row, int64_t first, int64_t count, void *numbers)
{
    const size_t size = GDALExtendedDataTypeGetSize(records->type);
    const GUInt64 start[] = {(GUInt64)row, (GUInt64)first};
    const size_t counts[] = {1, (size_t)count};
    const size_t unused = 2 - records->rank;
    char *stored = VSIMalloc2((size_t)count, size);
    const bool is_read = stored && GDALMDArrayRead(records->array, start + unused, counts + unused, NULL,
                                                   NULL, records->type, stored, NULL, 0);
    for (int m = 0; m < records->member_count && is_read; m++) {
        GDALCopyWords64(stored + records->members[m].offset, records->members[m].type, (int)size,
                        (double *)numbers + m, GDT_Float64, records->member_count * (int)sizeof(double),
                        count);
    }
    VSIFree(stored);
    return is_read;
}

static void close_records(Records *records)
{
    GDALExtendedDataTypeRelease(records->type);
    GDALMDArrayRelease(records->array);
}

static void close_bag(BagFile *file)
{
    QUIETLY;
    close_records(&file->cells);
    close_records(&file->nodes);
    if (file->dataset)
        GDALClose(file->dataset);
    CPLFree(file->crs);
    CPLFree(file);
}

/* For CPLFree. The text is stored as strings of one letter each. */
static char *read_metadata(GDALGroupH group)
{
    GDALMDArrayH array = GDALGroupOpenMDArray(group, "metadata", NULL);
    const bool is_list = array && GDALMDArrayGetDimensionCount(array) == 1;
    const size_t stored = is_list ? GDALMDArrayGetTotalElementsCount(array) : 0;
    const size_t count = stored <= LONGEST_METADATA ? stored : 0;
    char **letters = CPLCalloc(count + 1, sizeof *letters);
    char *text = CPLCalloc(count + 1, 1);
    GDALExtendedDataTypeH type = GDALExtendedDataTypeCreateString(0);
    if (count > 0)
        GDALMDArrayRead(array, &(GUInt64){0}, &count, NULL, NULL, type, letters, NULL, 0);
    for (size_t i = 0; i < count; i++) {
        if (letters[i])
            text[i] = letters[i][0];
        CPLFree(letters[i]);
    }
    CPLFree(letters);
    GDALExtendedDataTypeRelease(type);
    GDALMDArrayRelease(array);
    return text;
}

static bool open_refinements(BagFile *file, GDALGroupH group, BagShape *shape)
{
    char **names = GDALGroupGetMDArrayNames(group, NULL);
    const bool is_refined = CSLFindString(names, "varres_refinements") >= 0;
    CSLDestroy(names);
    if (!is_refined)
        return true;
    if (!open_records(&file->cells, group, "varres_metadata", CELL_MEMBERS, COUNT_OF(CELL_MEMBERS)) ||
        !open_records(&file->nodes, group, "varres_refinements", NODE_MEMBERS, COUNT_OF(NODE_MEMBERS)))
        return false;
    *shape = (BagShape){
        .columns = file->cells.lengths[1], .rows = file->cells.lengths[0], .nodes = file->nodes.lengths[1]};
    char *metadata = read_metadata(group);
    const bool is_placed = bag_read_place(metadata, shape);
    CPLFree(metadata);
    file->crs = shape->crs;
    return is_placed;
}

static BagFile *open_bag(const char *path, BagShape *shape, Complaint *complaint)
{
    QUIETLY;
    BagFile *file = CPLCalloc(1, sizeof *file);
    *shape = (BagShape){0};
    /* Without the prefix, this driver leaves a name that ends in .bag to another. */
    file->dataset = GDALOpenEx(CPLSPrintf("HDF5:%s", path), GDAL_OF_MULTIDIM_RASTER | GDAL_OF_READONLY,
                               (const char *const[]){"HDF5", NULL}, NULL, NULL);
    GDALGroupH root = file->dataset ? GDALDatasetGetRootGroup(file->dataset) : NULL;
    GDALGroupH group = root ? GDALGroupOpenGroup(root, "BAG_root", NULL) : NULL;
    const bool is_open = group ? open_refinements(file, group, shape) : root != NULL;
    check(is_open, root ? "its refinements or metadata are not as BAG prescribes" : "HDF5 cannot open it",
          complaint);
    GDALGroupRelease(group);
    GDALGroupRelease(root);
    if (is_open)
        return file;
    close_bag(file);
    return NULL;
}

static bool read_row(BagFile *file, int64_t row, int64_t columns, Refinement *cells, Complaint *complaint)
{
    QUIETLY;
    return check(read_records(&file->cells, row, 0, columns, cells), "its cells do not decode", complaint);
}

static bool read_nodes(BagFile *file, int64_t first, int64_t count, BagNode *nodes, Complaint *complaint)
{
    QUIETLY;
    return check(read_records(&file->nodes, 0, first, count, nodes), "its nodes do not decode", complaint);
}

MODULE_EXPORT const BagModule MODULE_TABLE = {open_bag, read_row, read_nodes, close_bag};

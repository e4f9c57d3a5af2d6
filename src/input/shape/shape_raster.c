/* Declared in shape_file.h. */
#include "input/shape/shape_file.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "input/source/grid_file.h"

#include <math.h>

enum { MOST_CLASSES = 1000 };
static const double MOST_CELLS = 2e9;

typedef struct Classes {
    uint16_t *cells; /* 0 outside, else 1 + the place of the cell's value in `values` */
    double values[MOST_CLASSES];
    int count;
    int last;
    bool are_many; /* or not whole, so that all cells are one feature */
    int features[MOST_CLASSES + 1];
} Classes;

static void classes_free(Classes *classes)
{
    free(classes->cells);
}

static uint16_t class_of(Classes *classes, double value)
{
    if (value == 0 || isnan(value))
        return 0;
    if (!classes->are_many && classes->values[classes->last] != value) {
        int k = 0;
        while (k < classes->count && classes->values[k] != value)
            k++;
        classes->are_many = k == MOST_CLASSES || value != floor(value);
        classes->last = classes->are_many ? 0 : k;
        classes->values[classes->last] = value;
        classes->count = (int)max64(classes->count, classes->last + 1);
    }
    return (uint16_t)(classes->last + 1);
}

static Status read_classes(GridFile *grid, Classes *classes)
{
    const Batch *batch = &grid->source.batch;
    TRY(ALLOCATE(classes->cells, box_volume(&grid->box)));
    for (int64_t round = 0; round < grid->source.rounds; round++) {
        TRY(source_read(&grid->source, round));
        for (int64_t i = 0; i < batch->rows; i++) {
            const uint16_t class = class_of(classes, batch_column(batch, 2)[i]);
            if (class > 0)
                classes->cells[grid_file_index(grid, 1, batch_column(batch, 1)[i]) * grid->box.high[0] +
                               grid_file_index(grid, 0, batch_column(batch, 0)[i])] = class;
        }
    }
    return DRAPE_OK;
}

/* In the order of their values. */
static Status name_features(Classes *classes, Shapes *shapes)
{
    classes->features[0] = -1;
    if (classes->are_many)
        return shapes_add(shapes, NULL);
    double sorted[MOST_CLASSES] = {0};
    for (int k = 0; k < classes->count; k++) {
        for (int other = 0; other < classes->count; other++)
            classes->features[k + 1] += classes->values[other] < classes->values[k];
        sorted[classes->features[k + 1]] = classes->values[k];
    }
    for (int k = 0; k < classes->count; k++) {
        char name[NUMBER_CAPACITY];
        number_format(sorted[k], name);
        TRY(shapes_add(shapes, name));
    }
    return DRAPE_OK;
}

static int feature_at(const Classes *classes, const Box *box, int64_t i, int64_t j)
{
    return box_contains(box, (int64_t[MAX_AXES]){i, j})
               ? classes->features[classes->cells[j * box->high[0] + i]]
               : -1;
}

static Status add_boundary(Shapes *shapes, int left, int right, Edge edge)
{
    if (left != right && left >= 0)
        TRY(shape_add_edge(&shapes->items[left], edge));
    if (left != right && right >= 0)
        TRY(shape_add_edge(&shapes->items[right], (Edge){edge.x1, edge.y1, edge.x0, edge.y0}));
    return DRAPE_OK;
}

static Status trace_outlines(const GridFile *grid, const Classes *classes, Shapes *shapes)
{
    const Box *box = &grid->box;
    const bool is_mirrored = (grid_file_edge(grid, 0, 1) < grid_file_edge(grid, 0, 0)) !=
                             (grid_file_edge(grid, 1, 1) < grid_file_edge(grid, 1, 0));
    for (int64_t j = 0; j <= box->high[1]; j++) {
        for (int64_t i = 0; i <= box->high[0]; i++) {
            const int own = feature_at(classes, box, i, j);
            const int before = feature_at(classes, box, i - 1, j);
            const int below = feature_at(classes, box, i, j - 1);
            if (own == before && own == below)
                continue;
            const double x = grid_file_edge(grid, 0, i);
            const double y = grid_file_edge(grid, 1, j);
            TRY(add_boundary(shapes, is_mirrored ? below : own, is_mirrored ? own : below,
                             (Edge){x, y, grid_file_edge(grid, 0, i + 1), y}));
            TRY(add_boundary(shapes, is_mirrored ? before : own, is_mirrored ? own : before,
                             (Edge){x, grid_file_edge(grid, 1, j + 1), x, y}));
        }
    }
    return DRAPE_OK;
}

Status shapes_read_raster(Shapes *shapes, const ShapeRequest *request)
{
    SCOPED(comm_free) Comm alone = {0};
    SCOPED(grid_file_free) GridFile grid = {0};
    SCOPED(classes_free) Classes classes = {0};
    comm_create(&alone, MPI_COMM_SELF);
    TRY(grid_file_open(&grid, &alone, request->path, request->field, GRID_VALUES));
    const Frame *frame = &grid.source.frame;
    if (frame->count != 2 || frame->timed)
        return REFUSE("%s: a mask has the axes x and y and no other; take one layer out", request->path);
    if ((double)box_volume(&grid.box) > MOST_CELLS)
        return REFUSE("%s: has over %g cells; crop it or make it coarser", request->path, MOST_CELLS);
    text_add(&shapes->crs, "%s",
             frame->crs.wkt[0] == '\0' && frame_is_in_degrees(frame) ? WGS_84 : frame->crs.wkt);
    TRY(read_classes(&grid, &classes));
    TRY(name_features(&classes, shapes));
    return error_locate(trace_outlines(&grid, &classes, shapes), "%s", request->path);
}

#include "product/template.h"

#include "input/formats/formats.h"
#include "input/source/grid_file.h"
#include "product/match.h"

#include <string.h>

/* Of a step: coordinates in single precision are uneven by that much. */
static const double UNEVENNESS = 0.01;

static void take_axis(Lattice *lattice, int a, GridFile *grid, int from, bool must_rise)
{
    const int64_t count = grid->box.high[from];
    double *nodes = lattice->nodes[a] = grid->nodes[from];
    grid->nodes[from] = NULL;
    lattice->box.high[a] = count;
    const bool turns = must_rise && nodes[count - 1] < nodes[0];
    for (int64_t i = 0; turns && i < count / 2; i++) {
        const double node = nodes[i];
        nodes[i] = nodes[count - 1 - i];
        nodes[count - 1 - i] = node;
    }
    const double step = (nodes[count - 1] - nodes[0]) / (double)max64(count - 1, 1);
    lattice->step[a] = fabs(step);
    for (int64_t i = 0; i < count; i++)
        if (fabs(nodes[i] - nodes[0] - (double)i * step) > UNEVENNESS * fabs(step))
            lattice->step[a] = 0;
}

static bool takes_time(const Frame *own, const Frame *frame, const Options *options)
{
    const Words *lists = &options->values[OPTION_AT];
    bool is_given = option_given(options, OPTION_STEP);
    for (int i = 0; i < lists->count; i++) {
        char name[NAME_CAPACITY];
        int axis = 0;
        string_copy(name, (size_t)min64((int64_t)strcspn(lists->items[i], "= ") + 1, NAME_CAPACITY),
                    lists->items[i]);
        is_given =
            is_given || (frame_find_axis(frame, name, &axis) == DRAPE_OK && frame_is_time(frame, axis));
    }
    return !is_given && own->timed && frame->timed && own->dated == frame->dated &&
           calendars_agree(own->calendar, frame->calendar);
}

Status template_apply(Lattice *lattice, const Comm *comm, const ModelHeader *header, const Options *options,
                      bool must_rise)
{
    const char *name = option_text(options, OPTION_LIKE);
    if (name == NULL)
        return DRAPE_OK;
    TRY(option_exclude(options, OPTION_LIKE, OPTION_REGION));
    TRY(option_exclude(options, OPTION_LIKE, OPTION_PIXEL));
    SCOPED(grid_file_free) GridFile grid = {0};
    TRY(grid_file_open(&grid, comm, name, NULL, GRID_NODES_ONLY));
    const Frame *own = &grid.source.frame;
    const Frame *frame = &header->frame;
    const int axes = (int)min64(frame_spatial_axes(frame), 2);
    if (frame_spatial_axes(own) < axes || (axes < 2 && frame_spatial_axes(own) > axes)) {
        return option_blame(options, OPTION_LIKE,
                            REFUSE("has %d spatial axes, and the model %d; use --step",
                                   frame_spatial_axes(own), frame_spatial_axes(frame)));
    }
    TRY(comm_agree(comm, match_axes(own, name, header, "the model", axes)));
    lattice->pixel = grid.pixel;
    for (int a = 0; a < axes; a++)
        take_axis(lattice, a, &grid, a, must_rise || grid.source.reader.format == &RASTER_FORMAT);
    if (takes_time(own, frame, options)) {
        take_axis(lattice, frame->count - 1, &grid, own->count - 1, true);
        lattice->step[frame->count - 1] = 0;
    }
    return DRAPE_OK;
}

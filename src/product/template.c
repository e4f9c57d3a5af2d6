#include "product/template.h"

#include "input/formats/formats.h"
#include "input/source/grid_file.h"
#include "product/match.h"

/* The fraction of a step by which even nodes may stray, as they do in single precision. */
static const double UNEVENNESS = 0.01;

static void reverse(double *nodes, int64_t count)
{
    for (int64_t i = 0; i < count / 2; i++) {
        const double node = nodes[i];
        nodes[i] = nodes[count - 1 - i];
        nodes[count - 1 - i] = node;
    }
}

/* Returns 0 if the nodes are uneven. */
static double even_step(const double *nodes, int64_t count)
{
    const double step = (nodes[count - 1] - nodes[0]) / (double)max64(count - 1, 1);
    for (int64_t i = 0; i < count; i++)
        if (fabs(nodes[i] - nodes[0] - (double)i * step) > UNEVENNESS * fabs(step))
            return 0;
    return fabs(step);
}

/* Moves the nodes of one axis out of the grid. */
static LatticeAxisSettings take_axis(GridFile *grid, int a, bool must_rise)
{
    const int64_t count = grid->box.high[a];
    double *nodes = grid->nodes[a];
    grid->nodes[a] = NULL;
    if (must_rise && nodes[count - 1] < nodes[0])
        reverse(nodes, count);
    return (LatticeAxisSettings){
        .nodes = nodes, .count = count, .step = even_step(nodes, count), .is_pixel = grid->pixel};
}

static bool takes_time(const LatticeSettings *settings, const Frame *own, const Frame *frame)
{
    if (settings->has_steps || settings->axes[frame->count - 1].nodes)
        return false;
    return own->timed && frame->timed && own->dated == frame->dated &&
           calendars_agree(own->calendar, frame->calendar);
}

Status template_apply(LatticeSettings *settings, const Comm *comm, const ModelHeader *header,
                      const char *name, bool must_rise)
{
    SCOPED(grid_file_free) GridFile grid = {0};
    TRY(grid_file_open(&grid, comm, name, NULL, GRID_NODES_ONLY));
    const Frame *own = &grid.source.frame;
    const Frame *frame = &header->frame;
    const int axes = template_horizontal_axes(frame);
    if (template_horizontal_axes(own) != axes) {
        return setting_blame(&settings->extent_label,
                             REFUSE("has %d spatial axes, and the model %d; use --step",
                                    frame_spatial_axes(own), frame_spatial_axes(frame)));
    }
    TRY(comm_agree(comm, match_axes(own, name, header, "the model", axes)));
    for (int a = 0; a < axes; a++)
        settings->axes[a] = take_axis(&grid, a, must_rise || grid.source.reader.format == &RASTER_FORMAT);
    if (takes_time(settings, own, frame)) {
        LatticeAxisSettings *time = &settings->axes[frame->count - 1];
        *time = take_axis(&grid, own->count - 1, true);
        time->step = 0; /* times are instants, with no cells round them */
    }
    return DRAPE_OK;
}

#include "model/lattice.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include <string.h>

enum { MOST_NODES_PER_AXIS = 100000000, MOST_STORED_PER_PIECE = 1 << 22 };
static const double MOST_NODES = 1e15;

Interval lattice_settings_bounds(const LatticeSettings *settings, const ModelHeader *header, int axis)
{
    const LatticeAxisSettings *own = &settings->axes[axis];
    if (own->has_bounds)
        return (Interval){own->low, own->high, 0};
    return (Interval){header->space.axes[axis].low, header->space.axes[axis].high, 0};
}

void lattice_settings_default_bounds(LatticeSettings *settings, int axis, Interval bounds)
{
    LatticeAxisSettings *own = &settings->axes[axis];
    if (own->has_bounds)
        return;
    own->has_bounds = true;
    own->low = bounds.low;
    own->high = bounds.high;
}

void lattice_settings_free(LatticeSettings *settings)
{
    for (int a = 0; a < MAX_AXES; a++)
        memory_release(&settings->axes[a].nodes);
}

/* A step that divides the extent but for rounding still reaches the far edge. */
static double whole_steps(double low, double high, double step)
{
    const Interval extent = {low, high, 0};
    return floor((high - low + interval_slack(&extent)) / step * (1 + 1e-12));
}

static Status step_axis(Lattice *lattice, const Frame *frame, int a, Interval bounds)
{
    const double step = lattice->step[a];
    const double steps = whole_steps(bounds.low, bounds.high, step);
    const double count = lattice->is_pixel[a] ? steps : steps + 1;
    if (count < 1)
        return REFUSE("is wider than the region on %s, so no pixel fits; use a smaller step",
                      frame_axis_name(frame, a));
    if (count > MOST_NODES_PER_AXIS)
        return REFUSE("gives %.3g nodes on %s, and an axis can have %d; use a larger step", count,
                      frame_axis_name(frame, a), MOST_NODES_PER_AXIS);
    if (frame_is_dated(frame, a) && step > 0.05 &&
        whole_steps(bounds.low, bounds.high + 1.5 / 365, step) > steps)
        log_warning("the last step in time ends within a day or so past the region, and is left out; --at "
                    "time=.. names exact dates");
    lattice->box.high[a] = (int64_t)count;
    TRY(ALLOCATE(lattice->nodes[a], lattice->box.high[a]));
    const double offset = lattice->is_pixel[a] ? 0.5 : 0;
    for (int64_t i = 0; i < lattice->box.high[a]; i++)
        lattice->nodes[a][i] = fmin(bounds.low + ((double)i + offset) * step, bounds.high);
    return DRAPE_OK;
}

/* A single node lies in the middle. */
static Status space_evenly(Lattice *lattice, int a, int64_t count, Interval bounds)
{
    lattice->box.high[a] = count;
    lattice->step[a] = (bounds.high - bounds.low) / (double)max64(count - 1, 1);
    TRY(ALLOCATE(lattice->nodes[a], count));
    const double offset = count == 1 ? 0.5 : 0;
    for (int64_t i = 0; i < count; i++)
        lattice->nodes[a][i] = fmin(bounds.low + ((double)i + offset) * lattice->step[a], bounds.high);
    return DRAPE_OK;
}

static Status place_nodes(Lattice *lattice, const ModelHeader *header, const LatticeSettings *settings, int a)
{
    const LatticeAxisSettings *axis = &settings->axes[a];
    const Interval bounds = lattice_settings_bounds(settings, header, a);
    lattice->step[a] = axis->step;
    lattice->is_pixel[a] = axis->is_pixel;
    if (axis->nodes) {
        lattice->box.high[a] = axis->count;
        TRY(ALLOCATE(lattice->nodes[a], axis->count));
        memcpy(lattice->nodes[a], axis->nodes, (size_t)axis->count * sizeof *axis->nodes);
        return DRAPE_OK;
    }
    if (axis->step > 0)
        return setting_blame(&settings->step_label, step_axis(lattice, &header->frame, a, bounds));
    if (axis->count > 0)
        return space_evenly(lattice, a, axis->count, bounds);
    const char *name = frame_axis_name(&header->frame, a);
    return REFUSE("no distance between the nodes of %s is given; add --step D or --at %s=..", name, name);
}

static Status check_overlap(const Lattice *lattice, const ModelHeader *header, int a)
{
    const Interval region = model_interval(header, a);
    for (int64_t i = 0; i < lattice->box.high[a]; i++)
        if (!isnan(interval_admit(&region, lattice->nodes[a][i])))
            return DRAPE_OK;
    SCOPED(text_free) Text extent = {0};
    frame_describe_range(&header->frame, a, region.low, region.high, &extent);
    return REFUSE("no node lies inside the model, which has %s; choose a region that overlaps it",
                  text_string(&extent));
}

Status lattice_check_overlap(const Lattice *lattice, const ModelHeader *header)
{
    for (int a = 0; a < header->frame.count; a++)
        if (lattice->nodes[a])
            TRY(check_overlap(lattice, header, a));
    return DRAPE_OK;
}

Status lattice_create(Lattice *lattice, const ModelHeader *header, const LatticeSettings *settings)
{
    *lattice = (Lattice){.box.high = {1, 1, 1, 1}};
    double nodes = 1;
    for (int a = settings->first_axis; a < header->frame.count; a++) {
        TRY(place_nodes(lattice, header, settings, a));
        nodes *= (double)lattice->box.high[a];
    }
    TRY(setting_blame(&settings->extent_label, lattice_check_overlap(lattice, header)));
    if (nodes > MOST_NODES)
        return setting_blame(&settings->step_label, REFUSE("gives %.3g nodes; use a larger step", nodes));
    return DRAPE_OK;
}

void lattice_list_nodes(const Lattice *lattice, const Box *piece, double *room,
                        const double *columns[MAX_AXES])
{
    for (int a = 0; a < MAX_AXES && lattice->nodes[a] && room; a++) {
        double *column = room + a * box_volume(piece);
        for (Cursor c = box_points(piece); c.valid; cursor_next(&c))
            column[c.ordinal] = lattice->nodes[a][c.at[a]];
        columns[a] = column;
    }
}

Slabs lattice_pieces(const Lattice *lattice, const ModelFile *model, bool with_errors, int64_t most_nodes)
{
    const Space *space = &model->header.space;
    const Box cells = space_cells(space);
    const Box stored =
        with_errors ? tiling_entries(&model->tiling, space, &cells) : space_coefficients(space);
    double stored_per_node = 1;
    for (int a = 0; a < space->count; a++)
        if (lattice->box.high[a] > 1)
            stored_per_node *= fmax((double)stored.high[a] / (double)lattice->box.high[a], 1);
    return slabs_of(&lattice->box,
                    min64(most_nodes, max64((int64_t)(MOST_STORED_PER_PIECE / stored_per_node), 1)));
}

void lattice_free(Lattice *lattice)
{
    for (int a = 0; a < MAX_AXES; a++)
        memory_release(&lattice->nodes[a]);
}

#include "model/lattice.h"

#include "base/core/log.h"
#include "base/core/memory.h"

enum { MOST_NODES_PER_AXIS = 100000000, MOST_STORED_PER_PIECE = 1 << 22 };
static const double MOST_NODES = 1e15;

/* A step that divides the extent but for rounding still reaches the far edge. */
static double whole_steps(double low, double high, double step)
{
    const Interval extent = {low, high, 0};
    return floor((high - low + interval_slack(&extent)) / step * (1 + 1e-12));
}

static Status step_axis(Lattice *lattice, const Frame *frame, int a, const char *word, double low,
                        double high)
{
    TRY(frame_parse_length(frame, a, word, &lattice->step[a]));
    const double count = whole_steps(low, high, lattice->step[a]) + !lattice->pixel;
    if (count < 1)
        return REFUSE("is wider than the region on %s, so no pixel fits; use a smaller step",
                      frame_axis_name(frame, a));
    if (count > MOST_NODES_PER_AXIS)
        return REFUSE("gives %.3g nodes on %s, and an axis can have %d; use a larger step", count,
                      frame_axis_name(frame, a), MOST_NODES_PER_AXIS);
    if (frame_is_dated(frame, a) &&
        whole_steps(low, high + 1.5 / 365, lattice->step[a]) + !lattice->pixel > count &&
        lattice->step[a] > 0.05)
        log_warning("the last step in time ends within a day or so past the region, and is left out; --at "
                    "time=.. names exact dates");
    lattice->box.high[a] = (int64_t)count;
    TRY(ALLOCATE(lattice->nodes[a], lattice->box.high[a]));
    for (int64_t i = 0; i < lattice->box.high[a]; i++)
        lattice->nodes[a][i] = fmin(low + ((double)i + (lattice->pixel ? 0.5 : 0)) * lattice->step[a], high);
    return DRAPE_OK;
}

static Status list_axis(Lattice *lattice, const ModelHeader *header, const char *text)
{
    int a = 0;
    int64_t count = 0;
    SCOPED_MEMORY double *nodes = NULL;
    TRY(frame_parse_positions(&header->frame, text, &a, &nodes, &count));
    if (lattice->default_nodes[a] == LATTICE_UNUSED)
        return REFUSE("takes no nodes on %s here; give its bounds with --region",
                      frame_axis_name(&header->frame, a));
    if (lattice->nodes[a])
        return REFUSE("names %s, which has its nodes already; give them all in one list",
                      frame_axis_name(&header->frame, a));
    for (int64_t i = 0; i < count; i++)
        TRY(model_require_inside(header, a, nodes[i]));
    lattice->box.high[a] = count;
    lattice->nodes[a] = nodes;
    nodes = NULL;
    return DRAPE_OK;
}

static Status space_evenly(Lattice *lattice, int a)
{
    const int64_t count = lattice->box.high[a] = lattice->default_nodes[a];
    TRY(ALLOCATE(lattice->nodes[a], count));
    lattice->step[a] = (lattice->high[a] - lattice->low[a]) / (double)max64(count - 1, 1);
    for (int64_t i = 0; i < count; i++)
        lattice->nodes[a][i] =
            fmin(lattice->low[a] + (count > 1 ? (double)i : 0.5) * lattice->step[a], lattice->high[a]);
    return DRAPE_OK;
}

static bool is_open(const Lattice *lattice, int a)
{
    return lattice->nodes[a] == NULL && lattice->default_nodes[a] != LATTICE_UNUSED;
}

static Status step_other_axes(Lattice *lattice, const ModelHeader *header, const Options *options)
{
    const Frame *frame = &header->frame;
    const bool has_steps = option_given(options, OPTION_STEP);
    int count = 0;
    TRY(option_blame(
        options, OPTION_REGION,
        frame_parse_region(frame, option_text(options, OPTION_REGION), lattice->low, lattice->high)));
    for (int a = 0; a < frame->count; a++) {
        if (is_open(lattice, a) && !has_steps && lattice->default_nodes[a] > 0)
            TRY(space_evenly(lattice, a));
        if (is_open(lattice, a) && !has_steps)
            return REFUSE("no distance between the nodes of %s is given; add --step D or --at %s=..",
                          frame_axis_name(frame, a), frame_axis_name(frame, a));
        count += is_open(lattice, a);
    }
    if (count == 0 && has_steps)
        return REFUSE("%s names every axis; leave out --step",
                      option_given(options, OPTION_AT) ? "--at" : "--like");
    SCOPED(words_free) Words steps = {0};
    TRY(option_per_axis(options, OPTION_STEP, count, &steps));
    for (int a = 0, next = 0; a < frame->count; a++) {
        if (is_open(lattice, a)) {
            TRY(option_blame(
                options, OPTION_STEP,
                step_axis(lattice, frame, a, steps.items[next++], lattice->low[a], lattice->high[a])));
        }
    }
    return DRAPE_OK;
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

void lattice_begin(Lattice *lattice, const ModelHeader *header)
{
    *lattice = (Lattice){.box.high = {1, 1, 1, 1}};
    for (int a = 0; a < header->frame.count; a++) {
        lattice->low[a] = header->space.axes[a].low;
        lattice->high[a] = header->space.axes[a].high;
    }
}

Status lattice_finish(Lattice *lattice, const ModelHeader *header, const Options *options)
{
    const Words *lists = &options->values[OPTION_AT];
    const bool came_with_pixels = lattice->pixel; /* from --like, which says nothing of the other axes */
    lattice->pixel = option_switch(options, OPTION_PIXEL);
    for (int i = 0; i < lists->count; i++)
        TRY(option_blame(options, OPTION_AT, list_axis(lattice, header, lists->items[i])));
    TRY(step_other_axes(lattice, header, options));
    lattice->pixel = lattice->pixel || came_with_pixels;
    TRY(option_blame(options, option_given(options, OPTION_LIKE) ? OPTION_LIKE : OPTION_REGION,
                     lattice_check_overlap(lattice, header)));
    double nodes = 1;
    for (int a = 0; a < header->frame.count; a++)
        nodes *= (double)lattice->box.high[a];
    return nodes <= MOST_NODES
               ? DRAPE_OK
               : option_blame(options, OPTION_STEP, REFUSE("gives %.3g nodes; use a larger step", nodes));
}

Status lattice_create(Lattice *lattice, const ModelHeader *header, const Options *options)
{
    lattice_begin(lattice, header);
    return lattice_finish(lattice, header, options);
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

#include "model/lattice.h"

#include "base/log.h"
#include "base/memory.h"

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
    if (lattice->nodes[a])
        return REFUSE("names %s twice; give all its nodes in one list", frame_axis_name(&header->frame, a));
    const Interval region = model_interval(header, a);
    for (int64_t i = 0; i < count; i++) {
        if (!isnan(interval_admit(&region, nodes[i])))
            continue;
        SCOPED(text_free) Text extent = {0};
        frame_describe_range(&header->frame, a, region.low, region.high, &extent);
        SCOPED(text_free) Text node = {0};
        frame_describe_position(&header->frame, a, nodes[i], &node);
        return REFUSE("%s lies outside the model, which has %s; choose from there", text_string(&node),
                      text_string(&extent));
    }
    lattice->box.high[a] = count;
    lattice->nodes[a] = nodes;
    nodes = NULL;
    return DRAPE_OK;
}

static Status step_other_axes(Lattice *lattice, const ModelHeader *header, const Options *options)
{
    const Frame *frame = &header->frame;
    double low[MAX_AXES];
    double high[MAX_AXES];
    int count = 0;
    for (int a = 0; a < frame->count; a++) {
        low[a] = header->space.axes[a].low;
        high[a] = header->space.axes[a].high;
        count += lattice->nodes[a] == NULL;
    }
    TRY(frame_parse_region(frame, options, low, high));
    if (count > 0 && !option_given(options, OPTION_STEP))
        return REFUSE("no distance between the nodes is given; add --step D");
    if (count == 0 && option_given(options, OPTION_STEP))
        return REFUSE("--at names every axis; leave out --step");
    SCOPED(words_free) Words steps = {0};
    TRY(option_per_axis(options, OPTION_STEP, count, &steps));
    for (int a = 0, next = 0; a < frame->count; a++) {
        if (lattice->nodes[a] == NULL)
            TRY(option_blame(options, OPTION_STEP,
                             step_axis(lattice, frame, a, steps.items[next++], low[a], high[a])));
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

Status lattice_create(Lattice *lattice, const ModelHeader *header, const Options *options)
{
    *lattice = (Lattice){.box.high = {1, 1, 1, 1}, .pixel = option_switch(options, OPTION_PIXEL)};
    const Words *lists = &options->values[OPTION_AT];
    for (int i = 0; i < lists->count; i++)
        TRY(option_blame(options, OPTION_AT, list_axis(lattice, header, lists->items[i])));
    TRY(step_other_axes(lattice, header, options));
    double nodes = 1;
    for (int a = 0; a < header->frame.count; a++) {
        TRY(option_blame(options, OPTION_REGION, check_overlap(lattice, header, a)));
        nodes *= (double)lattice->box.high[a];
    }
    return nodes <= MOST_NODES
               ? DRAPE_OK
               : option_blame(options, OPTION_STEP, REFUSE("gives %.3g nodes; use a larger step", nodes));
}

Slabs lattice_pieces(const Lattice *lattice, const ModelFile *model, int64_t most_nodes)
{
    const Space *space = &model->header.space;
    const Box cells = space_cells(space);
    const Box stored =
        model->has_covariance ? tiling_entries(&model->tiling, space, &cells) : space_coefficients(space);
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

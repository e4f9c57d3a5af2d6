/* Declared in view.h. */
#include "picture/view.h"

#include "base/core/memory.h"

enum { PROFILE_NODES = 2000, DEFAULT_PANELS = 6, PIECE_NODES = 1 << 16, MOST_NODES = 30000000 };

/* Leaves `counts` 0 on the axes that --at does not name. */
static Status count_listed(const Frame *frame, const Options *options, int64_t counts[MAX_AXES])
{
    const Words *lists = &options->values[OPTION_AT];
    for (int i = 0; i < lists->count; i++) {
        SCOPED_MEMORY double *nodes = NULL;
        int axis = 0;
        int64_t count = 0;
        TRY(option_blame(options, OPTION_AT,
                         frame_parse_positions(frame, lists->items[i], &axis, &nodes, &count)));
        counts[axis] = count;
    }
    return DRAPE_OK;
}

/* The ends of an axis are its worst known places, and the start of a change is blank. */
static void place_panels(Lattice *lattice, const Measure *measure, int a)
{
    const double start =
        measure->is_change && measure->since < lattice->high[a] ? measure->since : lattice->low[a];
    const double margin = (lattice->high[a] - start) / (2 * DEFAULT_PANELS);
    lattice->low[a] = start + margin;
    lattice->high[a] -= margin;
}

/* The last axis makes the panels, if it is open and not drawn. Any other such axis gets its middle. */
static Status choose_nodes(View *view, const Field *field, const Options *options, int64_t side)
{
    const Frame *frame = &view->frame;
    const Measure *measure = &field->products[0].measure;
    Lattice *lattice = &view->lattice;
    int64_t listed[MAX_AXES] = {0};
    int64_t slices = 1;
    int drawn = 0;
    TRY(count_listed(frame, options, listed));
    TRY(field_begin_lattice(field, lattice));
    view->drawn[1] = NOT_DRAWN;
    for (int a = 0; a < frame->count; a++) {
        if (listed[a] == 0 && drawn < 2)
            view->drawn[drawn++] = a;
        else {
            slices *= listed[a] > 0
                          ? listed[a]
                          : (lattice->default_nodes[a] = a + 1 == frame->count ? DEFAULT_PANELS : 1);
        }
    }
    if (drawn == 0)
        return option_blame(options, OPTION_AT,
                            REFUSE("names every axis, which leaves none to draw along; leave one out"));
    for (int k = 0; k < drawn; k++)
        lattice->default_nodes[view->drawn[k]] =
            drawn == 1 ? PROFILE_NODES : (int64_t)((double)side / sqrt((double)slices));
    if (lattice->default_nodes[frame->count - 1] == DEFAULT_PANELS && !option_given(options, OPTION_STEP))
        place_panels(lattice, measure, frame->count - 1);
    TRY(lattice_finish(lattice, field_header(field), options));
    if (box_volume(&lattice->box) > MOST_NODES)
        return REFUSE("a picture takes at most %d nodes; use a larger --step, or fewer panels", MOST_NODES);
    for (Layer layer = 0; layer < field_layers(field); layer++)
        TRY(view_allocate(view, layer));
    return DRAPE_OK;
}

Status view_of_field(View *view, Field *field, const Options *options, int64_t side)
{
    const Comm *comm = field->products[0].comm;
    const Box *box = &view->lattice.box;
    *view = (View){.frame = field_header(field)->frame, .quantity = field_quantity(field), .is_smooth = true};
    TRY(comm_agree(comm, choose_nodes(view, field, options, side)));
    TRY(field_prepare(field, &view->lattice));
    const Slabs slabs = field_pieces(field, &view->lattice, PIECE_NODES);
    for (int64_t round = 0; round < divide_up(slabs.count, comm->size); round++) {
        const Box piece = slabs_get(&slabs, round * comm->size + comm->rank);
        TRY(field_evaluate(field, &view->lattice, &piece));
        for (Layer layer = 0; layer < field_layers(field); layer++)
            box_copy(&piece, &piece, field->layers[layer].values, box, view->layers[layer]);
    }
    for (Layer layer = 0; layer < field_layers(field); layer++)
        comm_sum_all(comm, view->layers[layer], box_volume(box));
    return DRAPE_OK;
}

/* Declared in view.h. */
#include "picture/view.h"

enum { PROFILE_NODES = 2000, DEFAULT_PANELS = 6, PIECE_NODES = 1 << 16, MOST_NODES = 30000000 };

/* The default panels keep away from the ends of the axis, where the model is worst known, and from the start
 * of a change, where it is 0. */
static Interval panel_bounds(const Field *field, int a)
{
    const Measure *measure = &field->products[0].measure;
    const Interval region = model_interval(field_header(field), a);
    const double start = measure->is_change && measure->since < region.high ? measure->since : region.low;
    const double margin = (region.high - start) / (2 * DEFAULT_PANELS);
    return (Interval){start + margin, region.high - margin, 0};
}

/* Draws along the first two axes that have no list of nodes. Of any further ones, the last axis makes the
 * panels and the others get a node in the middle. */
static Status choose_nodes(View *view, const Field *field, const LatticeSettings *given, int64_t side)
{
    assert(field->operands == 1);
    LatticeSettings settings = *given;
    const int last = view->frame.count - 1;
    int64_t slices = 1;
    int drawn = 0;
    view->drawn[1] = NOT_DRAWN;
    for (int a = 0; a <= last; a++) {
        LatticeAxisSettings *axis = &settings.axes[a];
        if (axis->nodes == NULL && drawn < 2) {
            view->drawn[drawn++] = a;
            continue;
        }
        if (axis->nodes == NULL)
            axis->count = a == last ? DEFAULT_PANELS : 1;
        if (axis->nodes == NULL && a == last && !settings.has_steps)
            lattice_settings_default_bounds(&settings, a, panel_bounds(field, a));
        slices *= axis->count;
    }
    if (drawn == 0)
        return setting_blame(&settings.nodes_label,
                             REFUSE("names every axis, which leaves none to draw along; leave one out"));
    for (int k = 0; k < drawn; k++)
        settings.axes[view->drawn[k]].count =
            drawn == 1 ? PROFILE_NODES : (int64_t)((double)side / sqrt((double)slices));
    TRY(lattice_create(&view->lattice, field_header(field), &settings));
    if (box_volume(&view->lattice.box) > MOST_NODES)
        return REFUSE("a picture takes at most %d nodes; use a larger --step, or fewer panels", MOST_NODES);
    for (Layer layer = 0; layer < field_layers(field); layer++)
        TRY(view_allocate(view, layer));
    return DRAPE_OK;
}

Status view_of_field(View *view, Field *field, const LatticeSettings *settings, int64_t side)
{
    const Comm *comm = field->products[0].comm;
    const Box *box = &view->lattice.box;
    *view = (View){.frame = field_header(field)->frame, .quantity = field_quantity(field), .is_smooth = true};
    TRY(comm_agree(comm, choose_nodes(view, field, settings, side)));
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

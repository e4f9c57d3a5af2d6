/* Declared in view.h. */
#include "picture/view.h"

#include "base/core/memory.h"

#include "input/table/column.h"

enum { MOST_PIXELS = 1400, MOST_PANEL_PIXELS = 600, DEFAULT_PANELS = 6, ALL_PANELS_UP_TO = 12 };

/* The nodes of the view that show each node of the file. */
typedef struct Showing {
    int64_t *first[MAX_AXES];
    int64_t *count[MAX_AXES];
} Showing;

static void showing_free(Showing *showing)
{
    for (int a = 0; a < MAX_AXES; a++) {
        free(showing->first[a]);
        free(showing->count[a]);
    }
}

static bool is_even(const GridFile *grid, int a)
{
    const double *nodes = grid->nodes[a];
    const int64_t last = grid->box.high[a] - 1;
    for (int64_t i = 1; i < last; i++)
        if (fabs((nodes[i] - nodes[0]) / (nodes[last] - nodes[0]) * (double)last - (double)i) > 0.05)
            return false;
    return true;
}

static Status cut_into_pixels(Lattice *lattice, const GridFile *grid, int a, int64_t most)
{
    const double ends[] = {grid_file_edge(grid, a, 0), grid_file_edge(grid, a, grid->box.high[a])};
    const int64_t count = lattice->box.high[a] = is_even(grid, a) ? min64(grid->box.high[a], most) : most;
    lattice->step[a] = fabs(ends[1] - ends[0]) / (double)count;
    TRY(ALLOCATE(lattice->nodes[a], count));
    for (int64_t i = 0; i < count; i++)
        lattice->nodes[a][i] = fmin(ends[0], ends[1]) + ((double)i + 0.5) * lattice->step[a];
    return DRAPE_OK;
}

/* Each position takes the nearest slice. */
static Status list_slices(Lattice *lattice, const GridFile *grid, int a, const LatticeAxisSettings *listed)
{
    const double ends[] = {grid_file_edge(grid, a, 0), grid_file_edge(grid, a, grid->box.high[a])};
    lattice->box.high[a] = listed->count;
    TRY(ALLOCATE(lattice->nodes[a], listed->count));
    for (int64_t i = 0; i < listed->count; i++) {
        const double position = listed->nodes[i];
        if ((position - ends[0]) * (position - ends[1]) > 0)
            return REFUSE("lies outside the grid; 'drape info' shows its range");
        lattice->nodes[a][i] = grid->nodes[a][grid_file_index(grid, a, position)];
    }
    return DRAPE_OK;
}

static Status pick_slices(Lattice *lattice, const GridFile *grid, int a, bool makes_panels)
{
    const int64_t all = grid->box.high[a];
    const int64_t count = lattice->box.high[a] = !makes_panels             ? 1
                                                 : all <= ALL_PANELS_UP_TO ? all
                                                                           : DEFAULT_PANELS;
    TRY(ALLOCATE(lattice->nodes[a], count));
    for (int64_t i = 0; i < count; i++)
        lattice->nodes[a][i] = grid->nodes[a][i * (all - 1) / max64(count - 1, 1)];
    return DRAPE_OK;
}

static Status choose_nodes(View *view, const GridFile *grid, const LatticeSettings *settings)
{
    Lattice *lattice = &view->lattice;
    const int axes = view->frame.count;
    for (int a = 2; a < axes; a++) {
        if (settings->axes[a].nodes)
            TRY(setting_blame(&settings->nodes_label, list_slices(lattice, grid, a, &settings->axes[a])));
        else
            TRY(pick_slices(lattice, grid, a, a + 1 == axes));
    }
    const int64_t slices = box_volume(&lattice->box);
    if (slices > MOST_PANELS)
        return setting_blame(&settings->nodes_label,
                             REFUSE("a picture has at most %d panels; ask for fewer", MOST_PANELS));
    for (int a = 0; a < 2; a++)
        TRY(cut_into_pixels(lattice, grid, a, slices > 2 ? MOST_PANEL_PIXELS : MOST_PIXELS));
    return DRAPE_OK;
}

static Status match_nodes(const View *view, const GridFile *grid, Showing *showing)
{
    for (int a = 0; a < MAX_AXES; a++) {
        TRY(ALLOCATE(showing->first[a], grid->box.high[a]));
        TRY(ALLOCATE(showing->count[a], grid->box.high[a]));
    }
    for (int a = 0; a < view->frame.count; a++) {
        for (int64_t i = 0; i < view->lattice.box.high[a]; i++) {
            const int64_t node = grid_file_index(grid, a, view->lattice.nodes[a][i]);
            if (showing->count[a][node] > 0 && showing->first[a][node] + showing->count[a][node] != i)
                return REFUSE("--at names one slice of the grid twice; drop the repeat");
            showing->first[a][node] = i - showing->count[a][node]++;
        }
    }
    return DRAPE_OK;
}

static void show_rows(const View *view, const GridFile *grid, const Showing *showing, double *layer)
{
    const Batch *batch = &grid->source.batch;
    const int axes = view->frame.count;
    for (int64_t row = 0; row < batch->rows; row++) {
        Box shown = {.high = {1, 1, 1, 1}};
        for (int a = axes - 1; a >= 0 && box_volume(&shown) > 0; a--) {
            const int64_t node = grid_file_index(grid, a, batch_column(batch, a)[row]);
            shown.low[a] = showing->first[a][node];
            shown.high[a] = shown.low[a] + showing->count[a][node];
        }
        for (Cursor c = box_points(&shown); c.valid; cursor_next(&c))
            layer[box_offset(&view->lattice.box, c.at)] = batch_column(batch, axes)[row];
    }
}

static Status read_layer(View *view, GridFile *grid, Layer layer)
{
    const Comm *comm = grid->source.comm;
    SCOPED(showing_free) Showing showing = {0};
    TRY(comm_agree(comm, match_nodes(view, grid, &showing)));
    TRY(comm_agree(comm, view_allocate(view, layer)));
    for (int64_t round = 0; round < grid->source.rounds; round++) {
        TRY(comm_agree(comm, source_read(&grid->source, round)));
        show_rows(view, grid, &showing, view->layers[layer]);
    }
    comm_sum_all(comm, view->layers[layer], box_volume(&view->lattice.box));
    return DRAPE_OK;
}

Status view_of_grid(View *view, GridFile *grid, const LatticeSettings *slices)
{
    static const char *const names[LAYER_COUNT] = {"value", "value_sigma", "significant"};
    const Comm *comm = grid->source.comm;
    const Frame *frame = &grid->source.frame;
    assert(frame->count >= 2);
    *view = (View){.frame = *frame,
                   .quantity = frame->value,
                   .lattice = {.box.high = {1, 1, 1, 1}, .is_pixel = {true, true}},
                   .drawn = {0, 1}};
    TRY(comm_agree(comm, choose_nodes(view, grid, slices)));
    bool has[LAYER_COUNT];
    for (Layer layer = 0; layer < LAYER_COUNT; layer++)
        has[layer] = string_is_one_of(frame->value.name, names[LAYER_VALUE]) &&
                     column_lookup(&grid->source.reader, names[layer]) != NO_COLUMN;
    TRY(read_layer(view, grid, LAYER_VALUE));
    for (Layer layer = LAYER_SIGMA; layer < LAYER_COUNT; layer++) {
        SCOPED(grid_file_free) GridFile other = {0};
        if (!has[layer])
            continue;
        TRY(grid_file_open(&other, comm, text_string(&grid->path), names[layer], GRID_VALUES));
        if (other.source.frame.count == frame->count)
            TRY(read_layer(view, &other, layer));
    }
    return DRAPE_OK;
}

#include "normal/term/stencil_product.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"
#include "domain/halo.h"
#include "simd/kernels.h"

/* The vectors for this many entries stay in the cache while all planes pass. */
enum { CACHED_ENTRIES = 512 };

typedef enum Pass { WITHOUT_GHOSTS, WITH_GHOSTS } Pass;

/* The owned coefficients whose equations reach no ghost. */
static Box interior_of(const Subdomain *subdomain)
{
    const GhostedBox *ghosted = &subdomain->ghosted;
    Box interior = ghosted->owned;
    for (int a = 0; a < MAX_AXES; a++) {
        if (ghosted->box.low[a] < ghosted->owned.low[a])
            interior.low[a] += subdomain->stencil_width[a];
        if (ghosted->box.high[a] > ghosted->owned.high[a])
            interior.high[a] -= subdomain->stencil_width[a];
    }
    return interior;
}

/* ---- One vector: memory is the limit, so each folded entry is read once and used for all its links ---- */

/* On each axis after the first with a nonzero distance, either end of an entry can be the source and the
 * other the target. Each such axis therefore doubles the links. */
static StencilBand band_of(const Stencil *stencil, const int64_t distance[MAX_AXES])
{
    StencilBand band = {.planes = stencil_plane(stencil, distance),
                        .plane_stride = stencil->plane_stride,
                        .stencil_width = stencil->subdomain->stencil_width[0],
                        .links = 1};
    for (int a = 1; a < MAX_AXES; a++) {
        if (distance[a] == 0)
            continue;
        const int64_t shift = distance[a] * box_stride(&stencil->subdomain->ghosted.box, a);
        for (int link = 0; link < band.links; link++) {
            band.source[band.links + link] = band.source[link];
            band.target[band.links + link] = band.target[link] + shift;
            band.source[link] += shift;
        }
        band.links *= 2;
    }
    return band;
}

/* Adds to y what the entries from `begin` to `end` of all planes give. */
static void multiply_range(const Stencil *stencil, int64_t begin, int64_t end, const LocalPair *local)
{
    const Kernels *kernels = kernels_active();
    for (int64_t first = begin; first < end; first += CACHED_ENTRIES) {
        for (Cursor d = box_rows(&stencil->distances); d.valid; cursor_next(&d)) {
            const StencilBand band = band_of(stencil, d.at);
            kernels->apply_band(&band, first, min64(first + CACHED_ENTRIES, end), local->in.values,
                                local->out.values);
        }
    }
}

/* The interior as runs of a local array that lie `period` apart. The kernel needs long runs, so there are
 * none if the ghosts cut the rows short. */
typedef struct Runs {
    int64_t begin;
    int64_t length;
    int64_t period;
} Runs;

static Runs interior_runs(const Subdomain *subdomain)
{
    const Box *box = &subdomain->ghosted.box;
    const Box interior = interior_of(subdomain);
    Runs runs = {0};
    for (int a = 0; a < MAX_AXES; a++) {
        if (box_extent(&interior, a) == box_extent(box, a))
            continue;
        if (runs.period > 0)
            return (Runs){0};
        const int64_t stride = box_stride(box, a);
        runs = (Runs){(interior.low[a] - box->low[a]) * stride, box_extent(&interior, a) * stride,
                      box_stride(box, a + 1)};
    }
    return runs.length >= CACHED_ENTRIES ? runs : (Runs){0};
}

static void multiply_vector(const Stencil *stencil, Pass pass, const LocalPair *local)
{
    const Runs runs = interior_runs(stencil->subdomain);
    const int64_t count = local->in.count;
    int64_t done = 0;
    if (pass == WITHOUT_GHOSTS)
        local_vector_clear(&local->out);
    for (int64_t start = runs.begin; runs.length > 0 && start < count; start += runs.period) {
        const int64_t begin = divide_up(start, MAX_LANES) * MAX_LANES;
        const int64_t end = (start + runs.length) / MAX_LANES * MAX_LANES;
        if (pass == WITHOUT_GHOSTS)
            multiply_range(stencil, begin, end, local);
        else
            multiply_range(stencil, done, begin, local);
        done = end;
    }
    if (pass == WITH_GHOSTS)
        multiply_range(stencil, done, divide_up(count, MAX_LANES) * MAX_LANES, local);
}

/* ---- A block: arithmetic is the limit, so each row of the result is summed in registers ---- */

/* Lists the rows of the ghosted box that the equations from `start` on reach. */
static StencilRow link_rows(const Stencil *stencil, const int64_t start[MAX_AXES], RowLink *links)
{
    static const int64_t here[MAX_AXES] = {0};
    const Subdomain *subdomain = stencil->subdomain;
    const Box *box = &subdomain->ghosted.box;
    Box steps = {.high = {1}};
    for (int a = 1; a < MAX_AXES; a++) {
        steps.low[a] = max64(-subdomain->stencil_width[a], box->low[a] - start[a]);
        steps.high[a] = min64(subdomain->stencil_width[a] + 1, box->high[a] - start[a]);
    }
    const double *entries = stencil->planes + box_offset(box, start);
    for (Cursor step = box_rows(&steps); step.valid; cursor_next(&step)) {
        int64_t shift = 0;
        stencil_entry_shift(stencil, here, step.at, &shift);
        links[step.ordinal] = (RowLink){entries + shift, box_shift(box, step.at)};
    }
    return (StencilRow){links, (int)box_volume(&steps), stencil->plane_stride, subdomain->stencil_width[0]};
}

/* Time runs faster than the spatial axes after the first, which keeps a row's neighbours in the cache. */
static void multiply_box(const Stencil *stencil, const Box *part, RowLink *links, const double *x, double *y)
{
    const GhostedBox *ghosted = &stencil->subdomain->ghosted;
    const int t = subdomain_layer_axis(stencil->subdomain->space);
    Box layer = *part;
    layer.high[t] = min64(layer.high[t], layer.low[t] + 1);
    for (Cursor c = box_rows(&layer); c.valid; cursor_next(&c)) {
        Cursor start = c;
        for (; start.at[t] < part->high[t]; start.at[t]++) {
            const StencilRow row = link_rows(stencil, start.at, links);
            kernels_active()->multiply_row(&row, box_extent(part, 0),
                                           x + BLOCK_WIDTH * box_offset(&ghosted->box, start.at),
                                           y + BLOCK_WIDTH * box_offset(&ghosted->owned, start.at));
        }
    }
}

static Status multiply_block(const Stencil *stencil, Pass pass, const double *x, double *y)
{
    const Box interior = interior_of(stencil->subdomain);
    SCOPED_MEMORY RowLink *links = NULL;
    TRY(ALLOCATE(links, MAX_STENCIL_LINKS * box_volume(&stencil->distances)));
    if (pass == WITHOUT_GHOSTS) {
        multiply_box(stencil, &interior, links, x, y);
        return DRAPE_OK;
    }

    /* The rest is peeled off in slabs, from the slowest axis to the fastest. */
    Box rest = stencil->subdomain->ghosted.owned;
    for (int a = MAX_AXES - 1; a >= 0; a--) {
        Box below = rest;
        Box above = rest;
        below.high[a] = min64(interior.low[a], rest.high[a]);
        above.low[a] = max64(interior.high[a], below.high[a]);
        multiply_box(stencil, &below, links, x, y);
        multiply_box(stencil, &above, links, x, y);
        rest.low[a] = below.high[a];
        rest.high[a] = above.low[a];
    }
    return DRAPE_OK;
}

Status stencil_multiply(const Stencil *stencil, Workspace *workspace, int width, const double *x, double *y)
{
    PROFILE_EVENT(LOG_STENCIL_PRODUCT);
    const GhostedBox *ghosted = &stencil->subdomain->ghosted;
    const LocalPair *local = NULL;
    TRY(workspace_for(workspace, width, &local));

    TRY(halo_exchange_begin(ghosted, width, x, local->in.values));
    for (Pass pass = WITHOUT_GHOSTS; pass <= WITH_GHOSTS; pass++) {
        if (pass == WITH_GHOSTS)
            TRY(halo_exchange_end(ghosted, width, x, local->in.values));
        if (width == 1)
            multiply_vector(stencil, pass, local);
        else
            TRY(multiply_block(stencil, pass, local->in.values, y));
    }
    if (width == 1)
        box_copy(&ghosted->owned, &ghosted->box, local->out.values, &ghosted->owned, y);
    return DRAPE_OK;
}

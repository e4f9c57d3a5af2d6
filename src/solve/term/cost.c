/* The constants are rough figures for the machine of docs/performance.md. Only their ratios matter for the
 * choice of a solver. */
#include "solve/term/cost.h"

#include "normal/term/stencil.h"
#include "solve/multigrid/coarsening.h"
#include "solve/multigrid/fsai_pattern.h"

static const double SECONDS_PER_FLOP = 4e-11;
static const double SECONDS_PER_SPARSE_ENTRY = 2.5e-7; /* to expand, order and analyse */
static const double SECONDS_PER_FRONT_ENTRY = 3e-8;    /* for the copies between fronts */
static const double SECONDS_PER_BYTE = 1.2e-10;
static const double BYTES_PER_SPARSE_ENTRY = 56;
static const double VECTORS = 24;

double stencil_entries(const Space *space, const int stencil_width[MAX_AXES])
{
    const Box distances = stencil_distances(stencil_width);
    return space_size(space) * (double)box_volume(&distances);
}

double stencil_bytes(const Space *space, const int stencil_width[MAX_AXES])
{
    return sizeof(double) * stencil_entries(space, stencil_width);
}

/* The stencil, and the tables and buffers of the contraction. These need more memory than a solver if one
 * axis is very long or very short. */
static double assembly_bytes(const Space *space, const int stencil_width[MAX_AXES])
{
    double doubles = 0;
    double earlier = 1; /* the planes and coefficients of the axes so far */
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        double later = 1;
        for (int b = (int)min64(a + 1, space->count - 1); b < space->count; b++)
            later *= 2 * space->axes[b].degree + 2;
        earlier *= (double)axis->size * (stencil_width[a] + 1);
        doubles += (double)axis->spans * (axis->degree + 1) * (axis->degree + 2) * (2 * axis->degree + 1);
        if (a == 0 || a + 1 < space->count)
            doubles += (a == 0 ? 2.5 : 1.25) * earlier * later;
    }
    return stencil_bytes(space, stencil_width) + sizeof(double) * doubles;
}

Cost cost_of_assembly(const Space *space, const int stencil_width[MAX_AXES])
{
    return (Cost){0, assembly_bytes(space, stencil_width), 0};
}

/* Counts the operations and the factor's entries of nested dissection. Each level halves every part across
 * its longest side. The pivots of a front are that separator, and its boundary is the separators round the
 * part. */
static void count_dissection(const Space *space, const int stencil_width[MAX_AXES], double *flops,
                             double *entries)
{
    double sides[MAX_AXES] = {1, 1, 1, 1};
    double separator_faces[MAX_AXES] = {0}; /* of a part's two faces on each axis, on average */
    for (int a = 0; a < space->count; a++) {
        sides[a] = (double)space->axes[a].size;
        separator_faces[a] = space->axes[a].periodic ? 2 : 0;
    }
    double parts = 1;
    for (bool is_leaf = false; !is_leaf; parts *= 2) {
        const double volume = sides[0] * sides[1] * sides[2] * sides[3];
        double boundary = 0;
        int longest = 0;
        for (int a = 0; a < space->count; a++) {
            boundary += separator_faces[a] * stencil_width[a] * volume / sides[a];
            if (sides[a] / (stencil_width[a] + 0.1) > sides[longest] / (stencil_width[longest] + 0.1))
                longest = a;
        }
        is_leaf = sides[longest] <= 2 * stencil_width[longest] + 1;
        const double pivots = is_leaf ? volume : stencil_width[longest] * volume / sides[longest];
        *flops += parts * pivots * (pivots * pivots / 3 + pivots * boundary + boundary * boundary);
        *entries += parts * pivots * (pivots / 2 + boundary);
        sides[longest] = (sides[longest] - stencil_width[longest]) / 2;
        separator_faces[longest] = separator_faces[longest] / 2 + 1;
    }
}

Cost cost_of_direct(const Space *space, const int stencil_width[MAX_AXES])
{
    double sparse_entries = space_size(space) / 2;
    for (int a = 0; a < space->count; a++)
        sparse_entries *= fmin(2 * stencil_width[a] + 1, (double)space->axes[a].size);
    double flops = 0;
    double factor_entries = 0;
    count_dissection(space, stencil_width, &flops, &factor_entries);
    /* Real orderings fall short of the ideal one. */
    const double bytes = 2 * stencil_bytes(space, stencil_width) + BYTES_PER_SPARSE_ENTRY * sparse_entries +
                         2.5 * sizeof(double) * factor_entries;
    return (Cost){2 * SECONDS_PER_FLOP * flops + SECONDS_PER_SPARSE_ENTRY * sparse_entries,
                  fmax(bytes, assembly_bytes(space, stencil_width)), 0};
}

Cost cost_of_selected_inversion(const Space *space, const int stencil_width[MAX_AXES])
{
    double flops = 0;
    double factor_entries = 0;
    count_dissection(space, stencil_width, &flops, &factor_entries);
    /* The largest front has one separator as its pivots, and up to two more as its boundary. The fronts above
     * it stay in memory, and it is copied once. */
    double separator = space_size(space);
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        const int cuts = axis->periodic ? 2 : 1;
        separator = fmin(separator, space_size(space) / (double)axis->size * (stencil_width[a] + 1) * cuts);
    }
    return (Cost){3 * SECONDS_PER_FLOP * flops + SECONDS_PER_FRONT_ENTRY * factor_entries,
                  2 * stencil_bytes(space, stencil_width) + 0.5 * sizeof(double) * factor_entries,
                  6 * sizeof(double) * separator * separator};
}

Cost cost_of_columns(const Space *space, const int stencil_width[MAX_AXES], double solves)
{
    double flops = 0;
    double factor_entries = 0;
    count_dissection(space, stencil_width, &flops, &factor_entries);
    const Cost inverse = cost_of_selected_inversion(space, stencil_width);
    return (Cost){inverse.seconds + 2 * SECONDS_PER_FLOP * 4 * factor_entries * solves, 0,
                  inverse.bytes + inverse.bytes_on_each_rank + sizeof(double) * factor_entries};
}

/* On every level the smoother works on MAX_LANES time lines at once, however few lines there are. */
static double line_bytes(const Space *space, const int stencil_width[MAX_AXES])
{
    if (!space->timed || space->count == 1)
        return 0;
    const double line = (double)space->axes[space->count - 1].size;
    const double levels = 1 + log2(space_size(space) / line) / (space->count - 1);
    return levels * line * fsai_pattern_entries(space, stencil_width) *
           (MAX_LANES * (sizeof(double) + sizeof(float)) + sizeof(Gather));
}

Cost cost_of_multigrid(const Space *space, const Penalty *penalty, const int stencil_width[MAX_AXES],
                       double iterations)
{
    /* A twentieth more for the halos of the coarse levels. */
    const double overhead = 1.05 * coarsening_overhead(space, penalty);
    const double stencil = stencil_bytes(space, stencil_width);
    const double smoother = sizeof(float) * space_size(space) * fsai_pattern_entries(space, stencil_width);
    const double vectors = VECTORS * sizeof(double) * space_size(space);
    const double streamed = overhead * (3 * stencil + 2 * smoother + vectors);
    const double bytes = overhead * (stencil + fmax(smoother + vectors, stencil / 2));
    return (Cost){(iterations + 10) * SECONDS_PER_BYTE * streamed,
                  fmax(bytes, assembly_bytes(space, stencil_width)), line_bytes(space, stencil_width)};
}

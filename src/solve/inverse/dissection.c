#include "solve/inverse/dissection.h"

#include "base/core/memory.h"
#include "solve/petsc/direct.h"

/* Cutting a smaller leaf would cost more in copies than it saves in arithmetic. */
enum { LEAST_PIVOTS_TO_CUT = 64 };
static const double LARGEST_SHIFT = 1e-9;

Status dissection_raise_shift(Dissection *dissection)
{
    dissection->broke_down = false;
    dissection->shift = fmax(32 * dissection->shift, RELATIVE_ROUNDING);
    if (dissection->shift <= LARGEST_SHIFT)
        return DRAPE_OK;
    return REFUSE(
        "the equations are too nearly singular for errors; raise --smooth, use fewer cells, or give "
        "--errors none");
}

/* Across the axis with the smallest separator, so that equally many pivots lie on either side. */
static bool choose_cut(const IndexSpace *indices, const Box *anchors, Cut *cut)
{
    int64_t pivots = 1;
    double best = 0;
    for (int a = 0; a < MAX_AXES; a++) {
        const int64_t stencil_width = indices->stencil_width[a];
        const bool starts_freely = anchors->low[a] == indices->box.low[a] && !indices->wraps[a];
        const int64_t inner = box_extent(anchors, a) - (starts_freely ? 0 : stencil_width);
        const double slenderness = (double)inner / ((double)stencil_width + 0.1);
        pivots *= max64(inner, 1);
        if (inner >= 2 * stencil_width + 2 && slenderness > best) {
            best = slenderness;
            *cut = (Cut){a, anchors->high[a] - (inner + stencil_width + 1) / 2};
        }
    }
    return best > 0 && pivots >= LEAST_PIVOTS_TO_CUT;
}

Status dissection_add_parts(Front *front)
{
    TRY(ALLOCATE(front->parts[0], 1));
    return ALLOCATE(front->parts[1], 1);
}

static Status factor_parts(Dissection *dissection, Front *front, Cut cut)
{
    TRY(dissection_add_parts(front));
    front->parts[0]->anchors = front->anchors;
    front->parts[1]->anchors = front->anchors;
    front->parts[0]->anchors.high[cut.axis] = cut.at;
    front->parts[1]->anchors.low[cut.axis] = cut.at;
    for (int k = 0; k < 2; k++) {
        Front *part = front->parts[k];
        TRY(dissection_factor(dissection, part));
        const int64_t most = dissection->forgotten_volume;
        if (box_volume(&part->anchors) <= most && box_volume(&front->anchors) > most) {
            front_free_parts(part);
            matrix_free(&part->panel);
        }
    }
    return DRAPE_OK;
}

Status dissection_factor(Dissection *dissection, Front *front)
{
    Cut cut = {0};
    if (choose_cut(&dissection->indices, &front->anchors, &cut)) {
        TRY(factor_parts(dissection, front, cut));
        TRY(front_merge(front, &dissection->indices));
    } else {
        TRY(front_assemble(front, &dissection->indices, &dissection->matrix, dissection->shift));
    }
    dissection->broke_down |= !front_eliminate(front);
    return DRAPE_OK;
}

static Status sweep_up(const Front *front, Matrix vectors)
{
    for (int k = 0; k < 2 && front->parts[k]; k++)
        TRY(sweep_up(front->parts[k], vectors));
    return front_sweep_up(front, vectors);
}

static Status sweep_down(const Front *front, Matrix vectors)
{
    TRY(front_sweep_down(front, vectors));
    for (int k = 0; k < 2 && front->parts[k]; k++)
        TRY(sweep_down(front->parts[k], vectors));
    return DRAPE_OK;
}

Status dissection_solve(const Front *root, Matrix vectors)
{
    TRY(sweep_up(root, vectors));
    return sweep_down(root, vectors);
}

static Status factor_again(Dissection *dissection, Front *front)
{
    front_free(front);
    TRY(dissection_factor(dissection, front));
    matrix_free(&front->boundary);
    return DRAPE_OK;
}

Status dissection_invert(Dissection *dissection, Front *front, const Box *wanted, const Folded *inverse)
{
    TRY(front_invert(front));
    if (front->parts[0] == NULL)
        TRY(front_fold(front, &dissection->indices, inverse));
    for (int k = 0; k < 2 && front->parts[k]; k++) {
        Front *part = front->parts[k];
        const Box overlap = box_intersection(&part->anchors, wanted);
        if (box_volume(&overlap) == 0)
            continue;
        if (part->panel.data == NULL)
            TRY(factor_again(dissection, part));
        TRY(front_hand_down(front, part));
        TRY(dissection_invert(dissection, part, wanted, inverse));
    }
    front_free(front);
    return DRAPE_OK;
}

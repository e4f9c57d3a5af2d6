#include "spline/foot.h"

#include "base/core/memory.h"
#include "spline/basis.h"

#include <string.h>

/* Inlined into callers with constant degrees, a general loop becomes an unrolled one. */
#define SPECIALISED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 6")

enum { MOST_STEPS = 100, MOST_RELEASES = 2, JET_TERMS = (MAX_AXES + 1) * (MAX_AXES + 2) / 2 };

typedef struct Orders {
    int axes;
    int of[MAX_AXES];
} Orders;

/* A place on the way to the foot. */
typedef struct Position {
    int64_t span[MAX_AXES];
    double local[MAX_AXES];
    double shift[MAX_AXES];
} Position;

/* The value; then for each axis a, the derivative by a, and the second ones by a and each b <= a. */
typedef struct Jet {
    double terms[JET_TERMS];
} Jet;

typedef struct Search {
    const double *spread;
    double limit;
    double value;
    Position at;
    Jet jet;
    int crossed[MAX_AXES];  /* the direction in which a kink has just been crossed */
    bool is_held[MAX_AXES]; /* at its limit, or on a kink that both sides fall toward */
} Search;

static inline int slope_term(int a)
{
    return (a + 1) * (a + 2) / 2;
}

static inline int bend_term(int a, int b)
{
    return a >= b ? slope_term(a) + 1 + b : slope_term(b) + 1 + a;
}

static inline double *piece_of(const Graph *graph, int a, int order, int64_t span)
{
    return graph->pieces[a] + (span - graph->cells.low[a]) * (order * order + 1);
}

static inline double inverse_width(const Graph *graph, int a, int64_t span)
{
    return *piece_of(graph, a, graph->space->axes[a].degree + 1, span);
}

static void fill_piece(const Axis *axis, int64_t span, double *piece)
{
    const int order = axis->degree + 1;
    const double width = axis->breaks[span + 1] - axis->breaks[span];
    double factor = 1;
    piece[0] = axis->inverse_width[span];
    for (int m = 0; m < order && width > 0; m++) {
        double derivatives[MAX_ORDER];
        basis_values(axis, span, axis->breaks[span] + width / 2, m, derivatives);
        for (int j = 0; j < order; j++)
            piece[1 + m * order + j] = factor * derivatives[j];
        factor *= width / (m + 1);
    }
}

Status graph_create(Graph *graph, const Space *space, const Box *cells)
{
    *graph = (Graph){.space = space, .cells = *cells, .box = *cells};
    for (int a = 0; a < space->count && box_volume(cells) > 0; a++) {
        const Axis *axis = &space->axes[a];
        const int order = axis->degree + 1;
        graph->box.high[a] += axis->degree;
        graph->has_kinks[a] = axis_highest_multiplicity(axis) >= axis->degree;
        TRY(ALLOCATE(graph->pieces[a], box_extent(cells, a) * (order * order + 1)));
        for (int64_t span = cells->low[a]; span < cells->high[a]; span++)
            fill_piece(axis, modulo(span, axis->spans), piece_of(graph, a, order, span));
    }
    return ALLOCATE(graph->coefficients, box_volume(&graph->box));
}

void graph_free(Graph *graph)
{
    for (int a = 0; a < MAX_AXES; a++)
        memory_release(&graph->pieces[a]);
    memory_release(&graph->coefficients);
}

/* ---- The spline and its derivatives at one place ---- */

typedef struct AxisJets {
    double value[MAX_ORDER];
    double slope[MAX_ORDER];
    double bend[MAX_ORDER];
} AxisJets;

SPECIALISED void fill_axis_jets(const double *piece, int order, double local, AxisJets *jets)
{
    const double u = local - 0.5;
    UNROLLED for (int j = 0; j < order; j++)
    {
        double value = piece[1 + (order - 1) * order + j];
        double slope = 0;
        double bend = 0;
        UNROLLED for (int m = order - 2; m >= 0; m--)
        {
            bend = bend * u + slope;
            slope = slope * u + value;
            value = value * u + piece[1 + m * order + j];
        }
        jets->value[j] = value;
        jets->slope[j] = slope * piece[0];
        jets->bend[j] = 2 * bend * piece[0] * piece[0];
    }
}

/* Adds the j-th B-spline of axis a times a jet over the axes before it. */
SPECIALISED void add_product(int a, const AxisJets *jets, int j, const double *inner, double *outer)
{
    UNROLLED for (int k = 0; k < slope_term(a); k++) outer[k] += jets->value[j] * inner[k];
    outer[slope_term(a)] += jets->slope[j] * inner[0];
    UNROLLED for (int b = 0; b < a; b++) outer[bend_term(a, b)] += jets->slope[j] * inner[slope_term(b)];
    outer[bend_term(a, a)] += jets->bend[j] * inner[0];
}

SPECIALISED void add_plane(const Orders *orders, const AxisJets *jets, const double *first, int64_t stride,
                           double *plane)
{
    UNROLLED for (int j = 0; j < orders->of[1]; j++)
    {
        double row[3] = {0};
        UNROLLED for (int i = 0; i < orders->of[0]; i++)
            add_product(0, &jets[0], i, first + j * stride + i, row);
        add_product(1, &jets[1], j, row, plane);
    }
}

SPECIALISED void find_jet(const Orders *orders, const Graph *graph, const Position *at, Jet *jet)
{
    const Box *box = &graph->box;
    const double *first = graph->coefficients + box_offset(box, at->span);
    AxisJets jets[MAX_AXES];
    UNROLLED for (int a = 0; a < MAX_AXES; a++)
    {
        const double *piece =
            a < orders->axes ? piece_of(graph, a, orders->of[a], at->span[a]) : (const double[]){1, 1};
        fill_axis_jets(piece, a < orders->axes ? orders->of[a] : 1, at->local[a], &jets[a]);
    }
    *jet = (Jet){{0}};
    if (orders->axes <= 2) {
        add_plane(orders, jets, first, box_stride(box, 1), jet->terms);
        return;
    }
    for (int l = 0; l < orders->of[3]; l++) {
        double block[10] = {0};
        for (int k = 0; k < orders->of[2]; k++) {
            double plane[6] = {0};
            add_plane(orders, jets, first + l * box_stride(box, 3) + k * box_stride(box, 2),
                      box_stride(box, 1), plane);
            add_product(2, &jets[2], k, plane, block);
        }
        add_product(3, &jets[3], l, block, jet->terms);
    }
}

/* ---- Moving through the cells ---- */

static bool has_neighbour(const Graph *graph, int a, int64_t span, int direction)
{
    const Axis *axis = &graph->space->axes[a];
    return axis->periodic || (span + direction >= 0 && span + direction < axis->spans);
}

/* Gives the same place in terms of the next cell that is not empty. */
static bool enter_neighbour(const Graph *graph, int a, int direction, Position *at)
{
    const double beyond = (at->local[a] - (direction > 0)) / inverse_width(graph, a, at->span[a]);
    do {
        at->span[a] += direction;
        if (at->span[a] < graph->cells.low[a] || at->span[a] >= graph->cells.high[a])
            return false;
    } while (inverse_width(graph, a, at->span[a]) == 0);
    at->local[a] = (direction < 0) + beyond * inverse_width(graph, a, at->span[a]);
    return true;
}

static inline bool advance(const Graph *graph, int a, double distance, Position *at)
{
    at->shift[a] += distance;
    at->local[a] += distance * inverse_width(graph, a, at->span[a]);
    while (at->local[a] < 0 || at->local[a] > 1) {
        const int direction = at->local[a] > 1 ? 1 : -1;
        if (!has_neighbour(graph, a, at->span[a], direction))
            break;
        if (!enter_neighbour(graph, a, direction, at))
            return false;
    }
    return true;
}

SPECIALISED Position position_of(int axes, const double *place)
{
    Position at = {.span = {0}};
    UNROLLED for (int a = 0; a < axes; a++)
    {
        at.span[a] = (int64_t)place[a];
        at.local[a] = place[a] - (double)at.span[a];
    }
    return at;
}

static inline double place_of(const Axis *axis, int64_t span, double local)
{
    span = axis->periodic ? modulo(span, axis->spans) : span;
    const double place = (double)span + local;
    const bool may_pass = !axis->periodic && span + 1 == axis->spans;
    return may_pass || place < (double)(span + 1) ? place : nextafter((double)(span + 1), 0);
}

SPECIALISED void describe_foot(int axes, const Graph *graph, const Position *at, const Jet *jet, Foot *foot)
{
    UNROLLED for (int a = 0; a < axes; a++)
    {
        foot->place[a] = place_of(&graph->space->axes[a], at->span[a], at->local[a]);
        foot->shift[a] = at->shift[a];
        foot->slope[a] = jet->terms[slope_term(a)];
    }
}

/* ---- The descent ---- */

SPECIALISED double distance_squared(int axes, const Search *search, const Position *at, const Jet *jet)
{
    double sum = (search->value - jet->terms[0]) * (search->value - jet->terms[0]);
    UNROLLED for (int a = 0; a < axes; a++)
    {
        const double scaled = search->spread[a] > 0 ? at->shift[a] / search->spread[a] : 0;
        sum += scaled * scaled;
    }
    return sum;
}

/* Newton's step, or without `bending` that of Gauss and Newton.
 * False if the distance is hardly convex here. */
SPECIALISED bool plan_step(int axes, const Search *search, double bending, double *step)
{
    const double *terms = search->jet.terms;
    const double misclosure = search->value - terms[0];
    double spread[MAX_AXES] = {0};
    double matrix[MAX_AXES][MAX_AXES] = {{0}};
    UNROLLED for (int a = 0; a < axes; a++)
    {
        spread[a] = search->is_held[a] ? 0 : search->spread[a];
        step[a] = spread[a] > 0
                      ? spread[a] * misclosure * terms[slope_term(a)] - search->at.shift[a] / spread[a]
                      : 0;
        UNROLLED for (int b = 0; b <= a; b++)
        {
            const double bend = bending * misclosure * terms[bend_term(a, b)];
            matrix[a][b] =
                (a == b) + spread[a] * spread[b] * (terms[slope_term(a)] * terms[slope_term(b)] - bend);
        }
    }
    UNROLLED for (int a = 0; a < axes; a++)
    {
        if (bending > 0 && !(matrix[a][a] > 0.01))
            return false;
        UNROLLED for (int b = a + 1; b < axes; b++)
        {
            const double share = matrix[b][a] / matrix[a][a];
            step[b] -= share * step[a];
            UNROLLED for (int c = a + 1; c <= b; c++) matrix[b][c] -= share * matrix[c][a];
        }
    }
    UNROLLED for (int a = axes - 1; a >= 0; a--)
    {
        UNROLLED for (int b = a + 1; b < axes; b++) step[a] -= matrix[b][a] * step[b];
        step[a] /= matrix[a][a];
    }
    UNROLLED for (int a = 0; a < axes; a++) step[a] *= spread[a];
    return true;
}

/* Shortens a step to the limit. False if that holds an axis, so that the others need a new step. */
SPECIALISED bool keep_within_limit(int axes, Search *search, double *step)
{
    double share = 1;
    for (int a = 0; a < axes; a++) {
        const double farthest = search->limit * search->spread[a];
        const double room = farthest - copysign(1, step[a]) * search->at.shift[a];
        if (step[a] == 0 || fabs(step[a]) <= room)
            continue;
        search->is_held[a] = room < 1e-9 * farthest;
        if (search->is_held[a])
            return false;
        share = fmin(share, room / fabs(step[a]));
    }
    for (int a = 0; a < axes; a++)
        step[a] *= share;
    return true;
}

/* The share of a step that lies before the first kink, and the axis of that kink or -1. */
SPECIALISED double share_before_kink(int axes, const Graph *graph, const Position *at, const double *step,
                                     int *axis)
{
    double share = 1;
    *axis = -1;
    UNROLLED for (int a = 0; a < axes; a++)
    {
        if (!graph->has_kinks[a] || step[a] == 0 ||
            !has_neighbour(graph, a, at->span[a], step[a] > 0 ? 1 : -1))
            continue;
        const double own = ((step[a] > 0) - at->local[a]) / (step[a] * inverse_width(graph, a, at->span[a]));
        *axis = own <= share ? a : *axis;
        share = own <= share ? own : share;
    }
    return share;
}

/* Goes on to the piece beyond a kink, unless the search has just come from there. */
static bool meet_kink(const Graph *graph, int a, int direction, Search *search)
{
    search->is_held[a] = search->crossed[a] == -direction;
    search->crossed[a] = direction;
    search->at.local[a] = direction > 0;
    return search->is_held[a] || enter_neighbour(graph, a, direction, &search->at);
}

static bool release_axes(Search *search)
{
    bool was_held = false;
    for (int a = 0; a < MAX_AXES; a++) {
        was_held = was_held || search->is_held[a];
        search->is_held[a] = false;
        search->crossed[a] = 0;
    }
    return was_held;
}

/* The last step is so short that Taylor's series gives the slopes at its end. */
SPECIALISED bool finish(int axes, const Graph *graph, Search *search, const double *step, Foot *foot)
{
    double misclosure = search->value - search->jet.terms[0];
    UNROLLED for (int a = 0; a < axes; a++)
    {
        if (!advance(graph, a, step[a], &search->at))
            return false;
        misclosure -= search->jet.terms[slope_term(a)] * step[a];
    }
    describe_foot(axes, graph, &search->at, &search->jet, foot);
    UNROLLED for (int a = 0; a < axes; a++)
    {
        UNROLLED for (int b = 0; b < axes; b++) foot->slope[a] +=
            search->jet.terms[bend_term(a, b)] * step[b];
        if (search->is_held[a] && misclosure != 0)
            foot->slope[a] = foot->shift[a] / (search->spread[a] * search->spread[a] * misclosure);
    }
    return true;
}

SPECIALISED double length_in_cells(int axes, const Graph *graph, const Position *at, const double *step)
{
    double length = 0;
    UNROLLED for (int a = 0; a < axes; a++)
    {
        const double cells = fabs(step[a]) * inverse_width(graph, a, at->span[a]);
        length = cells > length ? cells : length;
    }
    return length;
}

/* Moves by a share of the step if that comes nearer. A `kink` of 0 or more is where that share ends. */
SPECIALISED bool try_step(const Orders *orders, const Graph *graph, Search *search, const double *step,
                          double share, int kink, bool *has_gained)
{
    Position at = search->at;
    Jet jet;
    UNROLLED for (int a = 0; a < orders->axes; a++)
    {
        if (a == kink) {
            at.shift[a] += share * step[a];
            at.local[a] = step[a] > 0;
        } else if (!advance(graph, a, share * step[a], &at)) {
            return false;
        }
    }
    find_jet(orders, graph, &at, &jet);
    *has_gained = distance_squared(orders->axes, search, &at, &jet) <=
                  distance_squared(orders->axes, search, &search->at, &search->jet);
    if (!*has_gained)
        return true;
    UNROLLED for (int a = 0; a < orders->axes; a++) search->crossed[a] *= step[a] == 0;
    search->at = at;
    search->jet = jet;
    return true;
}

SPECIALISED bool descend(const Orders *orders, const Graph *graph, const double *place, Search *search,
                         Foot *foot)
{
    const int axes = orders->axes;
    double reach = 1; /* the cells that a step may cross */
    int releases = 0;
    search->at = position_of(axes, place);
    find_jet(orders, graph, &search->at, &search->jet);
    for (int count = 0; count < MOST_STEPS && reach > 1e-3 * graph->precision; count++) {
        double step[MAX_AXES] = {0};
        int kink = -1;
        if (!plan_step(axes, search, 1, step))
            plan_step(axes, search, 0, step);
        if (!keep_within_limit(axes, search, step))
            continue;
        const double length = length_in_cells(axes, graph, &search->at, step);
        const double share = share_before_kink(axes, graph, &search->at, step, &kink);
        const bool is_cut = share * length > reach;
        bool has_gained = false;
        if (kink >= 0 && share * length < 1e-12) {
            if (!meet_kink(graph, kink, step[kink] > 0 ? 1 : -1, search))
                return false;
            find_jet(orders, graph, &search->at, &search->jet);
        } else if (kink < 0 && length <= graph->precision) {
            if (releases++ == MOST_RELEASES || !release_axes(search))
                return finish(axes, graph, search, step, foot);
        } else {
            if (!try_step(orders, graph, search, step, is_cut ? reach / length : share, is_cut ? -1 : kink,
                          &has_gained))
                return false;
            reach = has_gained ? reach * (1 + is_cut) : (is_cut ? reach : share * length) / 4;
        }
    }
    return finish(axes, graph, search, (const double[MAX_AXES]){0}, foot);
}

static Orders orders_of(const Space *space)
{
    Orders orders = {.axes = (int)min64(space->count, MAX_AXES)};
    for (int a = 0; a < MAX_AXES; a++)
        orders.of[a] = space->axes[a].degree + 1;
    return orders;
}

bool foot_find(const Graph *graph, const double *place, double value, const double *spread, double limit,
               Foot *foot)
{
    static const Orders bicubic = {2, {4, 4, 1, 1}};
    static const Orders tricubic = {3, {4, 4, 4, 1}};
    const Orders orders = orders_of(graph->space);
    Search search = {.spread = spread, .limit = limit, .value = value};
    if (memcmp(&orders, &bicubic, sizeof orders) == 0)
        return descend(&bicubic, graph, place, &search, foot);
    if (memcmp(&orders, &tricubic, sizeof orders) == 0)
        return descend(&tricubic, graph, place, &search, foot);
    return descend(&orders, graph, place, &search, foot);
}

bool foot_at_shift(const Graph *graph, const double *place, const double *shift, Foot *foot)
{
    const Orders orders = orders_of(graph->space);
    Position at = position_of(orders.axes, place);
    Jet jet;
    for (int a = 0; a < orders.axes; a++)
        if (!advance(graph, a, shift[a], &at))
            return false;
    find_jet(&orders, graph, &at, &jet);
    describe_foot(orders.axes, graph, &at, &jet, foot);
    return true;
}

#include "estimate/adjustment/diagnosis.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/core/number.h"
#include "solve/term/undetermined.h"

#include <float.h>
#include <inttypes.h>

/* In ranges of the values. A polynomial of degree 10 can honestly come near it. */
static const double WILD_SWING = 1000;

static const char *const QUALIFIERS[] = {
    [COUNT_EXACT] = "", [COUNT_AT_LEAST] = "at least ", [COUNT_ROUGH] = "about "};
static const char PLAIN_REMEDY[] =
    "--smooth L or --tikhonov K mends that, and so may fewer cells or a lower degree";
static const char PENALISED_REMEDY[] = "a tension term in --smooth or --tikhonov K mends that, and where a "
                                       "gap spans thousands of cells, so do fewer";

static const char TENSED_REMEDY[] = "--tikhonov K mends that, and so may a lower degree or fewer cells";

/* Of the mean of the values. Data that are 0 but for ordinary blunders come below that too. */
static const double DROWNED = 1e-8;
static const double LEAST_FILL_VALUE = 1e10;

static const double HOPELESS_ROUNDING = 1e-3;
static const double SEVERE_ROUNDING = 1e-7;
static const double SAFE_ROUNDING = 1e-9;

Status diagnose_stiffness(const Subdomain *subdomain, const Penalty *penalty, double weight_sum,
                          Stiffness *stiffness)
{
    const double hold = weight_sum + penalty->kappa * space_size(subdomain->space);
    *stiffness = (Stiffness){0};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        double trace = 0;
        TRY(comm_agree(subdomain->comm, penalty_trace(penalty, subdomain->space, kind, &trace)));
        const double rounding = DBL_EPSILON / 2 * trace / hold;
        if (rounding > stiffness->rounding)
            *stiffness = (Stiffness){kind, penalty->weights[kind], rounding};
    }
    return stiffness->rounding > HOPELESS_ROUNDING ? stiffness_refuse(stiffness) : DRAPE_OK;
}

bool stiffness_is_severe(const Stiffness *stiffness)
{
    return stiffness->rounding > SEVERE_ROUNDING;
}

Status stiffness_refuse(const Stiffness *stiffness)
{
    const char *name = PENALTY_NAMES[stiffness->kind];
    return REFUSE("--smooth: %s=%g is so strong for these cells that the data vanish in its rounding; use "
                  "fewer cells, or name the terms with about %s=%g, which still smooths over very many cells",
                  name, stiffness->weight, name,
                  pow(10, round(log10(stiffness->weight * SAFE_ROUNDING / stiffness->rounding))));
}

/* Counts the marked coefficients, and describes the box that their B-splines cover. */
static int64_t locate_marked(const Subdomain *subdomain, const Frame *frame, const bool *marked, Text *place)
{
    double low[MAX_AXES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    double high[MAX_AXES] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    int64_t count = 0;
    for (Cursor c = box_points(&subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        count += marked[c.ordinal];
        for (int a = 0; a < frame->count && marked[c.ordinal]; a++) {
            const Axis *axis = &subdomain->space->axes[a];
            low[a] = fmin(low[a], axis_knot(axis, c.at[a]));
            high[a] = fmax(high[a], axis_knot(axis, c.at[a] + axis->degree + 1));
        }
    }
    count = comm_count(subdomain->comm, count);
    for (int a = 0; a < frame_named_axes(frame) && count > 0; a++) {
        text_add(place, "%s", a > 0 ? ", " : "");
        frame_describe_range(frame, a, comm_min(subdomain->comm, low[a]), comm_max(subdomain->comm, high[a]),
                             place);
    }
    return count;
}

Status diagnose_equations(Solver *solver, const Frame *frame, const Stiffness *stiffness,
                          Convergence *convergence)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    SCOPED_MEMORY bool *undetermined = NULL;
    Certainty certainty = COUNT_EXACT;
    TRY(comm_agree(subdomain->comm, ALLOCATE(undetermined, subdomain_owned_count(subdomain))));
    TRY(solver_find_undetermined(solver, undetermined, &certainty, convergence));
    SCOPED(text_free) Text place = {0};
    const int64_t count = locate_marked(subdomain, frame, undetermined, &place);
    if (count == 0)
        return DRAPE_OK;
    if (stiffness_is_severe(stiffness))
        return stiffness_refuse(stiffness);
    const bool plain = penalty_is_zero(&solver->penalty);
    const char *remedy = solver->penalty.weights[PENALTY_TENSION] > 0 ? TENSED_REMEDY : PENALISED_REMEDY;
    return REFUSE("the data%s do not determine %s%" PRId64 " of the %" PRId64 " coefficients, within %s; %s",
                  plain ? "" : " and the regularisation", QUALIFIERS[certainty], count,
                  box_volume(&subdomain->partition->whole), text_string(&place),
                  plain ? PLAIN_REMEDY : remedy);
}

Status diagnose_swings(const Subdomain *subdomain, const Frame *frame, const double *coefficients,
                       double value_range)
{
    if (value_range == 0 || subdomain_largest(subdomain, coefficients) <= WILD_SWING * value_range)
        return DRAPE_OK;
    SCOPED_MEMORY bool *wild = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(wild, subdomain_owned_count(subdomain))));
    for (int64_t i = 0; i < subdomain_owned_count(subdomain); i++)
        wild[i] = fabs(coefficients[i]) > WILD_SWING * value_range;
    SCOPED(text_free) Text place = {0};
    const int64_t count = locate_marked(subdomain, frame, wild, &place);
    log_warning("the data barely determine %" PRId64
                " coefficient%s, within %s, and the fit may swing there by over %g times the range of "
                "the values; more --smooth or fewer cells calm it",
                count, count == 1 ? "" : "s", text_string(&place), WILD_SWING);
    return DRAPE_OK;
}

Status diagnose_drowning(const Subdomain *subdomain, const double *coefficients, double mean, double extreme)
{
    double largest = 0;
    for (int64_t i = 0; i < subdomain_owned_count(subdomain); i++)
        largest = fmax(largest, fabs(coefficients[i] + mean));
    if (comm_max(subdomain->comm, largest) >= DROWNED * fabs(mean) || fabs(extreme) < LEAST_FILL_VALUE)
        return DRAPE_OK;
    char number[NUMBER_CAPACITY];
    number_format(extreme, number);
    return REFUSE("the value %s is so large that the others vanish in its rounding; if it marks a missing "
                  "one, give --nodata %s",
                  number, number);
}

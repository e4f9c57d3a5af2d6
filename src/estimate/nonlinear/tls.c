#include "estimate/nonlinear/tls.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_ITERATIONS = 200, FIRST_MARGIN = 2 };

/* The move, in standard errors, at which the iteration ends. A slow one is allowed ten times more after every
 * so many iterations, up to a limit. */
static const double CLOSE_IF_SMALL = 1e-7;
static const double CLOSE_IF_LARGE = 0.01;
static const double ITERATIONS_PER_DECADE = 20;
static const double CLOSE_AT_LAST = 0.05;

/* In cells. Newton's method leaves an error of about the square. */
static const double PRECISION_IF_SMALL = 1e-5;
static const double PRECISION_IF_LARGE = 5e-3;

/* In standard deviations. A blunder would otherwise slide to where the spline meets it, and
 * pass all tests. */
static const double FARTHEST_MOVE = 8;

static const double LEAST_RELAXATION = 0.1;
static const double MOST_RELAXATION = 2;

/* ---- Moving the points ---- */

static bool is_dense(const Tls *tls)
{
    return tls->dense.gls != NULL;
}

static void find_spread(const Tls *tls, const PointShape *shape, const double *point, double *spread)
{
    const double weight = point_weight(shape, point);
    for (int a = 0; a < shape->axes; a++) {
        const double own =
            tls->settings.extra[a] == NO_EXTRA ? 0 : point[shape->extra_slot + tls->settings.extra[a]];
        spread[a] = tls->settings.is_orthogonal
                        ? 1
                        : sqrt(weight * (tls->settings.noise[a] * tls->settings.noise[a] + own * own));
    }
}

static bool find_foot(const Tls *tls, const PointShape *shape, const double *point, double *spread,
                      Foot *foot)
{
    const double bias =
        tls->groups ? tls->biases[group_domain_place(tls->groups, (int64_t)point[shape->group_slot])] : 0;
    find_spread(tls, shape, point, spread);
    return foot_find(&tls->graph, point, point[shape->axes] - bias, spread,
                     tls->limit / sqrt(point_weight(shape, point)), foot);
}

static double variance_ratio(int axes, const double *spread, const Foot *foot)
{
    double ratio = 1;
    for (int a = 0; a < axes; a++)
        ratio += spread[a] * spread[a] * foot->slope[a] * foot->slope[a];
    return ratio;
}

static bool move_point(const Tls *tls, const PointShape *shape, const double *point, double *moved)
{
    const int axes = shape->axes;
    double spread[MAX_AXES];
    Foot foot;
    if (is_dense(tls) ? !tls_covariance_find_foot(&tls->dense, &tls->graph, point,
                                                  (int64_t)point[shape->width - 1], &foot)
                      : !find_foot(tls, shape, point, spread, &foot))
        return false;
    moved[axes] = point[axes];
    for (int a = 0; a < axes; a++) {
        moved[a] = foot.place[a];
        moved[axes] += foot.slope[a] * foot.shift[a];
    }
    moved[axes + 1] = is_dense(tls) ? tls->dense.gls->common_weight
                                    : point_weight(shape, point) / variance_ratio(axes, spread, &foot);
    return true;
}

static Status make_graph(Tls *tls)
{
    const Subdomain *subdomain = tls->subdomain;
    const double precision = tls->graph.precision;
    Box cells = box_volume(&subdomain->cells) > 0 ? subdomain->cells : (Box){0};
    for (int a = 0; a < subdomain->space->count && box_volume(&cells) > 0; a++) {
        const Axis *axis = &subdomain->space->axes[a];
        const int64_t margin = tls_moves_axis(tls, a) ? tls->margin : 0;
        cells.low[a] = axis->periodic ? cells.low[a] - margin : max64(cells.low[a] - margin, 0);
        cells.high[a] = axis->periodic ? cells.high[a] + margin : min64(cells.high[a] + margin, axis->spans);
    }
    graph_free(&tls->graph);
    ghosted_box_free(&tls->ghosted);
    TRY(comm_agree(subdomain->comm, graph_create(&tls->graph, subdomain->space, &cells)));
    tls->graph.precision = precision;
    return ghosted_box_create(&tls->ghosted, subdomain->comm, subdomain->partition, &tls->graph.box);
}

static Status widen_graph(Tls *tls)
{
    const Space *space = tls->subdomain->space;
    int64_t most_spans = 0;
    for (int a = 0; a < space->count; a++)
        most_spans = max64(most_spans, space->axes[a].spans);
    if (tls->margin > 4 * most_spans)
        return REFUSE("--tls moves points several times round a periodic axis; give that axis less noise");
    tls->margin *= 2;
    log_detail("points move far, so each rank now sees %" PRId64 " cells round its own", tls->margin);
    TRY(make_graph(tls));
    return halo_exchange(&tls->ghosted, tls->reference, tls->graph.coefficients);
}

/* The first solve is that of ordinary least squares. */
static void leave_in_place(const PointShape *shape, const double *points, int64_t count, double *moved,
                           int64_t width)
{
    for (int64_t i = 0; i < count; i++) {
        memcpy(moved + i * width, points + i * shape->width, (size_t)(shape->axes + 1) * sizeof *moved);
        moved[i * width + shape->axes + 1] = point_weight(shape, points + i * shape->width);
    }
}

static Status move_points(void *context, const PointShape *shape, const double *points, int64_t count,
                          double *moved, int64_t width)
{
    Tls *tls = context;
    if (tls->reference == NULL) {
        leave_in_place(shape, points, count, moved, width);
        return DRAPE_OK;
    }
    for (int64_t done = 0;;) {
        while (done < count && move_point(tls, shape, points + done * shape->width, moved + done * width))
            done++;
        if (!comm_any(tls->subdomain->comm, done < count))
            return DRAPE_OK;
        TRY(widen_graph(tls));
    }
}

void tls_split(const Tls *tls, const PointShape *shape, const double *point, double misclosure,
               double *errors)
{
    const int axes = shape->axes;
    double spread[MAX_AXES] = {0};
    Foot foot = {.place = {0}};
    if (is_dense(tls)) {
        tls_covariance_find_foot(&tls->dense, &tls->graph, point, (int64_t)point[shape->width - 1], &foot);
    } else {
        find_foot(tls, shape, point, spread, &foot);
    }
    const double multiplier = misclosure / variance_ratio(axes, spread, &foot);
    errors[axes] = misclosure;
    for (int a = 0; a < axes; a++) {
        errors[a] = 0 - (is_dense(tls) ? foot.shift[a] : spread[a] * spread[a] * foot.slope[a] * multiplier);
        errors[axes] += foot.slope[a] * errors[a];
    }
}

/* ---- The iteration ---- */

static Status start(Tls *tls, const Adjustment *adjustment, bool is_small)
{
    const Equations *equations = &adjustment->data.equations;
    tls->subdomain = equations->subdomain;
    tls->groups = equations_have_groups(equations) ? &equations->groups : NULL;
    tls->margin = FIRST_MARGIN;
    tls->relaxation = 1;
    tls->move = INFINITY;
    tls->graph.precision = is_small ? PRECISION_IF_SMALL : PRECISION_IF_LARGE;
    TRY(comm_agree(tls->subdomain->comm, ALLOCATE(tls->biases, group_domain_local_size(&equations->groups))));
    TRY(equations_new_vectors(equations, 1, &tls->last_change));
    TRY(equations_new_vectors(equations, 1, &tls->reference));
    memcpy(tls->reference, adjustment->unknowns, (size_t)equations->layout.size * sizeof(double));
    return make_graph(tls);
}

/* Aitken's rule, from how the change has changed: it damps an iteration that swings, and hastens one that
 * creeps. */
static Status choose_relaxation(Tls *tls, BlockSystem *system, const double *change)
{
    Equations *equations = system->equations;
    SCOPED_MEMORY double *turn = NULL;
    TRY(equations_new_vectors(equations, 2, &turn));
    double *product = turn + equations->layout.size;
    for (int64_t i = 0; i < equations->layout.size; i++)
        turn[i] = tls->last_change[i] - change[i];
    TRY(equations_multiply(equations, system->matrix, turn, product));
    const double factor =
        equations_dot(equations, tls->last_change, product) / equations_dot(equations, turn, product);
    tls->relaxation =
        factor > 0 ? fmin(fmax(tls->relaxation * factor, LEAST_RELAXATION), MOST_RELAXATION) : 1;
    return DRAPE_OK;
}

static bool is_close(const Tls *tls, const ConvergenceScales *scales)
{
    const double close = scales->is_small ? CLOSE_IF_SMALL : CLOSE_IF_LARGE;
    return tls->move <= fmin(close * pow(10, tls->iterations / ITERATIONS_PER_DECADE), CLOSE_AT_LAST);
}

static Status fail_to_converge(const Tls *tls)
{
    return FAIL(
        "total least squares did not converge: after %d iterations the fit still moves by %.2g of its "
        "errors; the spline bends within the noise of the coordinates, so use fewer cells or more smoothing, "
        "or --robust if there are blunders",
        tls->iterations, tls->move);
}

/* Moves the reference toward the last solution, unless it is there already. */
static Status follow(Tls *tls, Adjustment *adjustment, const ConvergenceScales *scales, bool *has_settled)
{
    Equations *equations = &adjustment->data.equations;
    SCOPED_MEMORY double *change = NULL;
    TRY(equations_new_vectors(equations, 2, &change));
    double *product = change + equations->layout.size;
    for (int64_t i = 0; i < equations->layout.size; i++)
        change[i] = adjustment->unknowns[i] - tls->reference[i];
    TRY(equations_multiply(equations, &adjustment->matrix, change, product));
    const double size = fabs(equations_dot(equations, change, product));
    const double dense_size = tls->dense.last_move * scales->edf;
    tls->move = fmax(size, dense_size) <= scales->rounding
                    ? 0
                    : sqrt(fmax(size, dense_size) / (scales->edf * scales->variance));
    log_detail("total least squares: iteration %d moved the fit by %.3g of its errors", tls->iterations,
               tls->move);
    *has_settled = is_close(tls, scales);
    if (*has_settled)
        return DRAPE_OK;
    if (tls->iterations == MOST_ITERATIONS)
        return fail_to_converge(tls);
    if (tls->iterations > 1 && !is_dense(tls))
        TRY(choose_relaxation(tls, &adjustment->system, change));
    for (int64_t i = 0; i < equations->layout.size; i++) {
        tls->reference[i] += tls->relaxation * change[i];
        tls->last_change[i] = change[i];
    }
    return DRAPE_OK;
}

static Status renew(void *context, Adjustment *adjustment, const ConvergenceScales *scales, bool *changed)
{
    Tls *tls = context;
    bool has_settled = false;
    if (is_dense(tls) && tls->reference)
        TRY(tls_covariance_adjust(&tls->dense, adjustment));
    TRY(tls->reference ? follow(tls, adjustment, scales, &has_settled)
                       : start(tls, adjustment, scales->is_small));
    if (has_settled)
        return DRAPE_OK;
    *changed = true;
    tls->iterations++;
    tls->limit = FARTHEST_MOVE * scales->noise;
    TRY(halo_exchange(&tls->ghosted, tls->reference, tls->graph.coefficients));
    const Equations *equations = &adjustment->data.equations;
    TRY(group_domain_exchange(&equations->groups, 1, span_of(equations->layout.groups, tls->reference),
                              tls->biases));
    point_store_move_again(adjustment->data.store);
    return is_dense(tls) ? tls_covariance_propagate(&tls->dense, adjustment->data.store) : DRAPE_OK;
}

Status tls_create(Tls *tls, const TlsSettings *settings, const Source *source, const char *covariance,
                  DenseGls *gls, Linearisation *linearisation)
{
    *tls = (Tls){.settings = *settings};
    if (!settings->is_wanted)
        return DRAPE_OK;
    *linearisation = (Linearisation){{move_points, tls}, renew};
    return covariance ? tls_covariance_read(&tls->dense, source, covariance, gls) : DRAPE_OK;
}

bool tls_moves_axis(const Tls *tls, int axis)
{
    if (is_dense(tls))
        return tls->dense.is_noisy[axis];
    return tls->settings.is_orthogonal || tls->settings.noise[axis] > 0 ||
           tls->settings.extra[axis] != NO_EXTRA;
}

Status tls_check_space(const Tls *tls, const Space *space, const Frame *frame)
{
    for (int a = 0; a < space->count && tls->settings.is_wanted; a++) {
        const Axis *axis = &space->axes[a];
        if (tls_moves_axis(tls, a) && axis_highest_multiplicity(axis) > axis->degree) {
            return REFUSE("--tls cannot move points along %s, where the spline has jumps; raise its "
                          "--degree, or make that axis exact with a --coord-noise of 0",
                          frame_axis_name(frame, a));
        }
    }
    return DRAPE_OK;
}

void tls_free(Tls *tls)
{
    tls_covariance_free(&tls->dense);
    memory_release(&tls->reference);
    memory_release(&tls->biases);
    memory_release(&tls->last_change);
    ghosted_box_free(&tls->ghosted);
    graph_free(&tls->graph);
}

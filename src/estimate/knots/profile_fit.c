#include "estimate/knots/profile_fit.h"

#include "base/core/memory.h"
#include "spline/basis.h"

/* The least that the sites must say of each coefficient, against one point, and for degree 0. This is the
 * condition of Schoenberg and Whitney, with a margin against wild swings. */
static const double LEAST_PIVOT = 1e-3;

static int64_t place_of(const Axis *axis, int64_t index)
{
    return axis->periodic ? band_ring_place(index, axis->size) : index;
}

/* Follows rising sites through the spans. */
typedef struct Walk {
    const Axis *axis;
    int64_t span;
    int64_t places[MAX_ORDER]; /* of its B-splines */
} Walk;

static void enter_span(Walk *walk, int64_t span)
{
    walk->span = span;
    for (int j = 0; j <= walk->axis->degree; j++)
        walk->places[j] = place_of(walk->axis, span + j);
}

static Walk walk_of(const Axis *axis)
{
    Walk walk = {.axis = axis};
    enter_span(&walk, 0);
    return walk;
}

static inline void walk_to(Walk *walk, double x)
{
    while (x >= walk->axis->breaks[walk->span + 1] && walk->span + 1 < walk->axis->spans)
        enter_span(walk, walk->span + 1);
}

static void assemble_line(const ProfileFit *fit, int line)
{
    const Profile *profile = fit->profile;
    double *right_side = matrix_column(fit->coefficients, line);
    Walk walk = walk_of(&fit->axis);
    for (int64_t i = profile->starts[line]; i < profile->starts[line + 1]; i++) {
        const Site *site = &profile->sites[i];
        double *basis = matrix_column(fit->basis, i);
        walk_to(&walk, site->x);
        basis_values(&fit->axis, walk.span, site->x, 0, basis);
        for (int j = 0; j <= fit->axis.degree; j++) {
            const double weighted = site->weight * basis[j];
            right_side[walk.places[j]] += weighted * site->value;
            for (int k = 0; k <= fit->axis.degree; k++)
                band_add(&fit->factors[line], walk.places[j], walk.places[k], weighted * basis[k]);
        }
    }
}

static double measure_line(const ProfileFit *fit, int line)
{
    const Profile *profile = fit->profile;
    const double *coefficients = matrix_column(fit->coefficients, line);
    Walk walk = walk_of(&fit->axis);
    double wssr = 0;
    for (int64_t i = profile->starts[line]; i < profile->starts[line + 1]; i++) {
        const Site *site = &profile->sites[i];
        double residual = site->value;
        walk_to(&walk, site->x);
        for (int j = 0; j <= fit->axis.degree; j++)
            residual -= matrix_column(fit->basis, i)[j] * coefficients[walk.places[j]];
        fit->residuals[i] = residual;
        wssr += site->weight * residual * residual + site->rest;
    }
    return wssr;
}

static bool solve_line(const ProfileFit *fit, int line)
{
    const Band *band = &fit->factors[line];
    const double least = LEAST_PIVOT * pow(0.25, fit->axis.degree) * fit->profile->usual_weight;
    for (int64_t i = 0; i < band->size && fit->may_leave_gaps; i++)
        *band_entry(band, i, i) += 2 * least;
    if (!band_factor(band, least))
        return false;
    band_solve(band, matrix_column(fit->coefficients, line));
    return true;
}

Status profile_fit_create(ProfileFit *fit, const Profile *profile, const ProfileFit *like,
                          const double *breaks, int64_t count)
{
    *fit = (ProfileFit){.profile = profile, .may_leave_gaps = like->may_leave_gaps};
    TRY(axis_create(&fit->axis, breaks, count, like->axis.degree, like->axis.periodic));
    const Axis *axis = &fit->axis;
    const int64_t sites = profile->starts[profile->lines];
    TRY(ALLOCATE(fit->factors, profile->lines));
    TRY(matrix_create(&fit->coefficients, axis->size, profile->lines));
    TRY(matrix_create(&fit->basis, axis->degree + 1, sites));
    TRY(ALLOCATE(fit->residuals, sites));
    fit->wssr = 0;
    for (int line = 0; line < profile->lines && isfinite(fit->wssr); line++) {
        TRY(band_create(&fit->factors[line], axis->size, axis->degree * (1 + axis->periodic)));
        assemble_line(fit, line);
        fit->wssr += solve_line(fit, line) ? measure_line(fit, line) : (double)INFINITY;
    }
    return DRAPE_OK;
}

/* With G the derivatives of the fitted values by the breakpoints: G' W G, G' W e and A' W G. */
typedef struct Motion {
    int64_t first;
    Matrix normal;
    double *right_side;
    Matrix crossed;
    int64_t span;
    int64_t columns[2 * MAX_DEGREE]; /* of the knots that shape the span; -1 for those that stay */
    bool any_moves;
} Motion;

static void find_columns(Motion *motion, const Axis *axis, int64_t span)
{
    motion->span = span;
    motion->any_moves = false;
    for (int k = 0; k < 2 * axis->degree; k++) {
        const int64_t breakpoint = span + 1 + k - axis->degree;
        const int64_t column =
            (axis->periodic ? modulo(breakpoint, axis->spans) : breakpoint) - motion->first;
        motion->columns[k] = column >= 0 && column < motion->normal.rows ? column : -1;
        motion->any_moves = motion->any_moves || motion->columns[k] >= 0;
    }
}

static void add_site(const Motion *motion, const ProfileFit *fit, const Walk *walk, int line, int64_t i)
{
    const Site *site = &fit->profile->sites[i];
    const int degree = fit->axis.degree;
    double coefficients[MAX_ORDER];
    double derivatives[2 * MAX_DEGREE];
    for (int j = 0; j <= degree; j++)
        coefficients[j] = matrix_column(fit->coefficients, line)[walk->places[j]];
    basis_knot_derivatives(&fit->axis, walk->span, site->x, coefficients, derivatives);
    for (int k = 0; k < 2 * degree; k++) {
        const int64_t column = motion->columns[k];
        const double weighted = site->weight * derivatives[k];
        if (column < 0)
            continue;
        motion->right_side[column] += weighted * fit->residuals[i];
        for (int j = 0; j <= degree; j++)
            matrix_column(motion->crossed, column)[walk->places[j]] +=
                weighted * matrix_column(fit->basis, i)[j];
        for (int l = 0; l < 2 * degree; l++)
            if (motion->columns[l] >= column)
                matrix_column(motion->normal, column)[motion->columns[l]] += weighted * derivatives[l];
    }
}

Status profile_fit_linearise(const ProfileFit *fit, int64_t first, Matrix normal, double *right_side)
{
    const Profile *profile = fit->profile;
    for (int line = 0; line < profile->lines; line++) {
        SCOPED(matrix_free) Matrix crossed = {0};
        TRY(matrix_create(&crossed, fit->axis.size, normal.rows));
        Motion motion = {.first = first, .normal = normal, .crossed = crossed, .span = -1};
        motion.right_side = right_side;
        Walk walk = walk_of(&fit->axis);
        for (int64_t i = profile->starts[line]; i < profile->starts[line + 1]; i++) {
            walk_to(&walk, profile->sites[i].x);
            if (walk.span != motion.span)
                find_columns(&motion, &fit->axis, walk.span);
            if (motion.any_moves)
                add_site(&motion, fit, &walk, line, i);
        }
        for (int64_t column = 0; column < crossed.columns; column++)
            band_solve_lower(&fit->factors[line], matrix_column(crossed, column));
        symmetric_update(-1, crossed, TRANSPOSED, normal);
    }
    return DRAPE_OK;
}

/* Without the breakpoint, the highest derivative would not jump there. That is one linear condition. */
static double removal_cost(const ProfileFit *fit, int line, int64_t breakpoint, double *condition)
{
    const Axis *axis = &fit->axis;
    double jump = 0;
    double cofactor = 0;
    for (int64_t i = 0; i < axis->size; i++)
        condition[i] = 0;
    for (int side = 0; side < 2; side++) {
        double derivatives[MAX_ORDER];
        basis_values(axis, breakpoint - side, axis->breaks[breakpoint], axis->degree, derivatives);
        for (int j = 0; j <= axis->degree; j++)
            condition[place_of(axis, breakpoint - side + j)] +=
                (1 - 2 * side) * derivatives[j] * pow(axis->high - axis->low, axis->degree);
    }
    for (int64_t i = 0; i < axis->size; i++)
        jump += condition[i] * matrix_column(fit->coefficients, line)[i];
    band_solve_lower(&fit->factors[line], condition);
    for (int64_t i = 0; i < axis->size; i++)
        cofactor += condition[i] * condition[i];
    return cofactor > 0 ? jump * jump / cofactor : 0;
}

Status profile_fit_removal_costs(const ProfileFit *fit, double *costs)
{
    SCOPED_MEMORY double *condition = NULL;
    TRY(ALLOCATE(condition, fit->axis.size));
    for (int64_t breakpoint = 1; breakpoint < fit->axis.spans; breakpoint++) {
        costs[breakpoint - 1] = 0;
        for (int line = 0; line < fit->profile->lines; line++)
            costs[breakpoint - 1] += removal_cost(fit, line, breakpoint, condition);
    }
    return DRAPE_OK;
}

void profile_fit_add_squares(const ProfileFit *fit, double *squares)
{
    const Profile *profile = fit->profile;
    for (int64_t i = 0; i < profile->starts[profile->lines]; i++) {
        const Site *site = &profile->sites[i];
        squares[site->bin] += site->weight * fit->residuals[i] * fit->residuals[i] + site->rest;
    }
}

double profile_fit_persistence(const ProfileFit *fit)
{
    const Profile *profile = fit->profile;
    double products = 0;
    double squares = 0;
    double last = 0;
    for (int64_t i = 0; i < profile->starts[profile->lines]; i++) {
        const double residual = sqrt(profile->sites[i].weight) * fit->residuals[i];
        products += residual * last;
        squares += residual * residual;
        last = residual;
    }
    return squares > 0 ? products / squares : 0;
}

void profile_fit_free(ProfileFit *fit)
{
    for (int line = 0; fit->factors && line < fit->profile->lines; line++)
        band_free(&fit->factors[line]);
    memory_release(&fit->factors);
    matrix_free(&fit->coefficients);
    matrix_free(&fit->basis);
    memory_release(&fit->residuals);
    axis_free(&fit->axis);
}

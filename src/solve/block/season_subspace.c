#include "solve/block/season_subspace.h"

#include "base/core/memory.h"
#include "base/math/band.h"
#include "base/math/dense.h"
#include "spline/basis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TIMES_IN_A_CELL = 16 };

/* A wave has the mean square 1/2. One that keeps more than this needs no block. */
static const double CONFOUNDED_SQUARE = 0.1;

static const double LEAST_SQUARE = 1e-9;

static bool knots_are_among(const Axis *coarse, const Axis *fine)
{
    for (int64_t s = 0; s < coarse->spans; s++) {
        const double knot = fine->breaks[axis_search(fine, coarse->breaks[s])];
        if (knot != coarse->breaks[s])
            return false;
    }
    return axis_highest_multiplicity(coarse) <= 1;
}

Status season_subspace_create(SeasonSubspace *season, const SumEquations *sum)
{
    const Terms *terms = sum->design.terms;
    const Subdomain *first = sum->design.splines[0].subdomain;
    int cosine = 0;
    while (cosine < terms->count && terms->items[cosine].multiplier != MULTIPLIER_COSINE)
        cosine++;
    *season = (SeasonSubspace){.cosine = cosine};
    if (cosine == terms->count)
        return DRAPE_OK;
    const Subdomain *own = sum->design.splines[cosine].subdomain;
    for (int a = 0; a < 2; a++)
        if (!knots_are_among(&own->space->axes[a], &first->space->axes[a]))
            return DRAPE_OK;
    season->sum = sum;
    TRY(time_slice_create(&season->slice, first, own));
    if (space_size(own->space) < space_size(&season->slice.term.space))
        TRY(transfer_create(&season->transfer, &season->slice.subdomain, own));
    for (int w = 0; w < 2; w++) {
        TRY(comm_agree(own->comm, ALLOCATE(season->waves[w].line, season->slice.layers)));
        TRY(comm_agree(own->comm, stencil_create(&season->waves[w].matrix, own)));
    }
    return comm_agree(own->comm, ALLOCATE(season->blocks, subdomain_owned_count(own) * 2 * BLOCK_WIDTH));
}

/* ---- The waves ---- */

/* The penalised least-squares fit of the cosine and the sine by the B-splines of time. */
typedef struct WaveFit {
    Band normal;
    Matrix right_sides;
    double squares[2][2]; /* the mean products of the waves, and then of what the fit leaves of them */
} WaveFit;

static void wave_fit_free(WaveFit *fit)
{
    band_free(&fit->normal);
    matrix_free(&fit->right_sides);
}

static void add_time(WaveFit *fit, const Axis *axis, double time, double weight, double stiffness)
{
    const int64_t span = axis_span(axis, time);
    const double waves[2] = {cos(2 * M_PI * time), sin(2 * M_PI * time)};
    double values[MAX_ORDER];
    double curvatures[MAX_ORDER] = {0};
    basis_values(axis, span, time, 0, values);
    if (axis->degree >= 2)
        basis_values(axis, span, time, 2, curvatures);
    for (int i = 0; i <= axis->degree; i++) {
        for (int j = 0; j <= i; j++)
            band_add(&fit->normal, span + i, span + j,
                     weight * (values[i] * values[j] + stiffness * curvatures[i] * curvatures[j]));
    }
    for (int w = 0; w < 2; w++) {
        for (int i = 0; i <= axis->degree; i++)
            matrix_column(fit->right_sides, w)[span + i] += weight * values[i] * waves[w];
        for (int v = 0; v < 2; v++)
            fit->squares[w][v] += weight * waves[w] * waves[v];
    }
}

/* Leaves the fits of the cosine and the sine in the lines of the two waves. */
static Status fit_waves(SeasonSubspace *season, const Axis *axis, double stiffness, WaveFit *fit)
{
    TRY(band_create(&fit->normal, axis->size, axis->degree));
    TRY(matrix_create(&fit->right_sides, axis->size, 2));
    for (int64_t s = 0; s < axis->spans; s++) {
        const double step = (axis->breaks[s + 1] - axis->breaks[s]) / TIMES_IN_A_CELL;
        for (int k = 0; k < TIMES_IN_A_CELL && step > 0; k++)
            add_time(fit, axis, axis->breaks[s] + (k + 0.5) * step, step / (axis->high - axis->low),
                     stiffness);
    }
    const bool is_regular = band_factor(&fit->normal, 0);
    for (int w = 0; w < 2 && is_regular; w++) {
        double *line = season->waves[w].line;
        memcpy(line, matrix_column(fit->right_sides, w), (size_t)axis->size * sizeof *line);
        band_solve(&fit->normal, line);
        for (int v = 0; v < 2; v++)
            fit->squares[w][v] -= kernels_active()->dot(line, matrix_column(fit->right_sides, v), axis->size);
    }
    return DRAPE_OK;
}

/* Turns the cosine and the sine to the eigenvectors of the mean products, whose eigenvalues become the
 * `squares`. */
static void turn_waves(SeasonWave *waves, int64_t layers, const WaveFit *fit, double squares[2])
{
    const double mean = (fit->squares[0][0] + fit->squares[1][1]) / 2;
    const double difference = fit->squares[0][0] - mean;
    const double angle = atan2(fit->squares[0][1], difference) / 2;
    const double turned[2][2] = {{cos(angle), sin(angle)}, {-sin(angle), cos(angle)}};
    squares[0] = mean + hypot(difference, fit->squares[0][1]);
    squares[1] = 2 * mean - squares[0];
    for (int64_t t = 0; t < layers; t++) {
        const double fits[2] = {waves[0].line[t], waves[1].line[t]};
        for (int w = 0; w < 2; w++)
            waves[w].line[t] = turned[w][0] * fits[0] + turned[w][1] * fits[1];
    }
    for (int w = 0; w < 2; w++)
        memcpy(waves[w].parts, turned[w], sizeof turned[w]);
}

/* A confounded h is nearly a wave, so it has the integrals of one. */
static Penalty penalty_of_pair(const SeasonSubspace *season, const Prior *prior, double years)
{
    const double *first = prior->penalties[0].weights;
    const bool has_surface = season->sum->design.terms->has_surface;
    Penalty penalty = prior->penalties[season->cosine];
    for (PenaltyKind kind = PENALTY_SPACE; kind <= PENALTY_TENSION; kind++)
        penalty.weights[kind] +=
            has_surface ? prior->penalties[SURFACE_TERM].weights[kind] / 2 : first[kind] * years / 2;
    penalty.weights[PENALTY_SPACE] += first[PENALTY_RATE] * 2 * M_PI * M_PI * years;
    return penalty;
}

Status season_subspace_prepare(SeasonSubspace *season, const Prior *prior, double weight_sum,
                               const SolverPlan *plan)
{
    if (season->sum == NULL)
        return DRAPE_OK;
    const Comm *comm = season->slice.subdomain.comm;
    const Axis *axes = season->sum->design.terms->items[0].space.axes;
    const double years = axes[2].high - axes[2].low;
    const double volume = (axes[0].high - axes[0].low) * (axes[1].high - axes[1].low) * years;
    const double stiffness = prior->penalties[0].weights[PENALTY_TIME] * volume / weight_sum;
    SCOPED(wave_fit_free) WaveFit fit = {0};
    double squares[2];
    TRY(comm_agree(comm, fit_waves(season, &axes[2], stiffness, &fit)));
    /* Ranks whose kernels round differently must still turn alike. */
    comm_share(comm, fit.squares, sizeof fit.squares);
    turn_waves(season->waves, axes[2].size, &fit, squares);
    const Penalty penalty = penalty_of_pair(season, prior, years);
    for (int w = 0; w < 2; w++) {
        SeasonWave *wave = &season->waves[w];
        const double square = fmax(squares[w], LEAST_SQUARE);
        wave->is_confounded = square < CONFOUNDED_SQUARE;
        if (!wave->is_confounded)
            continue;
        stencil_combine(&wave->matrix, 0, &season->sum->normals[season->cosine], square);
        stencil_combine(&wave->matrix, 1, &season->sum->normals[season->cosine + 1], square);
        TRY(comm_agree(comm, penalty_add(&penalty, &wave->matrix)));
        TRY(solver_update(&wave->solver, &wave->matrix, &penalty, plan));
    }
    return DRAPE_OK;
}

/* ---- The correction ---- */

static Status add_wave(SeasonSubspace *season, SeasonWave *wave, int width, const double *r, double *z)
{
    const Kernels *kernels = kernels_active();
    const Span cosine = season->sum->design.layout.terms[season->cosine];
    const int64_t length = width * cosine.count;
    const bool is_coarser = season->transfer.count > 0;
    double *slice = season->slice.buffer;
    double *right_side = season->blocks;
    double *solution = season->blocks + length;

    const int64_t layer = time_slice_clear(&season->slice, width);
    for (int64_t t = 0; t < season->slice.layers; t++)
        kernels->combine(slice, r + t * layer, 0, &(double){-wave->line[t]}, 1, layer);
    if (is_coarser)
        TRY(transfer_restrict(&season->transfer, width, slice, right_side));
    else
        memcpy(right_side, slice, (size_t)length * sizeof *slice);
    /* The sine follows the cosine in a vector. */
    kernels->combine(right_side, r + width * cosine.start, length, wave->parts, 2, length);

    TRY(solver_precondition(&wave->solver, width, right_side, solution));

    for (int64_t part = 0; part < 2; part++)
        kernels->combine(z + width * cosine.start + part * length, solution, 0, &wave->parts[part], 1,
                         length);
    time_slice_clear(&season->slice, width);
    if (is_coarser)
        TRY(transfer_prolong(&season->transfer, width, solution, slice));
    for (int64_t t = 0; t < season->slice.layers; t++)
        kernels->combine(z + t * layer, is_coarser ? slice : solution, 0, &(double){-wave->line[t]}, 1,
                         layer);
    return DRAPE_OK;
}

Status season_subspace_add(SeasonSubspace *season, int width, const double *r, double *z)
{
    for (int w = 0; w < 2; w++)
        if (season->waves[w].is_confounded)
            TRY(add_wave(season, &season->waves[w], width, r, z));
    return DRAPE_OK;
}

void season_subspace_free(SeasonSubspace *season)
{
    for (int w = 0; w < 2; w++) {
        solver_free(&season->waves[w].solver);
        stencil_free(&season->waves[w].matrix);
        free(season->waves[w].line);
    }
    transfer_free(&season->transfer);
    time_slice_free(&season->slice);
    free(season->blocks);
    *season = (SeasonSubspace){0};
}

#include "fit/forecast.h"

#include "estimate/statistics/errors.h"

static const double GIGABYTE = 1 << 30;

/* The advice is the fewest ranks that keep all points in memory, and finish in about ten minutes. */
static const double USUAL_BYTES_PER_RANK = 4 * GIGABYTE;
static const double WANTED_SECONDS = 600;
static const double LEAST_SECONDS_PER_RANK = 10; /* beyond which more ranks only wait for each other */
enum { MOST_RANKS = 1 << 16 };

/* Measured on the workloads of docs/performance.md, for one core. */
static const double SECONDS_PER_READ_POINT = 1.5e-7;
static const double SECONDS_PER_VISITED_POINT = 3e-8; /* for each axis */
static const double SOLVES_IN_A_SEARCH = 10;
static const double ROUNDS = 4;

/* Where the data fill half of the region, the rank with the emptiest part has this much more
 * than its share. */
static const double IMBALANCE = 1.5;
/* Tiles store the covariance at their edges twice. */
static const double TILE_OVERLAP = 0.3;

static const double MEMORY_MARGIN = 1.3;
static const double TIME_MARGIN = 3;

static double likely_share(const Fit *fit, int ranks)
{
    const Space *space = &fit->model->header.space;
    const int cut_axes = subdomain_cut_axes(space);
    double share = ranks > 1 ? IMBALANCE / ranks : 1;
    for (int a = 0; a < cut_axes && ranks > 1; a++) {
        const double width = (double)space->axes[a].size / pow(ranks, 1.0 / cut_axes);
        share *= 1 + 2 * space->axes[a].degree / fmax(width, 1);
    }
    return fmin(share, 1);
}

static double seconds_on_one_core(const Fit *fit, const Need *need, double points)
{
    const FitSettings *settings = &fit->settings;
    const bool reweights = settings_reweight(settings) || fit->tls.settings.is_wanted;
    const double rounds = reweights ? ROUNDS : 1;
    const double solves =
        (rounds + 1) / 2 + SOLVES_IN_A_SEARCH * choices_are_open(&settings->choices) * (1 + reweights);
    const double passes = 2 * rounds + 4 * (need->resources.errors != ERRORS_NONE);
    const double reading = SECONDS_PER_READ_POINT * (1 + passes * need->streams);
    const double visiting = SECONDS_PER_VISITED_POINT * fit->model->header.space.count * passes;
    return points * (reading + visiting) + solves * need->resources.solve_seconds +
           need->resources.error_seconds;
}

static Need find_need(const Fit *fit, const FitSettings *settings, int ranks, double share, double points)
{
    const Space *space = &fit->model->header.space;
    Need need = {.ranks = ranks};
    need.fits = resource_plan_make(&need.resources, settings, space, ranks, share) == DRAPE_OK;
    if (!need.fits) {
        FitSettings unlimited = *settings;
        unlimited.memory = INFINITY;
        unlimited.method =
            settings->method == METHOD_AUTO && space->count > 1 ? METHOD_MULTIGRID : settings->method;
        resource_plan_make(&need.resources, &unlimited, space, ranks, share);
    }
    const int width = fit->store.shape.width + (fit->tls.settings.is_wanted ? fit->store.shape.width + 1 : 0);
    const double all_points = points * width * sizeof(double) / ranks;
    const double held = point_store_bytes_held(all_points, space_size(space) / ranks, space,
                                               need.fits ? need.resources.point_bytes : 0);
    need.streams = held < all_points;
    need.bytes = need.resources.expected_bytes + held;
    need.seconds = seconds_on_one_core(fit, &need, points) / ranks;
    return need;
}

static bool is_enough(const Need *need, const FitSettings *settings)
{
    const bool has_errors = settings->errors == ERRORS_NONE || need->resources.errors != ERRORS_NONE;
    return need->fits && has_errors &&
           (need->seconds < LEAST_SECONDS_PER_RANK || (!need->streams && need->seconds <= WANTED_SECONDS));
}

static Need advise(const Fit *fit, double points)
{
    FitSettings settings = fit->settings;
    settings.memory = settings.memory_is_given ? settings.memory : USUAL_BYTES_PER_RANK;
    Need need = {0};
    for (int ranks = 1; ranks <= MOST_RANKS && !is_enough(&need, &settings); ranks *= 2)
        need = find_need(fit, &settings, ranks, likely_share(fit, ranks), points);
    return need;
}

/* A sum keeps its samples in single precision, and a single spline its equations. */
static double model_bytes(const Fit *fit, const ResourcePlan *resources)
{
    const ModelHeader *header = &fit->model->header;
    const double coefficients = sizeof(double) * model_header_size(header);
    const double samples = (double)resources->samples;
    if (resources->errors == ERRORS_NONE)
        return coefficients;
    const bool is_sampled = resources->errors == ERRORS_SAMPLED;
    const bool is_sum = header->terms.count > 0;
    const Space *lead = is_sum ? &header->terms.items[terms_lead(&header->terms)].space : &header->space;
    int stencil_width[MAX_AXES];
    penalty_stencil_width(&fit->settings.widest, lead, stencil_width);
    const double folded = stencil_bytes(lead, stencil_width);
    if (!is_sum)
        return coefficients + 2 * folded + (is_sampled ? TILE_OVERLAP * folded + samples * coefficients : 0);
    const double joint = is_sampled ? samples : fit->settings.sum_cost.beside_lead;
    const double singles = joint * model_header_size(header) + samples * space_size(lead);
    return coefficients + sizeof(float) * singles + (errors_invert_lead(lead, stencil_width) ? folded : 0);
}

Forecast forecast_make(const Fit *fit)
{
    const double points = fit->request->parts ? 0 : (double)fit->store.summary.row_counts.points;
    Forecast forecast = {
        .points = (double)fit->store.summary.row_counts.points,
        .is_sampled = source_share_read(fit->source) < 1,
        .here = find_need(fit, &fit->settings, fit->model->comm.size, fit->largest_share, points),
        .advised = advise(fit, points)};
    forecast.model_bytes = model_bytes(fit, &forecast.advised.resources);
    /* Without --memory a fit takes 80 % of what Slurm gives it, and plans with some care. */
    const double planned = forecast.advised.resources.planned_bytes + forecast.advised.bytes -
                           forecast.advised.resources.expected_bytes;
    const double bytes = fit->settings.memory_is_given && forecast.advised.fits
                             ? fmax(fit->settings.memory, planned)
                             : MEMORY_MARGIN * planned;
    forecast.requested_bytes = ceil(bytes / (GIGABYTE / 4)) * (GIGABYTE / 4);
    forecast.requested_seconds =
        WANTED_SECONDS * ceil(TIME_MARGIN * forecast.advised.seconds / WANTED_SECONDS);
    return forecast;
}

#include "estimate/knots/profile.h"

#include "base/core/box.h"
#include "base/core/memory.h"

#include <math.h>
#include <string.h>

/* Bins are runs of equal slots. */
enum {
    SLOTS = 1 << 20,
    COARSE_BINS = 1 << 12,
    FINE_BINS = 1 << 17,
    MOST_SPLIT_BINS = 128,
    BINS_PER_CELL = 16
};

/* What is kept of numbers that come from sums, and of those from an iteration. */
enum { SUMMED_BITS = 36, ITERATED_BITS = 12 };

static const double PIN_WEIGHT = 1e8;

/* Of the points of one line in one bin. The products are taken about the means. */
typedef struct Moments {
    double count;
    double weight;
    double x;
    double z;
    double xx;
    double xz;
    double zz;
} Moments;

enum { MOMENT_COUNT = sizeof(Moments) / sizeof(double) };

typedef struct Binning {
    int64_t count;
    int32_t *of_slot;
    double *edges;    /* the low and the high one of each */
    Moments *moments; /* [line][bin], with x from the low edge */
} Binning;

struct Condenser {
    double low;
    double high;
    double *slot_counts;
    double points; /* 0 during the first pass, which counts them */
    Binning binnings[GRAIN_COUNT];
};

static void binning_free(Binning *binning)
{
    free(binning->of_slot);
    free(binning->edges);
    free(binning->moments);
}

static void condenser_free(Condenser *condenser)
{
    free(condenser->slot_counts);
    for (Grain grain = 0; grain < GRAIN_COUNT; grain++)
        binning_free(&condenser->binnings[grain]);
}

/* Welford's update, in which nothing cancels. */
static void add_point(Moments *moments, double x, double z, double weight)
{
    const double dx = x - moments->x;
    const double dz = z - moments->z;
    const double share = weight / (moments->weight + weight);
    const double kept = moments->weight * share;
    *moments =
        (Moments){moments->count + 1,          moments->weight + weight,     moments->x + share * dx,
                  moments->z + share * dz,     moments->xx + kept * dx * dx, moments->xz + kept * dx * dz,
                  moments->zz + kept * dz * dz};
}

void condenser_add(Condenser *condenser, double x, int line, double value, double weight)
{
    if (!(weight > 0 && x >= condenser->low && x <= condenser->high))
        return;
    const int64_t slot =
        min64((int64_t)((x - condenser->low) / (condenser->high - condenser->low) * SLOTS), SLOTS - 1);
    if (condenser->points == 0) {
        condenser->slot_counts[slot]++;
        return;
    }
    for (const Binning *binning = condenser->binnings; binning < condenser->binnings + GRAIN_COUNT;
         binning++) {
        const int64_t bin = binning->of_slot[slot];
        add_point(&binning->moments[line * binning->count + bin], x - binning->edges[2 * bin], value, weight);
    }
}

/* Turns the keys in `of_slot`, of which there are at most so many, into bins. */
static Status make_bins(const Condenser *condenser, int64_t most_keys, int lines, Binning *binning)
{
    const double slot_width = (condenser->high - condenser->low) / SLOTS;
    int32_t last_key = -1;
    TRY(ALLOCATE(binning->edges, 2 * most_keys));
    for (int64_t slot = 0; slot < SLOTS; slot++) {
        if (condenser->slot_counts[slot] == 0)
            continue;
        if (binning->of_slot[slot] != last_key)
            binning->edges[2 * binning->count++] = condenser->low + (double)slot * slot_width;
        binning->edges[2 * binning->count - 1] = condenser->low + (double)(slot + 1) * slot_width;
        last_key = binning->of_slot[slot];
        binning->of_slot[slot] = (int32_t)(binning->count - 1);
    }
    return ALLOCATE(binning->moments, lines * binning->count);
}

/* No bin holds more than a share of the points, or of the axis. */
static Status share_out(const Condenser *condenser, int64_t shares, int lines, Binning *binning)
{
    double before = 0;
    TRY(ALLOCATE(binning->of_slot, SLOTS));
    for (int64_t slot = 0; slot < SLOTS; slot++) {
        if (condenser->slot_counts[slot] > 0)
            binning->of_slot[slot] =
                (int32_t)((int64_t)(before * (double)shares / condenser->points) + slot * shares / SLOTS);
        before += condenser->slot_counts[slot];
    }
    return make_bins(condenser, 2 * shares + 1, lines, binning);
}

static double rest_of(const Moments *moments)
{
    return moments->xx > 0 ? fmax(moments->zz - moments->xz * moments->xz / moments->xx, 0) : moments->zz;
}

/* Adds the squares and the redundancy of straight lines through a bin's points. */
static void add_roughness(const Binning *binning, int64_t bin, int lines, double sums[2])
{
    for (const Moments *moments = binning->moments + bin; moments < binning->moments + lines * binning->count;
         moments += binning->count) {
        sums[0] += rest_of(moments);
        sums[1] += fmax(moments->count - 2, 0);
    }
}

/* Marks the bins that are clearly less straight than the usual one, the worst first. */
static Status mark_rough_bins(const Binning *binning, int lines, bool *is_rough, int64_t *count)
{
    SCOPED_MEMORY double *excess = NULL;
    double logarithms = 0;
    double freedom = 0;
    TRY(ALLOCATE(excess, 2 * binning->count));
    for (double *sums = excess; sums < excess + 2 * binning->count; sums += 2) {
        add_roughness(binning, (sums - excess) / 2, lines, sums);
        logarithms += sums[1] > 0 ? sums[1] * log(sums[0] / sums[1] + 1e-300) : 0;
        freedom += sums[1];
    }
    for (int64_t bin = 0; bin < binning->count; bin++) {
        const double *sums = excess + 2 * bin;
        excess[bin] = sums[1] > 0 ? sums[0] - exp(logarithms / freedom) * (1.5 * sums[1] + 30) : 0;
    }
    for (*count = 0; *count < MOST_SPLIT_BINS; ++*count) {
        int64_t worst = 0;
        for (int64_t bin = 0; bin < binning->count; bin++)
            worst = excess[bin] > excess[worst] ? bin : worst;
        if (!(excess[worst] > 0))
            break;
        is_rough[worst] = true;
        excess[worst] = 0;
    }
    return DRAPE_OK;
}

/* Where a step or a peak hides in a coarse bin, the fine ones take its place. Both then start empty again. */
static Status split_rough_bins(Condenser *condenser, int lines, int64_t *count)
{
    Binning *coarse = &condenser->binnings[GRAIN_COARSE];
    const Binning *fine = &condenser->binnings[GRAIN_FINE];
    SCOPED_MEMORY bool *is_rough = NULL;
    TRY(ALLOCATE(is_rough, coarse->count));
    TRY(mark_rough_bins(coarse, lines, is_rough, count));
    if (*count == 0)
        return DRAPE_OK;
    for (int64_t slot = 0; slot < SLOTS; slot++)
        if (is_rough[coarse->of_slot[slot]])
            coarse->of_slot[slot] = (int32_t)coarse->count + fine->of_slot[slot];
    const int64_t most_keys = coarse->count + fine->count;
    memory_release(&coarse->edges);
    memory_release(&coarse->moments);
    coarse->count = 0;
    memset(fine->moments, 0, (size_t)(lines * fine->count) * sizeof(Moments));
    return make_bins(condenser, most_keys, lines, coarse);
}

/* First the means over all ranks, and then the products about those. */
static Status sum_ranks(const Comm *comm, Moments *moments, int64_t count)
{
    SCOPED_MEMORY double *sums = NULL;
    TRY(comm_agree(comm, ALLOCATE(sums, 3 * count)));
    for (int64_t i = 0; i < count; i++) {
        sums[3 * i] = moments[i].weight;
        sums[3 * i + 1] = moments[i].weight * moments[i].x;
        sums[3 * i + 2] = moments[i].weight * moments[i].z;
    }
    comm_sum_all(comm, sums, 3 * count);
    for (int64_t i = 0; i < count; i++) {
        const Moments own = moments[i];
        if (own.weight == 0)
            continue;
        const double share = own.weight / sums[3 * i];
        const double dx = share < 1 ? own.x - sums[3 * i + 1] / sums[3 * i] : 0;
        const double dz = share < 1 ? own.z - sums[3 * i + 2] / sums[3 * i] : 0;
        moments[i] = (Moments){own.count,
                               own.weight,
                               share * own.x,
                               share * own.z,
                               own.xx + own.weight * dx * dx,
                               own.xz + own.weight * dx * dz,
                               own.zz + own.weight * dz * dz};
    }
    comm_sum_all(comm, (double *)moments, MOMENT_COUNT * count);
    return DRAPE_OK;
}

/* The two sites lie one standard deviation from the mean, or as near to that as keeps them in the bin. */
static int make_sites(const Moments *moments, const double edges[2], int64_t bin, Site *sites)
{
    const double width = edges[1] - edges[0];
    const double variance = moments->xx / moments->weight;
    const double mean = edges[0] + moments->x;
    if (!(variance > 1e-12 * width * width && moments->x > 0 && moments->x < width)) {
        sites[0] = (Site){mean, moments->weight, moments->z, moments->zz, bin};
        return 1;
    }
    const double left = fmin(fmax(sqrt(variance), variance / (width - moments->x)), moments->x);
    const double right = variance / left;
    const double slope = moments->xz / moments->xx;
    const double rest = rest_of(moments) / 2;
    sites[0] =
        (Site){mean - left, moments->weight * right / (left + right), moments->z - slope * left, rest, bin};
    sites[1] =
        (Site){mean + right, moments->weight * left / (left + right), moments->z + slope * right, rest, bin};
    return 2;
}

static void find_centres(Profile *profile, const Binning *binning)
{
    double log_weights = 0;
    for (int64_t bin = 0; bin < binning->count; bin++) {
        Moments all = {0};
        for (int line = 0; line < profile->lines; line++) {
            const Moments *moments = &binning->moments[line * binning->count + bin];
            if (moments->weight == 0)
                continue;
            add_point(&all, moments->x, 0, moments->weight);
            log_weights += moments->count * log(moments->weight / moments->count);
        }
        profile->centres[bin] = binning->edges[2 * bin] + all.x;
    }
    profile->usual_weight = exp(log_weights / profile->points);
}

static Status fill_profile(Profile *profile, const Binning *binning)
{
    profile->bins = binning->count;
    TRY(ALLOCATE(profile->starts, profile->lines + 1));
    TRY(ALLOCATE(profile->sites, 2 * binning->count * profile->lines));
    TRY(ALLOCATE(profile->centres, binning->count));
    int64_t count = 0;
    for (int line = 0; line < profile->lines; line++) {
        for (int64_t bin = 0; bin < binning->count; bin++) {
            const Moments *moments = &binning->moments[line * binning->count + bin];
            if (moments->weight > 0)
                count += make_sites(moments, binning->edges + 2 * bin, bin, profile->sites + count);
        }
        profile->starts[line + 1] = count;
    }
    find_centres(profile, binning);
    return DRAPE_OK;
}

static Status fill_bins(Condenser *condenser, const Comm *comm, int lines, Feeder *feeder, void *context)
{
    TRY(feeder(context, condenser));
    for (Grain grain = 0; grain < GRAIN_COUNT; grain++)
        TRY(sum_ranks(comm, condenser->binnings[grain].moments, lines * condenser->binnings[grain].count));
    return DRAPE_OK;
}

Status profiles_condense(Profile profiles[GRAIN_COUNT], const Comm *comm, int64_t cells, Feeder *feeder,
                         void *context)
{
    static const int64_t bins_in_all[GRAIN_COUNT] = {COARSE_BINS, FINE_BINS};
    const int lines = profiles->lines;
    SCOPED(condenser_free) Condenser condenser = {.low = profiles->low, .high = profiles->high};
    TRY(comm_agree(comm, ALLOCATE(condenser.slot_counts, SLOTS)));
    TRY(feeder(context, &condenser));
    comm_sum_all(comm, condenser.slot_counts, SLOTS);
    for (int64_t slot = 0; slot < SLOTS; slot++)
        condenser.points += condenser.slot_counts[slot];
    for (Grain grain = 0; grain < GRAIN_COUNT; grain++) {
        const int64_t shares = max64(bins_in_all[grain] / lines, BINS_PER_CELL * cells) / 2;
        TRY(comm_agree(comm, share_out(&condenser, shares, lines, &condenser.binnings[grain])));
    }
    int64_t split = 0;
    TRY(fill_bins(&condenser, comm, lines, feeder, context));
    TRY(comm_agree(comm, split_rough_bins(&condenser, lines, &split)));
    if (split > 0)
        TRY(fill_bins(&condenser, comm, lines, feeder, context));
    for (Grain grain = 0; grain < GRAIN_COUNT; grain++) {
        profiles[grain].points = condenser.points;
        TRY(comm_agree(comm, fill_profile(&profiles[grain], &condenser.binnings[grain])));
    }
    return DRAPE_OK;
}

/* To a multiple of the power of two that lies so many bits below `size`. */
static double rounded(double number, double size, int bits)
{
    const double step = size > 0 ? ldexp(1, ilogb(size) - bits) : 0;
    return isnormal(step) ? step * round(number / step) : number;
}

void profile_round(Profile *profile, double noise)
{
    const int bits = noise > 0 ? ITERATED_BITS : SUMMED_BITS;
    const int place_bits = noise > 0 ? 2 * ITERATED_BITS : SUMMED_BITS;
    const double extent = profile->high - profile->low;
    Site *const end = profile->sites + profile->starts[profile->lines];
    double largest = 0;
    for (const Site *site = profile->sites; site < end; site++)
        largest = fmax(largest, fabs(site->value));
    for (Site *site = profile->sites; site < end; site++) {
        const double size = fmax(ldexp(largest, bits - SUMMED_BITS), 16 * noise / sqrt(site->weight));
        site->x = profile->low + rounded(site->x - profile->low, extent, place_bits);
        site->weight = rounded(site->weight, site->weight, bits);
        site->value = rounded(site->value, size, bits);
        site->rest = pow(rounded(sqrt(site->rest / site->weight), size, bits), 2) * site->weight;
    }
    for (int64_t bin = 0; bin < profile->bins; bin++)
        profile->centres[bin] =
            profile->low + rounded(profile->centres[bin] - profile->low, extent, place_bits);
    profile->usual_weight = rounded(profile->usual_weight, profile->usual_weight, ITERATED_BITS);
}

Status profile_pin(Profile *profile, const double *first, const double *last)
{
    const double weight = PIN_WEIGHT * profile->points * profile->usual_weight;
    Site *sites = NULL;
    TRY(ALLOCATE(sites, profile->starts[profile->lines] + 2 * (int64_t)profile->lines));
    for (int64_t line = profile->lines - 1; line >= 0; line--) {
        const int64_t count = profile->starts[line + 1] - profile->starts[line];
        Site *start = sites + profile->starts[line] + 2 * line;
        start[0] = (Site){profile->low, weight, first[line], 0, 0};
        memcpy(start + 1, profile->sites + profile->starts[line], (size_t)count * sizeof *sites);
        start[count + 1] = (Site){profile->high, weight, last[line], 0, profile->bins - 1};
        profile->starts[line + 1] += 2 * (line + 1);
    }
    free(profile->sites);
    profile->sites = sites;
    return DRAPE_OK;
}

void profile_free(Profile *profile)
{
    memory_release(&profile->starts);
    memory_release(&profile->sites);
    memory_release(&profile->centres);
}

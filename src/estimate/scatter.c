#include "estimate/scatter.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { DROPPED_BITS = 18 };

/* Of the square of a standard normal variable. */
static const double MEDIAN_SQUARE = 0.454936423119573;
static const double TRIMMED_AT = 9;
static const double TRIMMED_MEAN = 0.973336924662541;

static uint32_t bin_of(double number)
{
    const float single = (float)(number < (double)FLT_MAX / 2 ? number : (double)FLT_MAX / 2);
    uint32_t bits = 0;
    memcpy(&bits, &single, sizeof bits);
    return bits >> DROPPED_BITS;
}

static double start_of(uint32_t bin)
{
    const uint32_t bits = bin << DROPPED_BITS;
    float single = 0;
    memcpy(&single, &bits, sizeof single);
    return (double)single;
}

void scatter_add_cell(void *scatter, const int64_t cell[MAX_AXES], const CellPoints *residuals)
{
    (void)cell;
    Scatter *self = scatter;
    const double scale = 1 / self->unit;
    for (int64_t i = 0; i < residuals->count; i++) {
        const double square = residuals->weight[i] * residuals->value[i] * residuals->value[i] * scale;
        self->counts[bin_of(square)] += residuals->weight[i] > 0;
        self->sums[bin_of(square)] += square;
    }
}

static double find_median(const Scatter *scatter)
{
    double wanted = 0;
    for (uint32_t bin = 0; bin < SCATTER_BINS; bin++)
        wanted += scatter->counts[bin] / 2;
    uint32_t bin = 0;
    for (; scatter->counts[bin] < wanted; bin++)
        wanted -= scatter->counts[bin];
    return bin == 0 ? 0 : start_of(bin) + (start_of(bin + 1) - start_of(bin)) * wanted / scatter->counts[bin];
}

static double mean_below(const Scatter *scatter, double limit)
{
    const uint32_t last = bin_of(limit);
    const double part = fmin((limit - start_of(last)) / (start_of(last + 1) - start_of(last)), 1);
    double count = part * scatter->counts[last];
    double sum = part * scatter->sums[last];
    for (uint32_t bin = 0; bin < last; bin++) {
        count += scatter->counts[bin];
        sum += scatter->sums[bin];
    }
    return count > 0 ? sum / count : 0;
}

Scales scatter_finish(Scatter *scatter, const Team *team)
{
    team_sum_all(team, scatter->counts, SCATTER_BINS);
    team_sum_all(team, scatter->sums, SCATTER_BINS);
    const double variance = find_median(scatter) / MEDIAN_SQUARE;
    return (Scales){sqrt(variance * scatter->unit),
                    mean_below(scatter, TRIMMED_AT * variance) / TRIMMED_MEAN * scatter->unit};
}

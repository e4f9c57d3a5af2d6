#include "estimate/observations/robust_scale.h"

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

void robust_scale_add_cell(void *histogram, const int64_t cell[MAX_AXES], const CellPoints *residuals)
{
    (void)cell;
    RobustScale *self = histogram;
    const double scale = 1 / self->unit;
    for (int64_t i = 0; i < residuals->count; i++) {
        const double square = residuals->weight[i] * residuals->value[i] * residuals->value[i] * scale;
        self->counts[bin_of(square)] += residuals->weight[i] > 0;
        self->sums[bin_of(square)] += square;
    }
}

static double find_median(const RobustScale *histogram)
{
    double wanted = 0;
    for (uint32_t bin = 0; bin < ROBUST_SCALE_BINS; bin++)
        wanted += histogram->counts[bin] / 2;
    uint32_t bin = 0;
    for (; histogram->counts[bin] < wanted; bin++)
        wanted -= histogram->counts[bin];
    return bin == 0 ? 0
                    : start_of(bin) + (start_of(bin + 1) - start_of(bin)) * wanted / histogram->counts[bin];
}

static double mean_below(const RobustScale *histogram, double limit)
{
    const uint32_t last = bin_of(limit);
    const double part = fmin((limit - start_of(last)) / (start_of(last + 1) - start_of(last)), 1);
    double count = part * histogram->counts[last];
    double sum = part * histogram->sums[last];
    for (uint32_t bin = 0; bin < last; bin++) {
        count += histogram->counts[bin];
        sum += histogram->sums[bin];
    }
    return count > 0 ? sum / count : 0;
}

Scales robust_scale_finish(RobustScale *histogram, const Comm *comm)
{
    comm_sum_all(comm, histogram->counts, ROBUST_SCALE_BINS);
    comm_sum_all(comm, histogram->sums, ROBUST_SCALE_BINS);
    const double variance = find_median(histogram) / MEDIAN_SQUARE;
    return (Scales){sqrt(variance * histogram->unit),
                    mean_below(histogram, TRIMMED_AT * variance) / TRIMMED_MEAN * histogram->unit};
}

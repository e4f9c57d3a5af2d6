#include "estimate/observations/robust_scale.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { DROPPED_BITS = 18 };

/* Of the square of a standard normal variable. */
static const double MEDIAN_SQUARE = 0.454936423119573;
static const double TRIMMED_AT = 9;
static const double TRIMMED_MEAN = 0.973336924662541;

/* L1 draws some points into its corner, and IRLS leaves others on their way there. So the density of the
 * residuals at 0 is read beyond both, in scales. */
static const double DENSITY_START = 0.06;
static const double DENSITY_WIDTH = 0.15;

/* A mean slope below this comes from a handful of points. */
static const double LEAST_MEAN_SLOPE = 0.2;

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

/* The points whose squares lie in one bin, spread evenly over it, and between two bounds. */
static double count_between(const RobustScale *histogram, uint32_t bin, double low, double high)
{
    const double overlap = fmin(high, start_of(bin + 1)) - fmax(low, start_of(bin));
    return overlap > 0 ? histogram->counts[bin] * overlap / (start_of(bin + 1) - start_of(bin)) : 0;
}

double robust_scale_sandwich(const RobustScale *histogram, const Weighting *weighting)
{
    const Loss loss = weighting->loss;
    const double scale = weighting->scale;
    const double corner = weighting->corner;
    const Loss in_weights = loss == LOSS_L1 ? LOSS_HUBER : loss;
    const double unit_square = scale * scale / histogram->unit;
    const double start = fmax(corner, DENSITY_START);
    const double low = pow(start, 2) * unit_square;
    const double high = pow(start + DENSITY_WIDTH, 2) * unit_square;
    double count = 0;
    double weights = 0;
    double influences = 0;
    double slopes = 0;
    for (uint32_t bin = 0; bin < ROBUST_SCALE_BINS; bin++) {
        const double points = histogram->counts[bin];
        if (points == 0)
            continue;
        const double square = histogram->sums[bin] / points / unit_square;
        const double weight = loss_weight(in_weights, square);
        count += points;
        weights += points * weight;
        if (loss == LOSS_L1) {

            influences += points * fmin(square / (corner * corner), 1);
            slopes += count_between(histogram, bin, low, high) / DENSITY_WIDTH;
        } else {
            influences += points * weight * weight * square;
            slopes += points * loss_slope(loss, square);
        }
    }
    return scale * scale * influences * weights / pow(fmax(slopes, LEAST_MEAN_SLOPE * count), 2);
}

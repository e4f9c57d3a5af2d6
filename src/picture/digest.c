#include "picture/digest.h"

#include "base/core/memory.h"
#include "base/core/random.h"

#include <string.h>

enum { SAMPLED_POINTS = 20000, POINTS_PER_BIN = 8, LEAST_BINS = 20, MOST_BINS = 400 };

Status digest_allocate(Digest *digest)
{
    Panel shape = {.scales = {digest->scales[0], digest->scales[1]}};
    for (int a = 0; a < 2; a++) {
        scale_pad(&digest->scales[a], 0);
        shape.scales[a] = digest->scales[a];
    }
    panel_fit(&shape, 1, 1, digest->is_map);
    const double side = fmin(fmax(sqrt((double)digest->total / POINTS_PER_BIN), LEAST_BINS), MOST_BINS);
    const double stretch = sqrt(shape.width / shape.height);
    digest->bins[0] = (int64_t)(digest->axes == 1 ? fmin(2 * side, 100) : side * stretch);
    digest->bins[1] = (int64_t)(digest->axes == 1 ? 1 : side / stretch);
    return ALLOCATE(digest->sums, 2 * digest->bins[0] * digest->bins[1]);
}

static bool is_sampled(const Digest *digest, const double *record)
{
    uint64_t bits[3];
    memcpy(bits, record, sizeof bits);
    /* The last digits of a residual vary with the ranks. */
    Random random = random_for(bits[0] >> 12, (int64_t)(random_mix(bits[1] >> 12) ^ bits[2] >> 40) >> 1);
    return random_uniform(&random) * (double)digest->total < SAMPLED_POINTS;
}

void digest_add(Digest *digest, const double record[DIGEST_FIELDS])
{
    int64_t bin = 0;
    for (int a = 1; a >= 0; a--) {
        const double place = scale_place(&digest->scales[a], record[a]) * (double)digest->bins[a];
        bin = bin * digest->bins[a] + (int64_t)fmin(fmax(place, 0), (double)digest->bins[a] - 1);
    }
    if (record[DIGEST_OUTLIER] == 0) {
        digest->sums[bin]++;
        digest->sums[digest->bins[0] * digest->bins[1] + bin] += record[DIGEST_VALUE];
    }
    /* Equal points are sampled all or none, so there can be too many. */
    if (digest->status != DRAPE_OK || !is_sampled(digest, record) ||
        digest->count > 2 * (int64_t)SAMPLED_POINTS)
        return;
    digest->status = RESERVE(digest->sample, digest->capacity, DIGEST_FIELDS * (digest->count + 1));
    if (digest->status == DRAPE_OK)
        memcpy(digest->sample + DIGEST_FIELDS * digest->count++, record, DIGEST_FIELDS * sizeof *record);
}

static int compare_records(const void *one, const void *other)
{
    const double *a = one;
    const double *b = other;
    const int field = a[DIGEST_X] != b[DIGEST_X] ? DIGEST_X : DIGEST_Y;
    return (a[field] > b[field]) - (a[field] < b[field]);
}

Status digest_gather(Digest *digest, const Comm *comm)
{
    TRY(comm_agree(comm, digest->status));
    const int64_t bins = digest->bins[0] * digest->bins[1];
    const int64_t first = comm_count_before(comm, digest->count);
    const int64_t count = comm_count(comm, digest->count);
    SCOPED_MEMORY double *own = digest->sample;
    digest->sample = NULL;
    TRY(comm_agree(comm, ALLOCATE(digest->sample, DIGEST_FIELDS * count)));
    for (int64_t i = 0; i < DIGEST_FIELDS * digest->count; i++)
        digest->sample[DIGEST_FIELDS * first + i] = own[i];
    digest->count = count;
    comm_sum_all(comm, digest->sample, DIGEST_FIELDS * count);
    qsort(digest->sample, (size_t)count, DIGEST_FIELDS * sizeof(double), compare_records);
    comm_sum_all(comm, digest->sums, 2 * bins);
    for (int64_t bin = 0; bin < bins; bin++)
        digest->sums[bins + bin] /= digest->sums[bin];
    return DRAPE_OK;
}

void digest_free(Digest *digest)
{
    memory_release(&digest->sample);
    memory_release(&digest->sums);
}

/* As much of any number of points as a picture can show: a sample of them, and their sums in bins. */
#pragma once

#include "base/mpi/comm.h"
#include "picture/picture.h"

typedef enum DigestField {
    DIGEST_X,
    DIGEST_Y, /* 0 on a single axis */
    DIGEST_VALUE,
    DIGEST_SIGMA,
    DIGEST_OBSERVED, /* where the value is a residual */
    DIGEST_OUTLIER,  /* 1 or 0 */
    DIGEST_FIELDS
} DigestField;

typedef struct Digest {
    int axes;
    Scale scales[2]; /* which hold all points */
    bool is_map;
    Quantity quantity;
    int64_t total;

    double *sample; /* records, in the order of x */
    int64_t count;
    int64_t capacity;
    Status status;
    int64_t bins[2];
    double *sums; /* the count of each bin, and then its sum; at last its mean */
} Digest;

/* Makes room for the sample and the bins, once the axes, scales and total are known. Not collective. */
Status digest_allocate(Digest *digest);

/* Which points are sampled depends on their numbers alone. */
void digest_add(Digest *digest, const double record[DIGEST_FIELDS]);

/* Gives every rank the whole. Collective, unlike the rest. */
Status digest_gather(Digest *digest, const Comm *comm);

/* Adds the sampled points, but for outliers, below all else in a panel. */
Status digest_add_underlay(const Digest *digest, Panel *panel, DigestField up);

/* A map of the values; or on a single axis dots, or a line if they have errors. */
Status digest_picture(const Digest *digest, const Style *style, Picture *picture);

/* Where the residuals are, and their histogram. */
Status digest_residual_picture(const Digest *digest, const Style *style, Picture *picture);

Status digest_density_picture(const Digest *digest, Picture *picture);

void digest_free(Digest *digest);

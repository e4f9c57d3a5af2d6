#include "estimate/loop/anderson.h"

#include "base/core/memory.h"

#include <math.h>
#include <string.h>

enum { SLOTS = ANDERSON_DEPTH + 1 };

static const double RIDGE = 1e-4;

/* Longer extrapolations than this, in corrections, come from a map that is not smooth enough. */
static const double LARGEST_SHARE = 4;

/* Minimises s' G s over the shares s that sum to 1. Returns false if that is not to be trusted. */
static bool find_shares(const Anderson *anderson, int64_t count, double *shares)
{
    double gram[SLOTS * SLOTS];
    const Matrix factor = {count, count, count, gram};
    for (int64_t j = 0; j < count; j++) {
        shares[j] = 1;
        for (int64_t i = 0; i < count; i++)
            gram[j * count + i] = anderson->products[i][j] * (i == j ? 1 + RIDGE : 1);
    }
    if (cholesky_factor(factor) != 0)
        return false;
    cholesky_divide(factor, AS_IS, ON_LEFT, matrix_of_vector(shares, count));
    cholesky_divide(factor, TRANSPOSED, ON_LEFT, matrix_of_vector(shares, count));

    double sum = 0;
    bool is_moderate = true;
    for (int64_t j = 0; j < count; j++)
        sum += shares[j];
    for (int64_t j = 0; j < count; j++) {
        shares[j] /= sum;
        is_moderate = is_moderate && fabs(shares[j]) <= LARGEST_SHARE;
    }
    return is_moderate;
}

Status anderson_extrapolate(Anderson *anderson, const Equations *equations, const double *correction,
                            const double *image, double *x)
{
    const int64_t size = equations->layout.size;
    if (anderson->results == NULL) {
        TRY(equations_new_vectors(equations, 2 * (int64_t)SLOTS, &anderson->results));
        anderson->corrections = anderson->results + SLOTS * size;
    }

    /* A correction that has grown shows that the last extrapolation has misled. */
    const int64_t last = modulo(anderson->count - 1, SLOTS);
    if (anderson->count > 0 && equations_dot(equations, correction, image) > anderson->products[last][last])
        anderson_restart(anderson);
    const int64_t slot = anderson->count % SLOTS;
    anderson->count++;
    const int64_t count = min64(anderson->count, SLOTS);
    memcpy(anderson->results + slot * size, x, (size_t)size * sizeof *x);
    memcpy(anderson->corrections + slot * size, correction, (size_t)size * sizeof *x);
    for (int64_t j = 0; j < count; j++) {
        anderson->products[slot][j] = equations_dot(equations, anderson->corrections + j * size, image);
        anderson->products[j][slot] = anderson->products[slot][j];
    }

    double shares[SLOTS] = {0};
    if (comm_any(equations->subdomain->comm, !find_shares(anderson, count, shares)))
        return DRAPE_OK;
    comm_share(equations->subdomain->comm, shares, sizeof shares);
    memset(x, 0, (size_t)size * sizeof *x);
    kernels_active()->combine(x, anderson->results, size, shares, (int)count, size);
    return DRAPE_OK;
}

void anderson_restart(Anderson *anderson)
{
    anderson->count = 0;
}

void anderson_free(Anderson *anderson)
{
    memory_release(&anderson->results);
}

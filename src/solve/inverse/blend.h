/* Blends the two estimates that the samples give of the inverse on a tile. Not collective.
 *
 *     local:   A_TT^-1 + E[h h']    good where the data are near, and h is small (tiles.h);
 *     coarse:  C + E[x x']          good in wide gaps, where the exact coarse inverse C has nearly all,
 *                                   and the parts x that the finer levels add are small.
 *
 * Both are unbiased, so any mixture is. Each counts inversely to its own noise. */
#pragma once

#include "base/math/dense.h"
#include "normal/term/folded.h"

/* Matrices have a column for each variable of the domain, and a row for each sample of each part. */
typedef struct Blend {
    const Space *space;
    const IndexSpace *indices;
    int64_t samples;
    Matrix means;      /* h */
    Matrix parts;      /* x; without rows if there is no coarse estimate */
    Matrix last_parts; /* whose covariance is C; a view of the rows below `parts` */
    double *shares;    /* of the coarse estimate, for each variable */
} Blend;

/* From the means and the parts. */
Status blend_find_shares(Blend *blend);

/* `local` holds A_TT^-1 over the domain and is spoilt. On the `cells`, the covariance holds C, or else zeros,
 * and gets the estimate. */
Status blend_apply(const Blend *blend, const Folded *local, const Box *cells, const Covariance *covariance);

/* The same with the coarse estimate alone, for a blend without means. `room` is all zero. */
Status blend_apply_coarse(const Blend *blend, const Folded *room, const Box *cells,
                          const Covariance *covariance);

/* The anchors of the pairs in some cells. */
Box blend_anchors(const Blend *blend, const Box *cells);

/* Those that lie within the anchors. */
Status blend_pairs(const Blend *blend, const Box *anchors, Pairs *pairs);

void blend_free(Blend *blend);

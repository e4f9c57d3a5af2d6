/* How the elements of one dimension belong to those of another, in CF's ragged arrays and gathered grids:
 * each observation to its profile, each profile to its trajectory, each land point to its latitude. */
#pragma once

#include "input/netcdf/netcdf_packing.h"

enum { MAX_LINKS = 2 };

typedef struct Link {
    int from; /* dimensions */
    int to;
    int64_t to_length;
    Variable variable; /* of counts along `to`, or of indices along `from` */
    double *ends;      /* the running sum of the counts; NULL for indices */
    int64_t divisor;   /* of an index into several dimensions at once; else 0 */
} Link;

/* From a dimension of the rows to that of a variable. */
typedef struct Chain {
    Link links[MAX_LINKS];
    int count;
} Chain;

/* Leaves the chain empty if nothing leads from one to the other. */
Status chain_find(Chain *chain, const Catalog *catalog, int from, int to);

/* Where the `count` elements from `first` on lead; NaN for one that leads nowhere. */
Status chain_follow(const Chain *chain, const NcFile *file, int64_t first, int64_t count, double *indices);

void chain_free(Chain *chain);

/* The dimensions that a variable's `compress` attribute lists, slowest first. Returns how many. */
int gathered_dimensions(const Variable *variable, int dimensions[MAX_DIMENSIONS]);

/* The least and greatest of some indices, leaving NaN aside; an empty range if there are none. */
void index_range(const double *indices, int64_t count, size_t *start, size_t *length);

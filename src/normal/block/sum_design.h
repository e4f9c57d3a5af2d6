/* The design matrix of a sum of terms: the row that a point has in it, and the local vector that such rows
 * act on.
 *
 * A local vector holds each spline's coefficients over its ghosted box.
 * There time runs fastest, so that a row is a few long runs. A group has a bias, a horizontal shift, or both.
 * The shift is linearised (Gauss-Newton): its two columns hold the slopes of a reference surface. */
#pragma once

#include "domain/workspace.h"
#include "normal/block/layout.h"
#include "simd/kernels.h"

enum { MAX_GROUP_UNKNOWNS = 3 };

typedef struct SplineBlock {
    const Term *term;
    const Subdomain *subdomain; /* the fit's for the first spline, else `own` */
    Partition partition;
    Subdomain own;
    int64_t start;      /* in a local vector */
    int64_t strides[2]; /* of x and y there */
    int orders[3];      /* the B-splines that are alive on x, y and time */
} SplineBlock;

/* The unknowns that each group has: any bias, and then any shift. */
typedef struct GroupSettings {
    bool has_bias;
    bool has_shift;
} GroupSettings;

static inline int group_settings_unknowns(const GroupSettings *groups)
{
    return groups->has_bias + 2 * groups->has_shift;
}

typedef struct SumDesign {
    const Terms *terms;
    SplineBlock splines[MAX_TERMS];
    GroupSettings groups;

    Layout layout; /* without the groups */
    int64_t local_size;
    double *reference;   /* a local vector whose lead term gives the slopes; all zero at first */
    Workspace workspace; /* of the first spline */
} SumDesign;

/* A point's entries for one spline are the products of three factors. The last holds the multiplier too. */
typedef struct SplineRow {
    int64_t corner[3]; /* the first index on x, y and time, from the start of the ghosted box */
    int64_t first;     /* in a local vector */
    double factors[3][MAX_ORDER];
} SplineRow;

typedef struct DesignRow {
    double point[MAX_AXES];
    double multipliers[MAX_TERMS];
    SplineRow splines[MAX_TERMS];
    int64_t group;
    double group_entries[MAX_GROUP_UNKNOWNS];
} DesignRow;

/* Borrows the terms and the subdomain of the first. It must not be moved afterwards. Collective. */
Status sum_design_create(SumDesign *design, const Terms *terms, const Subdomain *subdomain,
                         const GroupSettings *groups);

/* The row of point i of a cell. Not collective, like the next two. */
void sum_design_row(const SumDesign *design, const int64_t cell[MAX_AXES], const CellPoints *points,
                    int64_t i, DesignRow *row);

/* The row times a local vector, without the first spline. */
double sum_design_rest(const SumDesign *design, const DesignRow *row, const double *local);

/* Adds the entries of one spline times `weights` to a local array of `width` interleaved columns. */
void sum_design_spread(const SplineBlock *spline, const SplineRow *row, const double *weights, int64_t width,
                       double *local);

/* Fills the splines of a local vector from a vector of unknowns, for `width` interleaved columns. Collective.
 */
Status sum_design_gather(SumDesign *design, int width, const double *x, double *local);

/* The transpose: sets the splines of a vector of unknowns to the sums over the ranks. Collective. */
Status sum_design_scatter(SumDesign *design, int width, const double *local, double *y);

void sum_design_free(SumDesign *design);

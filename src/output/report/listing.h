/* The figures of each row of a fit's input, in input order. The input is read once more. Each point goes to
 * the rank that owns its cell, and its figures come back. Collective. */
#pragma once

#include "estimate/statistics/w_test.h"
#include "fit/fit.h"
#include "output/file/table.h"

typedef enum Figure {
    FIGURE_FITTED,
    FIGURE_RESIDUAL,
    FIGURE_LEVERAGE,
    FIGURE_TEST,
    FIGURE_STATUS,
    FIGURE_PLACE, /* on the first axis, after any move */
    FIGURE_ERRORS /* of each coordinate, under total least squares */
} Figure;

typedef struct Listing {
    Fit *fit;
    WTests tests;
    double test_scale;
    int figure_count;
    double *replies; /* for the points that came: a column for each figure */
    int64_t reply_capacity;
    double *relayed; /* the same, on the ranks that moved them */
    int64_t relayed_capacity;
    int64_t rows;
    double *columns; /* for the rows that were read */
    int64_t column_capacity;
} Listing;

Status listing_create(Listing *listing, Fit *fit);

/* Reads a round into the source's batch, and finds the figures of its rows. */
Status listing_read(Listing *listing, int64_t round);

static inline double *listing_column(const Listing *listing, int figure)
{
    return listing->columns + figure * listing->rows;
}

/* These add the columns that start a table of residuals, and those that end it. Not collective. */
void listing_spec_origin(const Source *source, TableSpec *spec);
void listing_spec_verdict(TableSpec *spec);

void listing_free(Listing *listing);

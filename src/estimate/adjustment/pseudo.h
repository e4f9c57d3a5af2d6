/* Pseudo-observations: points that regularise a fit and count in none of its statistics. Collective. */
#pragma once

#include "estimate/adjustment/adjustment.h"
#include "estimate/observations/curve.h"

typedef struct Pseudo {
    InputSettings input; /* for reading them */
    Text path;           /* empty unless they come from a file */
    double *numbers;     /* the columns of those that are interpolated */
    const double *columns[MAX_AXES + 1];
    Table table;
    Source source;
    PointStore store;
} Pseudo;

/* Reads or makes them, and gives a new adjustment their equations. */
Status pseudo_create(Pseudo *pseudo, const FitSettings *settings, Adjustment *adjustment);

/* Ties the ends of a curve to points, by two that weigh far more than all the data. */
Status pseudo_pin(Pseudo *pseudo, const Pins *pins, Adjustment *adjustment);

void pseudo_free(Pseudo *pseudo);

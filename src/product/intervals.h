/* What follows from a value and its standard error: the error of a prediction, and a confidence interval.
 * Not collective.
 *
 * A new observation differs from the model by the model's error and by its own, which are independent. An
 * interval is Student's, with the redundancy as its degrees of freedom, unless the variance was known. */
#pragma once

#include "model/model.h"

typedef struct IntervalSettings {
    bool predicts;
    SettingLabel prediction_label;
    double confidence; /* 0 for no interval */
} IntervalSettings;

typedef enum IntervalFigure { INTERVAL_PREDICTION, INTERVAL_LOWER, INTERVAL_UPPER } IntervalFigure;
enum { MOST_INTERVAL_FIGURES = 3 };

typedef struct Intervals {
    IntervalFigure figures[MOST_INTERVAL_FIGURES]; /* those that were asked for */
    int count;
    double noise; /* the standard deviation of a new observation */
    double confidence;
    double quantile;
} Intervals;

Status intervals_create(Intervals *intervals, const ModelHeader *header, const IntervalSettings *settings);

/* These two take the place of a figure in the list. */
Quantity intervals_quantity(const Intervals *intervals, int place, const Quantity *value);
void intervals_find(const Intervals *intervals, int place, int64_t count, const double *values,
                    const double *sigmas, double *figures);

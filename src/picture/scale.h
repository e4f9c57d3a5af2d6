/* An axis of a picture, or its colour bar: the range, the ticks and the title. Not collective. */
#pragma once

#include "geo/frame.h"

enum { MOST_TICKS = 64, TICK_CAPACITY = 48 };

typedef enum ScaleKind {
    SCALE_PLAIN,
    SCALE_WHOLE,
    SCALE_LOG,
    SCALE_DATES,
    SCALE_LONGITUDE,
    SCALE_LATITUDE,
    SCALE_NAMES
} ScaleKind;

typedef struct Scale {
    ScaleKind kind;
    Calendar calendar;
    double low; /* above `high` while it holds nothing */
    double high;
    char name[NAME_CAPACITY];
    char units[NAME_CAPACITY];
    char *const *names; /* of the whole numbers from 0; borrowed */
    bool is_position;   /* so that metres may be shown as kilometres */
} Scale;

typedef struct Ticks {
    int count;
    double at[MOST_TICKS];
    char labels[MOST_TICKS][TICK_CAPACITY];
    char title[2 * NAME_CAPACITY + 32];
} Ticks;

/* These hold nothing yet. */
Scale scale_named(const char *name, const char *units, ScaleKind kind);
Scale scale_of_quantity(const Quantity *quantity);
Scale scale_of_axis(const Frame *frame, int axis);

/* Passes over what it cannot show. */
void scale_include(Scale *scale, double value);

/* Widens it by a share of its length at both ends, and gives it a length if it has none. */
void scale_pad(Scale *scale, double share);

/* From 0 at its low end to 1 at its high one, and back. */
double scale_place(const Scale *scale, double value);
double scale_value(const Scale *scale, double place);

/* At most about `wanted`. */
void scale_ticks(const Scale *scale, int wanted, Ticks *ticks);

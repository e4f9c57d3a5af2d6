/* Which coordinate system an input is in, and the way from there to the model's. Not collective. */
#pragma once

#include "input/reader.h"

/* Describing a system and connecting two take many milliseconds, so the last of each is kept for the next
 * input. */
typedef struct Placement {
    Crs target;
    CrsKind given_kind; /* of --crs */
    Crs system;         /* of the open input */
    bool is_unreadable; /* it names one that cannot be used */
    Text described;     /* what `system` was made from */
    Transform transform;
    bool is_connected;
} Placement;

/* Sets the target from --project or the model; otherwise it stays unknown until an input's
 * system is adopted. */
Status placement_create(Placement *placement, const Options *options, const Frame *model);

/* Puts longitude first where the points are to be projected. */
Status placement_order(const Placement *placement, const Reader *reader, Selection *selection);

/* Finds the system of an input whose axes the frame describes: its own, else --crs, else what its names
 * imply. */
Status placement_locate(Placement *placement, const Reader *reader, const Selection *selection,
                        const Frame *frame);

/* Readies the transform for the open input. */
Status placement_connect(Placement *placement, const char *path);

/* Gives the frame the target system, and its first two axes the matching names and units. */
void placement_describe(const Placement *placement, bool is_transformed, Frame *frame);

void placement_free(Placement *placement);

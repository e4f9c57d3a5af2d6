/* Which coordinate system an input is in, and the way from there to the model's. Not collective. */
#pragma once

#include "input/source/input_settings.h"
#include "input/table/reader.h"

/* Describing a system and connecting two take many milliseconds, so the last of each is kept for the next
 * input. */
typedef struct Reprojection {
    CrsSetting given;
    CrsSetting wanted;
    Crs target;
    CrsKind given_kind;      /* of --crs */
    Crs system;              /* of the open input */
    bool is_unreadable;      /* it names one that cannot be used */
    Vertical given_vertical; /* of --crs */
    bool vertical_is_given;  /* the open input has that one */
    Text described;          /* what `system` was made from */
    Transform transform;
    bool is_connected;
    bool is_probed;   /* the transform has been tried on a point, */
    bool is_ballpark; /* with this outcome */
} Reprojection;

/* Sets the target from --project or the model; otherwise it stays unknown until an input's
 * system is adopted. */
Status reprojection_create(Reprojection *reprojection, const InputSettings *settings, const Frame *model);

/* Finds the system of an input whose axes the frame describes: its own, else --crs, else what its names
 * imply. The same holds for its vertical system apart. */
Status reprojection_locate(Reprojection *reprojection, const Reader *reader, const Selection *selection,
                           const Frame *frame);

/* Readies the transform for the open input. */
Status reprojection_connect(Reprojection *reprojection, const char *path);

/* Gives the frame the target system, and its first two axes the matching names and units. */
void reprojection_describe(const Reprojection *reprojection, bool is_transformed, Frame *frame);

void reprojection_free(Reprojection *reprojection);

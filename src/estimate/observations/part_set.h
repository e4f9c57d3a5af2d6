/* The parts that a solve sums, in place of the points of a fit. Collective. */
#pragma once

#include "estimate/observations/part_file.h"
#include "input/source/source.h"
#include "points/point_summary.h"

typedef struct PartSet {
    Source *source;
    PartHeader all; /* what one part of all their points would say */
    PartialNormals partial;
} PartSet;

/* Refuses parts that do not belong together. Makes a source that has only their names and their frame. */
Status part_set_open(PartSet *parts, Source *source, const Comm *comm, const Words *patterns);

/* What a pass over their points would have found, but for a sample. */
Status part_set_summarise(const PartSet *parts, PointSummary *summary);

Status part_set_sum(PartSet *parts, const Equations *equations, double offset);

void part_set_free(PartSet *parts);

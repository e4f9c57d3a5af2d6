/* The parts that a solve sums, in place of the points of a fit. Collective. */
#pragma once

#include "estimate/part_file.h"
#include "input/source.h"
#include "region/survey.h"

typedef struct PartSet {
    const Source *source;
    PartHeader all; /* what one part of all their points would say */
    Sums sums;
} PartSet;

/* Refuses parts that do not belong together. Makes a source that has only their names and their frame. */
Status part_set_open(PartSet *parts, Source *source, const Team *team, const Options *options);

/* What a pass over their points would have found, but for a sample. */
Status part_set_survey(const PartSet *parts, Survey *survey);

Status part_set_sum(PartSet *parts, const Patch *patch, double offset);

void part_set_free(PartSet *parts);

/* The regularisation of every block of unknowns. */
#pragma once

#include "normal/block/sum_design.h"
#include "normal/term/penalty.h"

typedef struct Prior {
    Penalty penalties[MAX_TERMS];
    double group_weights[MAX_GROUP_UNKNOWNS]; /* 1 / S^2, for each unknown of a group */
} Prior;

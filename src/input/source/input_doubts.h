/* What in the description of an input may be a mistake. Not collective. */
#pragma once

#include "input/source/source.h"

/* For the open input, whose reconciliation must be planned. */
void input_doubts_remark(Source *source, Remarks *remarks);

/* Turns the points of a fit into a part. Collective. */
#pragma once

#include "estimate/fit.h"
#include "estimate/part_file.h"

/* For a fit that was run with PURPOSE_PART. */
Status accumulation_finish(Fit *fit, PartHeader *header, Sums *sums);

/* Makes the header that of a new file, without points. */
Status accumulation_start(PartHeader *header, const Team *team, const Options *options);

/* Turns the points of a fit into a part. Collective. */
#pragma once

#include "estimate/observations/part_file.h"
#include "fit/fit.h"

/* For a fit that was run with PURPOSE_PART. */
Status accumulation_finish(Fit *fit, PartHeader *header, PartialNormals *partial);

/* Gives a header, which has only its command line, the identity of a new file. */
Status accumulation_start(PartHeader *header, const Comm *comm);

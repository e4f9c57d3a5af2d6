/* Turns the points of a fit into a part. Collective. */
#pragma once

#include "estimate/observations/part_file.h"
#include "fit/fit.h"

/* For a fit that was run with PURPOSE_PART. */
Status accumulation_finish(Fit *fit, PartHeader *header, PartialNormals *partial);

/* Makes the header that of a new file, without points. */
Status accumulation_start(PartHeader *header, const Comm *comm, const Options *options);

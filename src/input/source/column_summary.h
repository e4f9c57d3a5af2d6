/* The counts and ranges of every column of a file. Collective. */
#pragma once

#include "base/mpi/comm.h"
#include "input/table/reader.h"

typedef struct ColumnSummary {
    int64_t rows;
    int64_t valid;
    double least;
    double most;
} ColumnSummary;

/* One for each column; a column of text gets only its rows. The caller frees them. */
Status column_summaries_create(const Comm *comm, Reader *reader, ColumnSummary **columns);

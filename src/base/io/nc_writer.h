/* One NetCDF-4 file written by all ranks.
 *
 * With a parallel NetCDF library each rank writes its own boxes. With a serial one, or a path that MPI-IO
 * cannot take, rank 0 receives and writes them one at a time, so it still never holds a whole variable.
 *
 * All ranks make the same calls. Definitions remember their first failure, which nc_writer_begin_data
 * reports. They also add up the size of the file, which it reserves, since HDF5 cannot recover from a failed
 * write. */
#pragma once

#include "base/io/nc_file.h"
#include "base/io/staged_file.h"

/* An upper bound, in bytes, on a file without variables and attributes. */
enum { NC_WRITER_OVERHEAD = 1 << 16 };

typedef struct NcWriter {
    const Comm *comm;
    const StagedFile *staged;
    NcFile file; /* open only on the ranks that touch the file */
    int root;    /* its id, while that of `file` is the current group */
    bool parallel;
    bool has_checksums;
    double bytes; /* an upper bound on what has been defined */
    bool has_room;
    int first_error;
    int dimension_count;
    int variable_count;
} NcWriter;

Status nc_writer_create(NcWriter *writer, const Comm *comm, const StagedFile *staged);

/* With checksums on all variables, which any program that reads them verifies. */
Status nc_writer_create_checksummed(NcWriter *writer, const Comm *comm, const StagedFile *staged);

/* Later calls refer to the group of this name, which is made if it is new; or for NULL to the file itself. */
void nc_writer_enter_group(NcWriter *writer, const char *name);

/* These return the new id. A variable holds doubles; `dimensions` lists its fastest first, as boxes do. */
int nc_writer_dimension(NcWriter *writer, const char *name, int64_t length);
int nc_writer_variable(NcWriter *writer, const char *name, int rank, const int *dimensions);

/* A variable that is stored as another type. Its data are still passed as doubles. */
int nc_writer_variable_as(NcWriter *writer, const char *name, nc_type type, int rank, const int *dimensions);

/* Attributes of a variable or of NC_GLOBAL. Empty text is left out. */
void nc_writer_text(NcWriter *writer, int variable, const char *name, const char *text);
void nc_writer_integer(NcWriter *writer, int variable, const char *name, int number);
void nc_writer_numbers(NcWriter *writer, int variable, const char *name, int count, const double *numbers);

/* Records what made the file, and when, above the `earlier` history of its source. */
void nc_writer_history(NcWriter *writer, const char *command_line, const char *earlier);

Status nc_writer_begin_data(NcWriter *writer);

/* Each rank gives one box of the variable, which may be empty. */
Status nc_writer_put(NcWriter *writer, int variable, int rank, const Box *box, const double *data);

/* Writes a whole one-dimensional variable that every rank holds. */
Status nc_writer_put_shared(NcWriter *writer, int variable, int64_t length, const double *data);

Status nc_writer_close(NcWriter *writer);
void nc_writer_free(NcWriter *writer);

#include "base/io/nc_writer.h"

#include "base/core/memory.h"

#include <string.h>
#include <time.h>

#if DRAPE_PARALLEL_NETCDF
#include <netcdf_par.h>
#endif

enum { TAG_BOX = 1, TAG_DATA };

static int create_file(NcWriter *writer, const char *path)
{
#if DRAPE_PARALLEL_NETCDF
    /* Open MPI overruns a buffer of 256 bytes with a longer path and its own suffix, and ROMIO takes what
     * precedes a colon for the name of a file system. */
    enum { LONGEST_MPI_PATH = 230 };
    writer->parallel = writer->comm->size > 1 && strlen(path) <= LONGEST_MPI_PATH && !strchr(path, ':');
    if (writer->parallel)
        return nc_create_par(path, NC_NETCDF4, writer->comm->mpi, MPI_INFO_NULL, &writer->file.id);
#endif
    if (writer->comm->rank != 0)
        return NC_NOERR;
    return nc_create(path, NC_NETCDF4, &writer->file.id);
}

static void keep_first_error(NcWriter *writer, int code)
{
    if (writer->first_error == NC_NOERR)
        writer->first_error = code;
}

static Status agree(const NcWriter *writer, const char *action)
{
    return comm_agree(writer->comm, ncfile_check(&writer->file, writer->first_error, action));
}

Status nc_writer_create(NcWriter *writer, const Comm *comm, const StagedFile *staged)
{
    *writer = (NcWriter){.comm = comm, .file = {.path = staged->path, .is_output = true}};
    keep_first_error(writer, create_file(writer, staged->temporary));
    writer->file.is_open = writer->first_error == NC_NOERR && (writer->parallel || comm->rank == 0);
    writer->root = writer->file.id;
    int old_mode = 0;
    if (writer->file.is_open)
        keep_first_error(writer, nc_set_fill(writer->file.id, NC_NOFILL, &old_mode));
    return agree(writer, "create");
}

void nc_writer_enter_group(NcWriter *writer, const char *name)
{
    writer->file.id = writer->root;
    if (writer->file.is_open && name && nc_inq_grp_ncid(writer->root, name, &writer->file.id) != NC_NOERR)
        keep_first_error(writer, nc_def_grp(writer->root, name, &writer->file.id));
}

/* Ranks that have not opened the file count the ids themselves, and never use them. */
int nc_writer_dimension(NcWriter *writer, const char *name, int64_t length)
{
    int id = writer->dimension_count++;
    if (writer->file.is_open)
        keep_first_error(writer, nc_def_dim(writer->file.id, name, (size_t)length, &id));
    return id;
}

int nc_writer_variable(NcWriter *writer, const char *name, int rank, const int *dimensions)
{
    return nc_writer_variable_as(writer, name, NC_DOUBLE, rank, dimensions);
}

int nc_writer_variable_as(NcWriter *writer, const char *name, nc_type type, int rank, const int *dimensions)
{
    assert(rank <= MAX_AXES);
    int id = writer->variable_count++;
    int slowest_first[MAX_AXES] = {0};
    for (int a = 0; a < rank; a++)
        slowest_first[rank - 1 - a] = dimensions[a];
    if (writer->file.is_open)
        keep_first_error(writer, nc_def_var(writer->file.id, name, type, rank, slowest_first, &id));
    return id;
}

void nc_writer_text(NcWriter *writer, int variable, const char *name, const char *text)
{
    if (writer->file.is_open && *text != '\0')
        keep_first_error(writer, nc_put_att_text(writer->file.id, variable, name, strlen(text), text));
}

void nc_writer_integer(NcWriter *writer, int variable, const char *name, int number)
{
    if (writer->file.is_open)
        keep_first_error(writer, nc_put_att_int(writer->file.id, variable, name, NC_INT, 1, &number));
}

void nc_writer_numbers(NcWriter *writer, int variable, const char *name, int count, const double *numbers)
{
    if (writer->file.is_open)
        keep_first_error(
            writer, nc_put_att_double(writer->file.id, variable, name, NC_DOUBLE, (size_t)count, numbers));
}

void nc_writer_history(NcWriter *writer, const char *command_line, const char *earlier)
{
    time_t now = time(NULL);
    comm_share(writer->comm, &now, sizeof now);
    struct tm utc;
    char stamp[32];
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &utc));
    SCOPED(text_free) Text history = {0};
    if (*command_line != '\0')
        text_add(&history, "%s: %s%s", stamp, command_line, *earlier ? "\n" : "");
    text_add(&history, "%s", earlier);
    nc_writer_text(writer, NC_GLOBAL, "source", "drape " DRAPE_VERSION);
    nc_writer_text(writer, NC_GLOBAL, "history", text_string(&history));
}

Status nc_writer_begin_data(NcWriter *writer)
{
    if (writer->file.is_open)
        keep_first_error(writer, nc_enddef(writer->root));
    return agree(writer, "write its header");
}

static void put_box(NcWriter *writer, int variable, int rank, const Box *box, const double *data)
{
    size_t start[MAX_AXES];
    size_t count[MAX_AXES];
    ncfile_hyperslab(box, rank, start, count);
    if (box_volume(box) > 0)
        keep_first_error(writer, nc_put_vara_double(writer->file.id, variable, start, count, data));
}

static Status put_through_rank_0(NcWriter *writer, int variable, int rank, const Box *box, const double *data)
{
    const Comm *comm = writer->comm;
    const int64_t largest = (int64_t)comm_max(comm, comm->rank == 0 ? 0 : (double)box_volume(box));
    SCOPED_MEMORY double *received = NULL;
    TRY(comm_agree(comm, ALLOCATE(received, comm->rank == 0 ? largest : 0)));
    if (comm->rank != 0) {
        MPI_Ssend(box, sizeof *box, MPI_BYTE, 0, TAG_BOX, comm->mpi);
        MPI_Send(data, (int)box_volume(box), MPI_DOUBLE, 0, TAG_DATA, comm->mpi);
        return DRAPE_OK;
    }
    put_box(writer, variable, rank, box, data);
    for (int sender = 1; sender < comm->size; sender++) {
        Box sender_box;
        MPI_Recv(&sender_box, sizeof sender_box, MPI_BYTE, sender, TAG_BOX, comm->mpi, MPI_STATUS_IGNORE);
        MPI_Recv(received, (int)largest, MPI_DOUBLE, sender, TAG_DATA, comm->mpi, MPI_STATUS_IGNORE);
        put_box(writer, variable, rank, &sender_box, received);
    }
    return DRAPE_OK;
}

Status nc_writer_put(NcWriter *writer, int variable, int rank, const Box *box, const double *data)
{
    if (writer->parallel)
        put_box(writer, variable, rank, box, data);
    else
        TRY(put_through_rank_0(writer, variable, rank, box, data));
    return agree(writer, "write");
}

Status nc_writer_put_shared(NcWriter *writer, int variable, int64_t length, const double *data)
{
    const Box all = {.high = {writer->comm->rank == 0 ? length : 0, 1, 1, 1}};
    return nc_writer_put(writer, variable, 1, &all, data);
}

Status nc_writer_close(NcWriter *writer)
{
    if (writer->file.is_open)
        keep_first_error(writer, nc_close(writer->root));
    writer->file.is_open = false;
    return agree(writer, "finish writing");
}

void nc_writer_free(NcWriter *writer)
{
    writer->file.id = writer->root;
    ncfile_free(&writer->file);
}

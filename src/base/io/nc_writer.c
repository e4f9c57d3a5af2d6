#include "base/io/nc_writer.h"

#include "base/core/memory.h"

#include <string.h>
#include <time.h>

#if DRAPE_PARALLEL_NETCDF
#include <netcdf_meta.h>
#include <netcdf_par.h>
#endif

enum { TAG_BOX = 1, TAG_DATA };

/* Upper bounds on what HDF5 adds to each of these, in bytes. */
enum { VARIABLE_OVERHEAD = 1024, ATTRIBUTE_OVERHEAD = 128, INDEX_OVERHEAD = 4096, CHUNK_OVERHEAD = 256 };

/* A checksum covers one chunk, which is a tile so that a rank reads little beyond its own box. */
enum { CHUNK_NUMBERS = 1 << 15, CHUNK_EDGE = 256, CHUNK_CACHE_BYTES = 1 << 21, CHUNK_CACHE_SLOTS = 101 };

static const char MAKE_ROOM[] = "make room or choose another folder";

static int create_file(NcWriter *writer, const char *path)
{
#if DRAPE_PARALLEL_NETCDF
    /* Open MPI overruns a buffer of 256 bytes with a longer path and its own suffix, and ROMIO takes what
     * precedes a colon for the name of a file system. */
    enum { LONGEST_MPI_PATH = 230 };
    writer->parallel = writer->comm->size > 1 && strlen(path) <= LONGEST_MPI_PATH && !strchr(path, ':');
#if !NC_HAS_PAR_FILTERS
    writer->parallel = writer->parallel && !writer->has_checksums;
#endif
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

static Status create(NcWriter *writer, const Comm *comm, const StagedFile *staged, bool has_checksums)
{
    *writer = (NcWriter){.comm = comm,
                         .staged = staged,
                         .file = {.path = staged->path, .is_output = true},
                         .has_checksums = has_checksums,
                         .bytes = NC_WRITER_OVERHEAD};
    TRY(staged_require_space(staged, comm, writer->bytes, MAKE_ROOM));
    keep_first_error(writer, create_file(writer, staged->temporary));
    writer->file.is_open = writer->first_error == NC_NOERR && (writer->parallel || comm->rank == 0);
    writer->root = writer->file.id;
    int old_mode = 0;
    if (writer->file.is_open)
        keep_first_error(writer, nc_set_fill(writer->file.id, NC_NOFILL, &old_mode));
    return agree(writer, "create");
}

Status nc_writer_create(NcWriter *writer, const Comm *comm, const StagedFile *staged)
{
    return create(writer, comm, staged, false);
}

Status nc_writer_create_checksummed(NcWriter *writer, const Comm *comm, const StagedFile *staged)
{
    return create(writer, comm, staged, true);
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
    writer->bytes += VARIABLE_OVERHEAD;
    if (writer->file.is_open)
        keep_first_error(writer, nc_def_dim(writer->file.id, name, (size_t)length, &id));
    return id;
}

/* Cuts a variable into even chunks, each with a Fletcher-32 checksum. Rounds its `lengths` up to whole ones.
 */
static void add_checksums(NcWriter *writer, int variable, int rank, size_t *lengths)
{
    const int group = writer->file.id;
    size_t chunk[MAX_AXES];
    int64_t room = CHUNK_NUMBERS;
    double chunks = 1;
    for (int d = rank - 1; d >= 0; d--) {
        const int64_t length = max64((int64_t)lengths[d], 1);
        const int64_t count = divide_up(length, d > 0 ? min64(room, CHUNK_EDGE) : room);
        chunk[d] = (size_t)divide_up(length, count);
        lengths[d] = chunk[d] * (size_t)count;
        room /= (int64_t)chunk[d];
        chunks *= (double)count;
    }
    writer->bytes += INDEX_OVERHEAD + CHUNK_OVERHEAD * chunks;
    keep_first_error(writer, nc_def_var_chunking(group, variable, NC_CHUNKED, chunk));
    keep_first_error(writer, nc_def_var_fletcher32(group, variable, NC_FLETCHER32));
    keep_first_error(writer,
                     nc_set_var_chunk_cache(group, variable, CHUNK_CACHE_BYTES, CHUNK_CACHE_SLOTS, 1));
}

static int define_variable(NcWriter *writer, const char *name, nc_type type, int rank,
                           const int *slowest_first)
{
    int id = 0;
    size_t lengths[MAX_AXES] = {0};
    size_t number_bytes = 0;
    keep_first_error(writer, nc_def_var(writer->file.id, name, type, rank, slowest_first, &id));
    nc_inq_type(writer->file.id, type, NULL, &number_bytes);
    for (int d = 0; d < rank; d++)
        nc_inq_dimlen(writer->file.id, slowest_first[d], &lengths[d]);
    if (writer->has_checksums && rank > 0)
        add_checksums(writer, id, rank, lengths);
    double bytes = (double)number_bytes;
    for (int d = 0; d < rank; d++)
        bytes *= (double)lengths[d];
    writer->bytes += bytes + VARIABLE_OVERHEAD;
    return id;
}

int nc_writer_variable(NcWriter *writer, const char *name, int rank, const int *dimensions)
{
    return nc_writer_variable_as(writer, name, NC_DOUBLE, rank, dimensions);
}

int nc_writer_variable_as(NcWriter *writer, const char *name, nc_type type, int rank, const int *dimensions)
{
    assert(rank <= MAX_AXES);
    const int id = writer->variable_count++;
    int slowest_first[MAX_AXES] = {0};
    for (int a = 0; a < rank; a++)
        slowest_first[rank - 1 - a] = dimensions[a];
    return writer->file.is_open ? define_variable(writer, name, type, rank, slowest_first) : id;
}

static void put_attribute(NcWriter *writer, int variable, const char *name, nc_type type, size_t count,
                          const void *values)
{
    size_t value_bytes = 0;
    if (!writer->file.is_open)
        return;
    nc_inq_type(writer->file.id, type, NULL, &value_bytes);
    writer->bytes += (double)(count * value_bytes) + ATTRIBUTE_OVERHEAD;
    keep_first_error(writer, nc_put_att(writer->file.id, variable, name, type, count, values));
}

void nc_writer_text(NcWriter *writer, int variable, const char *name, const char *text)
{
    if (*text != '\0')
        put_attribute(writer, variable, name, NC_CHAR, strlen(text), text);
}

void nc_writer_integer(NcWriter *writer, int variable, const char *name, int number)
{
    put_attribute(writer, variable, name, NC_INT, 1, &number);
}

void nc_writer_numbers(NcWriter *writer, int variable, const char *name, int count, const double *numbers)
{
    put_attribute(writer, variable, name, NC_DOUBLE, (size_t)count, numbers);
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
    TRY(staged_require_space(writer->staged, writer->comm, writer->bytes, MAKE_ROOM));
    writer->has_room = true;
    if (writer->file.is_open)
        keep_first_error(writer, nc_enddef(writer->root));
    return agree(writer, "write its header");
}

static void put_box(NcWriter *writer, int variable, int rank, const Box *box, const double *data)
{
    static const double nothing = 0;
    size_t start[MAX_AXES];
    size_t count[MAX_AXES];
    ncfile_hyperslab(box, rank, start, count);
    const bool is_collective = writer->parallel && writer->has_checksums;
    if (box_volume(box) == 0) {
        memset(start, 0, sizeof start);
        memset(count, 0, sizeof count);
        data = &nothing;
    }
    if (box_volume(box) > 0 || is_collective)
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
    /* Closing would write the header. */
    if (writer->file.is_open && !writer->has_room)
        nc_abort(writer->root);
    else if (writer->file.is_open)
        nc_close(writer->root);
    writer->file.is_open = false;
}

#include "input/table/scratch.h"

#include "base/core/box.h"
#include "base/core/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK_BYTES = 1 << 20 };

static Status blame_folder(Status status, const char *input)
{
    return error_locate(status, "%s needs a scratch copy, in the folder that TMPDIR names", input);
}

static Status create_file(StagedFile *file, const Comm *comm)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/drape-scratch", folder && *folder ? folder : "/tmp");
    TRY(staged_create(file, comm, path));
    chmod(file->temporary, S_IRUSR | S_IWUSR);
    return DRAPE_OK;
}

static Status create_nameless(const Comm *node, int *descriptor)
{
    SCOPED(staged_free) StagedFile file = {0};
    TRY(create_file(&file, node));
    *descriptor = open(file.temporary, O_RDWR | O_CLOEXEC);
    return comm_agree(node, *descriptor >= 0 ? DRAPE_OK
                                             : FAIL("%s: cannot open: %s", file.temporary, strerror(errno)));
}

static Status fill_block(int stream, const char *path, char *block, int64_t *count)
{
    for (*count = 0; *count < BLOCK_BYTES;) {
        const ssize_t got = read(stream, block + *count, (size_t)(BLOCK_BYTES - *count));
        if (got == 0)
            break;
        if (got < 0 && errno == EAGAIN)
            poll(&(struct pollfd){.fd = stream, .events = POLLIN}, 1, -1);
        else if (got < 0 && errno != EINTR)
            return REFUSE("%s: cannot read: %s; check what feeds it", path, strerror(errno));
        *count += max64(got, 0);
    }
    return DRAPE_OK;
}

static Status append_block(int descriptor, const char *block, int64_t count)
{
    for (int64_t done = 0; done < count;) {
        const ssize_t written = write(descriptor, block + done, (size_t)(count - done));
        if (written < 0 && errno != EINTR)
            return FAIL("cannot write: %s; make room or choose another folder", strerror(errno));
        done += max64(written, 0);
    }
    return DRAPE_OK;
}

static Status copy_stream(const Comm *comm, const char *path, int stream, bool writes, int copy)
{
    SCOPED_MEMORY char *block = NULL;
    TRY(comm_agree(comm, ALLOCATE(block, BLOCK_BYTES)));
    for (int64_t count = BLOCK_BYTES; count == BLOCK_BYTES;) {
        TRY(comm_agree(comm, comm->rank == 0 ? fill_block(stream, path, block, &count) : DRAPE_OK));
        comm_share(comm, &count, sizeof count);
        comm_share(comm, block, (size_t)count);
        TRY(comm_agree(comm, writes ? blame_folder(append_block(copy, block, count), path) : DRAPE_OK));
    }
    return DRAPE_OK;
}

static Status open_stream(const char *path, int *stream)
{
    *stream = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    return *stream >= 0 ? DRAPE_OK : REFUSE("%s: cannot open: %s; check the path", path, strerror(errno));
}

static void close_stream(const int *stream)
{
    if (*stream >= 0)
        close(*stream);
}

Status scratch_spool(const Comm *comm, const char *path, int *descriptor)
{
    SCOPED(close_stream) int stream = NO_DESCRIPTOR;
    TRY(comm_agree(comm, comm->rank == 0 ? open_stream(path, &stream) : DRAPE_OK));
    MPI_Comm shared = MPI_COMM_NULL;
    MPI_Comm_split_type(comm->mpi, MPI_COMM_TYPE_SHARED, comm->rank, MPI_INFO_NULL, &shared);
    SCOPED(comm_free) Comm node = {0};
    comm_create(&node, shared);
    MPI_Comm_free(&shared);
    TRY(comm_agree(comm, blame_folder(create_nameless(&node, descriptor), path)));
    return copy_stream(comm, path, stream, node.rank == 0, *descriptor);
}

Status scratch_unpack(StagedFile *file, Bytes *bytes)
{
    const Comm alone = {.mpi = MPI_COMM_SELF, .size = 1};
    SCOPED_MEMORY char *block = NULL;
    TRY(ALLOCATE(block, BLOCK_BYTES));
    TRY(blame_folder(create_file(file, &alone), bytes->path));
    for (int64_t offset = 0, count = BLOCK_BYTES; count == BLOCK_BYTES; offset += count) {
        TRY(bytes_read(bytes, offset, BLOCK_BYTES, block, &count));
        TRY(blame_folder(staged_write(file, offset, block, count), bytes->path));
    }
    return DRAPE_OK;
}

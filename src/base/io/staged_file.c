#include "base/io/staged_file.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* The temporary files that this process must remove, for the signal handler. */
static const char *volatile unfinished[16];

static void replace_unfinished(const char *old, const char *new)
{
    int slot = 0;
    while (slot < COUNT_OF(unfinished) && unfinished[slot] != old)
        slot++;
    if (slot < COUNT_OF(unfinished))
        unfinished[slot] = new;
}

static void remove_and_die(int signal_number)
{
    for (int slot = 0; slot < COUNT_OF(unfinished); slot++)
        if (unfinished[slot])
            unlink(unfinished[slot]);
    raise(signal_number);
}

static void replace_default_action(int signal_number, const struct sigaction *action)
{
    struct sigaction current;
    if (sigaction(signal_number, NULL, &current) == 0 && current.sa_handler == SIG_DFL)
        sigaction(signal_number, action, NULL);
}

void staged_remove_on_signals(void)
{
    static const int signals[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGUSR1, SIGXCPU};
    const struct sigaction removal = {.sa_handler = remove_and_die, .sa_flags = SA_RESETHAND};
    for (int i = 0; i < COUNT_OF(signals); i++)
        replace_default_action(signals[i], &removal);
    /* A write past ulimit -f then fails, as on a full disk. */
    replace_default_action(SIGXFSZ, &(struct sigaction){.sa_handler = SIG_IGN});
}

static const char *file_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static int folder_length(const char *path)
{
    return (int)(file_name(path) - path);
}

static Status check_replaceable(const char *path)
{
    struct stat existing;
    if (stat(path, &existing) != 0)
        return DRAPE_OK;
    if (!S_ISREG(existing.st_mode))
        return REFUSE("%s: cannot write: it is a %s; name an ordinary file", path,
                      S_ISDIR(existing.st_mode) ? "folder" : "device or pipe");
    if (access(path, W_OK) != 0)
        return REFUSE("%s: cannot write: it is read-only; choose another name", path);
    return DRAPE_OK;
}

/* realpath fails on a link to a file that does not exist yet, so such a link is followed by hand. */
static Status find_target(StagedFile *file, const char *path)
{
    char linked[PATH_MAX] = "";
    if (realpath(path, file->target) != NULL)
        return DRAPE_OK;
    const bool is_link = readlink(path, linked, sizeof linked - 1) > 0;
    SCOPED(text_free) Text target = {0};
    if (is_link && linked[0] != '/')
        text_add_bytes(&target, path, folder_length(path));
    text_add(&target, "%s", is_link ? linked : path);
    string_copy(file->target, sizeof file->target, text_string(&target));
    return target.status;
}

/* Whoever could not read a file must not read its replacement, whose group may be another. */
static void inherit_permissions(const StagedFile *file, mode_t more)
{
    struct stat replaced;
    if (stat(file->target, &replaced) != 0)
        return;
    const bool keeps_group = chown(file->temporary, replaced.st_uid, replaced.st_gid) == 0 ||
                             chown(file->temporary, (uid_t)-1, replaced.st_gid) == 0;
    const mode_t kept = S_IRWXU | S_IRWXO | (keeps_group ? S_IRWXG : (replaced.st_mode & S_IRWXO) << 3);
    chmod(file->temporary, (replaced.st_mode & kept) | more);
}

static Status create_temporary(StagedFile *file, const char *path)
{
    static unsigned serial;
    TRY(check_replaceable(path));
    string_copy(file->path, sizeof file->path, path);
    TRY(find_target(file, path));
    /* NetCDF drops leading blanks from a path, and may take it for a URL. */
    const char *start = file->target[0] == '/' ? "" : "./";
    int descriptor = -1;
    do {
        const int length =
            snprintf(file->temporary, sizeof file->temporary, "%s%.*s.drape-%ld-%u.part", start,
                     folder_length(file->target), file->target, (long)getpid(), serial++);
        errno = ENAMETOOLONG;
        if (length < PATH_MAX && strlen(file_name(path)) <= NAME_MAX)
            descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
    } while (descriptor < 0 && errno == EEXIST);
    if (descriptor < 0)
        return REFUSE("%s: cannot write: %s; choose a folder that exists and that you may write to", path,
                      strerror(errno));
    close(descriptor);
    inherit_permissions(file, S_IRUSR | S_IWUSR);
    return DRAPE_OK;
}

Status staged_create(StagedFile *file, const Comm *comm, const char *path)
{
    Status status = DRAPE_OK;
    if (comm->rank == 0)
        status = create_temporary(file, path);
    TRY(comm_agree(comm, status));
    comm_share(comm, file, sizeof *file);
    file->removes_temporary = comm->rank == 0;
    if (file->removes_temporary)
        replace_unfinished(NULL, file->temporary);
    return DRAPE_OK;
}

/* A quota shows only when the space is allocated, and other writers cannot take it then. Returns an errno, or
 * 0. */
static int try_to_reserve(const char *path, double bytes)
{
    int code = 0;
#ifdef __linux__
    const int descriptor = open(path, O_WRONLY);
    if (descriptor < 0)
        return errno;
    if (fallocate(descriptor, FALLOC_FL_KEEP_SIZE, 0, (off_t)bytes) != 0 &&
        (errno == ENOSPC || errno == EDQUOT || errno == EFBIG))
        code = errno;
    close(descriptor);
#endif
    return code;
}

static double free_bytes_for(const char *path)
{
    struct statvfs disk;
    struct stat own;
    if (statvfs(path, &disk) != 0 || disk.f_blocks == 0 || stat(path, &own) != 0)
        return (double)INT64_MAX / 2;
    return (double)disk.f_bavail * (double)disk.f_frsize + (double)own.st_blocks * S_BLKSIZE;
}

static Status check_space(const StagedFile *file, double bytes, const char *remedy)
{
    struct rlimit limit;
    const double free_bytes = free_bytes_for(file->temporary);
    if (bytes > free_bytes)
        return REFUSE("%s: would take %.3g GB, and its disk has %.3g GB free; %s", file->path, bytes / 1e9,
                      free_bytes / 1e9, remedy);
    const bool over_limit = getrlimit(RLIMIT_FSIZE, &limit) == 0 && bytes > (double)limit.rlim_cur;
    const int code = over_limit ? EFBIG : try_to_reserve(file->temporary, bytes);
    if (code != 0)
        return REFUSE("%s: cannot write %.3g MB: %s; %s", file->path, bytes / 1e6, strerror(code), remedy);
    return DRAPE_OK;
}

Status staged_require_space(const StagedFile *file, const Comm *comm, double bytes, const char *remedy)
{
    Status status = DRAPE_OK;
    if (comm->rank == 0)
        status = check_space(file, bytes, remedy);
    return comm_agree(comm, status);
}

static Status write_failure(const StagedFile *file, int code)
{
    return FAIL("%s: cannot write: %s; make room or choose another folder", file->path, strerror(code));
}

Status staged_write(const StagedFile *file, int64_t offset, const char *bytes, int64_t count)
{
    if (count == 0)
        return DRAPE_OK;
    const int descriptor = open(file->temporary, O_WRONLY);
    if (descriptor < 0)
        return write_failure(file, errno);
    int code = 0;
    for (int64_t done = 0; done < count && code == 0;) {
        const ssize_t written = pwrite(descriptor, bytes + done, (size_t)(count - done), offset + done);
        if (written >= 0)
            done += written;
        else if (errno != EINTR)
            code = errno;
    }
    if (close(descriptor) != 0 && code == 0)
        code = errno;
    if (code != 0)
        return write_failure(file, code);
    return DRAPE_OK;
}

static Status sync_temporary(const StagedFile *file)
{
    const int descriptor = open(file->temporary, O_WRONLY);
    if (descriptor < 0)
        return DRAPE_OK;
    Status status = DRAPE_OK;
    /* EINVAL means that the file system has no such operation. */
    if (fsync(descriptor) != 0 && errno != EINVAL)
        status = write_failure(file, errno);
    close(descriptor);
    return status;
}

Status staged_sync(const StagedFile *file, const Comm *comm)
{
    Status status = DRAPE_OK;
    if (comm->rank == 0)
        status = sync_temporary(file);
    return comm_agree(comm, status);
}

/* Cutting the file at its own end gives back the space that was reserved beyond it. */
static Status replace_target(const StagedFile *file)
{
    struct stat written;
    if (stat(file->temporary, &written) == 0 && truncate(file->temporary, written.st_size) != 0)
        return write_failure(file, errno);
    inherit_permissions(file, 0);
    return rename(file->temporary, file->target) == 0 ? DRAPE_OK : write_failure(file, errno);
}

Status staged_commit(StagedFile *file, const Comm *comm)
{
    MPI_Barrier(comm->mpi);
    Status status = DRAPE_OK;
    if (comm->rank == 0)
        status = replace_target(file);
    TRY(comm_agree(comm, status));
    file->removes_temporary = false;
    return DRAPE_OK;
}

void staged_free(StagedFile *file)
{
    if (file->removes_temporary)
        unlink(file->temporary);
    replace_unfinished(file->temporary, NULL);
    file->removes_temporary = false;
}

static bool same_existing_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

bool same_file(const char *a, const char *b)
{
    char folder_a[PATH_MAX];
    char folder_b[PATH_MAX];
    snprintf(folder_a, sizeof folder_a, "%.*s.", folder_length(a), a);
    snprintf(folder_b, sizeof folder_b, "%.*s.", folder_length(b), b);
    return same_existing_file(a, b) ||
           (strcmp(file_name(a), file_name(b)) == 0 && same_existing_file(folder_a, folder_b));
}

#include "input/decoder/decoder.h"

#include "base/core/box.h"
#include "base/core/module.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

DecoderKind LAZ_DECODER = {.program = "decode-laz", .format = "LAZ", .library = "LASzip"};
DecoderKind PARQUET_DECODER = {
    .program = "decode-parquet", .format = "Parquet", .library = "Arrow's libparquet"};

static bool send_all(int socket, const void *bytes, int64_t count)
{
    for (int64_t done = 0; done < count;) {
        const ssize_t sent = send(socket, (const char *)bytes + done, (size_t)(count - done), MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        done += max64(sent, 0);
    }
    return true;
}

static bool receive_all(int socket, void *bytes, int64_t count)
{
    for (int64_t done = 0; done < count;) {
        const ssize_t got = recv(socket, (char *)bytes + done, (size_t)(count - done), MSG_WAITALL);
        if (got == 0 || (got < 0 && errno != EINTR))
            return false;
        done += max64(got, 0);
    }
    return true;
}

/* A fork of the caller inherits the record of a process that is not its own. */
static bool is_running(const DecoderProcess *process)
{
    return process->id != 0 && process->parent == getpid();
}

static void stop(DecoderProcess *process)
{
    if (is_running(process)) {
        kill(process->id, SIGKILL);
        while (waitpid(process->id, NULL, 0) < 0 && errno == EINTR)
            continue;
        close(process->socket);
    }
    *process = (DecoderProcess){0};
}

__attribute__((destructor)) static void stop_idle_decoders(void)
{
    stop(&LAZ_DECODER.idle);
    stop(&PARQUET_DECODER.idle);
}

/* Slurm and mpirun signal all the processes of a job. That is for the rank to answer, so the decoder blocks
 * them, and ends when its socket closes. Returns an error number. */
static int spawn(char *program, int socket, pid_t *id)
{
    sigset_t all;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_t actions;
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    const int error = posix_spawn(id, program, &actions, &attributes, (char *[]){program, NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return error;
}

static Status find_program(const DecoderKind *kind, char program[PATH_MAX])
{
    if (module_find(kind->program, "", program))
        return DRAPE_OK;
    return REFUSE("is %s, and this drape was built without %s; install that, or run jobs/setup.sh with "
                  "micromamba, mamba or conda on the PATH, and build drape again",
                  kind->format, kind->library);
}

static Status start(const DecoderKind *kind, DecoderProcess *process)
{
    char program[PATH_MAX];
    TRY(find_program(kind, program));
    int sockets[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) != 0)
        return FAIL("cannot start %s: %s", program, strerror(errno));
    pid_t id = 0;
    const int error = spawn(program, sockets[1], &id);
    close(sockets[1]);
    if (error != 0) {
        close(sockets[0]);
        return FAIL("cannot start %s: %s", program, strerror(error));
    }
    *process = (DecoderProcess){.id = id, .parent = getpid(), .socket = sockets[0]};
    DecoderReply greeting;
    if (receive_all(process->socket, &greeting, sizeof greeting))
        return DRAPE_OK;
    stop(process);
    return FAIL("cannot load %s; run %s to see why", kind->library, program);
}

static Status refuse_damaged(const Decoder *decoder, const char *complaint)
{
    SCOPED(text_free) Text cause = {0};
    text_add_decoded(&cause, complaint, complaint + strnlen(complaint, 300));
    return REFUSE("%s: cannot read it as %s: %s; the file is damaged or cut short, so fetch or make it again",
                  decoder->name, decoder->kind->format, text_string(&cause));
}

/* False if the decoder has died, or there is no memory for its answer. */
static bool exchange(Decoder *decoder, DecoderRequest request, const char *path, DecoderReply *reply)
{
    const int socket = decoder->process.socket;
    if (!is_running(&decoder->process) || !send_all(socket, &request, sizeof request))
        return false;
    if (path && !send_all(socket, path, request.count))
        return false;
    if (!receive_all(socket, reply, sizeof *reply))
        return false;
    text_resize(&decoder->answer, reply->length);
    return decoder->answer.status == DRAPE_OK && receive_all(socket, decoder->answer.data, reply->length);
}

static Status ask(Decoder *decoder, DecoderRequest request, const char *path)
{
    DecoderReply reply;
    if (exchange(decoder, request, path, &reply))
        return reply.is_complaint ? refuse_damaged(decoder, text_string(&decoder->answer)) : DRAPE_OK;
    stop(&decoder->process);
    TRY(decoder->answer.status);
    return refuse_damaged(decoder, "its decoder crashed or was killed");
}

Status decoder_open(Decoder *decoder, DecoderKind *kind, const char *path, const char *name)
{
    *decoder = (Decoder){.kind = kind, .name = name, .process = kind->idle};
    kind->idle = (DecoderProcess){0};
    if (!is_running(&decoder->process))
        TRY(error_locate(start(kind, &decoder->process), "%s", name));
    /* The caller may have changed its folder since the decoder started. */
    char absolute[PATH_MAX];
    if (realpath(path, absolute) == NULL)
        return REFUSE("%s: cannot open: %s; check the path", name, strerror(errno));
    return ask(decoder, (DecoderRequest){.verb = DECODER_OPEN, .count = (int64_t)strlen(absolute)}, absolute);
}

Status decoder_ask(Decoder *decoder, DecoderRequest request)
{
    return ask(decoder, request, NULL);
}

void decoder_free(Decoder *decoder)
{
    DecoderReply reply;
    const bool is_sound = exchange(decoder, (DecoderRequest){.verb = DECODER_CLOSE}, NULL, &reply);
    if (is_sound && !is_running(&decoder->kind->idle))
        decoder->kind->idle = decoder->process;
    else
        stop(&decoder->process);
    text_free(&decoder->answer);
    *decoder = (Decoder){0};
}

#include "input/table/bytes.h"

#include "base/core/box.h"
#include "base/core/memory.h"
#include "base/core/random.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { INPUT_BLOCK = 1 << 16, OUTPUT_BLOCK = 1 << 17, HISTORY = 1 << 22, LONGEST_CHARACTER = 16 };

struct Decoding {
    Bytes encoded;
    int64_t origin;
    Codec codec;
    void *state;     /* NULL between streams */
    int64_t taken;   /* of the encoded bytes, into `input` */
    int64_t decoded; /* the last HISTORY of them are in `history`, as a ring */
    bool follows_stream;
    CodecBuffers buffers;
    unsigned char input[INPUT_BLOCK];
    unsigned char history[HISTORY + OUTPUT_BLOCK];
};

Status bytes_open(Bytes *bytes, const char *path, int descriptor)
{
    *bytes = (Bytes){.path = path, .descriptor = descriptor};
    if (descriptor == NO_DESCRIPTOR) {
        /* Opening a pipe must not wait for its writer. */
        bytes->descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
        bytes->owns_descriptor = bytes->descriptor >= 0;
    }
    struct stat facts;
    if (bytes->descriptor < 0 || fstat(bytes->descriptor, &facts) != 0) {
        return REFUSE("%s: cannot open: %s; check %s", path, strerror(errno),
                      errno == EACCES ? "its permissions" : "the path");
    }
    if (S_ISDIR(facts.st_mode))
        return REFUSE("%s: is a folder; name the files in it, as in '%s/*'", path, path);
    if (!S_ISREG(facts.st_mode))
        return REFUSE("%s: is a pipe or device; save the data to a file and name that", path);
    bytes->length = facts.st_size;
    return DRAPE_OK;
}

static void end_stream(Decoding *decoding)
{
    if (decoding->state)
        decoding->codec.end(decoding->state);
    decoding->state = NULL;
}

static void rewind_decoding(Decoding *decoding)
{
    end_stream(decoding);
    decoding->taken = decoding->origin;
    decoding->decoded = 0;
    decoding->follows_stream = false;
    decoding->buffers = (CodecBuffers){.in = decoding->input};
}

Status bytes_decode(Bytes *bytes, const Codec *codec, int64_t origin)
{
    /* Not zeroed, so that a small file touches little of it. */
    Decoding *decoding = malloc(sizeof *decoding);
    if (decoding == NULL)
        return FAIL("%s: there is no memory to decode it", bytes->path);
    decoding->encoded = *bytes;
    decoding->origin = origin;
    decoding->codec = *codec;
    decoding->state = NULL;
    rewind_decoding(decoding);
    *bytes = (Bytes){.path = bytes->path, .length = UNKNOWN_LENGTH, .decoding = decoding};
    return DRAPE_OK;
}

static Status refuse_shrunk(const Bytes *bytes)
{
    return REFUSE("%s: shrank while it was read; wait until it is complete", bytes->path);
}

static Status read_plain(const Bytes *bytes, int64_t offset, int64_t count, char *to)
{
    for (int64_t done = 0; done < count;) {
        const ssize_t got = pread(bytes->descriptor, to + done, (size_t)(count - done), offset + done);
        if (got == 0)
            return refuse_shrunk(bytes);
        if (got < 0 && errno != EINTR)
            return FAIL("%s: cannot read: %s", bytes->path, strerror(errno));
        done += max64(got, 0);
    }
    return DRAPE_OK;
}

/* NOLINTBEGIN(misc-no-recursion): one level for each decoder, of which a file has two at most */

static Status refill_input(Decoding *decoding)
{
    CodecBuffers *buffers = &decoding->buffers;
    if (buffers->in_left >= LONGEST_CHARACTER || buffers->input_ends)
        return DRAPE_OK;
    const int64_t room = INPUT_BLOCK - (int64_t)buffers->in_left;
    int64_t got = 0;
    buffers->in = memmove(decoding->input, buffers->in, buffers->in_left);
    TRY(bytes_read(&decoding->encoded, decoding->taken, room, buffers->in + buffers->in_left, &got));
    decoding->taken += got;
    buffers->in_left += (size_t)got;
    buffers->input_ends = got < room;
    return DRAPE_OK;
}

static Status step_stream(Decoding *decoding)
{
    const char *path = decoding->encoded.path;
    const char *name = decoding->codec.name;
    CodecBuffers *buffers = &decoding->buffers;
    const int64_t place = decoding->decoded % HISTORY;
    const size_t offered = buffers->in_left;
    buffers->out = decoding->history + place;
    buffers->out_left = OUTPUT_BLOCK;
    const CodecResult result = decoding->codec.step(decoding->state, buffers);
    const int64_t made = OUTPUT_BLOCK - (int64_t)buffers->out_left;
    memcpy(decoding->history, decoding->history + HISTORY, (size_t)max64(place + made - HISTORY, 0));
    decoding->decoded += made;
    if (result == CODEC_NEEDS_MEMORY)
        return REFUSE("%s: needs over 1 GB of memory to unpack; unpack it with %s first", path, name);
    if (result == CODEC_DAMAGED)
        return REFUSE("%s: its %s data are damaged; fetch or make it again", path, name);
    if (result == CODEC_GOES_ON && made == 0 && buffers->in_left == offered)
        return REFUSE("%s: its %s data are cut short; fetch or make it again", path, name);
    if (result == CODEC_ENDED) {
        end_stream(decoding);
        decoding->follows_stream = true;
    }
    return DRAPE_OK;
}

/* Decodes a little more, or finds the end and so the length. */
static Status decode_more(Bytes *bytes)
{
    Decoding *decoding = bytes->decoding;
    CodecBuffers *buffers = &decoding->buffers;
    TRY(refill_input(decoding));
    if (decoding->state)
        return step_stream(decoding);
    /* Tapes and xz pad a stream with zeros. */
    for (; decoding->follows_stream && buffers->in_left > 0 && *buffers->in == 0; buffers->in++)
        buffers->in_left--;
    if (buffers->in_left > 0) {
        decoding->state = decoding->codec.start(decoding->codec.name);
        return decoding->state ? DRAPE_OK : FAIL("%s: cannot decode %s", bytes->path, decoding->codec.name);
    }
    if (buffers->input_ends && bytes->length > decoding->decoded)
        return refuse_shrunk(bytes);
    if (buffers->input_ends)
        bytes->length = decoding->decoded;
    return DRAPE_OK;
}

Status bytes_read(Bytes *bytes, int64_t offset, int64_t count, void *to, int64_t *got)
{
    Decoding *decoding = bytes->decoding;
    if (decoding == NULL) {
        *got = max64(min64(count, bytes->length - offset), 0);
        return read_plain(bytes, offset, *got, to);
    }
    /* A decoder may have scribbled on a block beyond what it made. */
    if (offset < decoding->decoded - (HISTORY - OUTPUT_BLOCK))
        rewind_decoding(decoding);
    for (*got = 0; *got < count && (bytes->length == UNKNOWN_LENGTH || offset + *got < bytes->length);) {
        const int64_t at = offset + *got;
        if (at >= decoding->decoded) {
            TRY(decode_more(bytes));
            continue;
        }
        const int64_t part = min64(min64(count - *got, decoding->decoded - at), HISTORY - at % HISTORY);
        memcpy((char *)to + *got, decoding->history + at % HISTORY, (size_t)part);
        *got += part;
    }
    return DRAPE_OK;
}

void bytes_free(Bytes *bytes)
{
    if (bytes->decoding) {
        end_stream(bytes->decoding);
        bytes_free(&bytes->decoding->encoded);
        free(bytes->decoding);
    }
    if (bytes->owns_descriptor)
        close(bytes->descriptor);
    *bytes = (Bytes){0};
}

/* NOLINTEND(misc-no-recursion) */

Status bytes_unpack(Bytes *bytes, int64_t count, unsigned char *head, int64_t *got)
{
    TRY(bytes_read(bytes, 0, count, head, got));
    const Codec *codec = codec_for_compression(head, *got);
    if (codec == NULL)
        return DRAPE_OK;
    memset(head, 0, (size_t)count);
    TRY(bytes_decode(bytes, codec, 0));
    TRY(bytes_read(bytes, 0, count, head, got));
    return codec_for_compression(head, *got) ? REFUSE("%s: is compressed twice; unpack it once", bytes->path)
                                             : DRAPE_OK;
}

Status bytes_measure(Bytes *bytes)
{
    while (bytes->length == UNKNOWN_LENGTH)
        TRY(decode_more(bytes));
    return DRAPE_OK;
}

uint64_t bytes_stamp(const Bytes *bytes)
{
    while (bytes->decoding)
        bytes = &bytes->decoding->encoded;
    struct stat facts = {0};
    if (bytes->owns_descriptor)
        fstat(bytes->descriptor, &facts);
    uint64_t stamp = random_mix(facts.st_ino);
    stamp = random_mix(stamp ^ (uint64_t)facts.st_size);
    stamp = random_mix(stamp ^ (uint64_t)facts.st_mtim.tv_sec);
    return random_mix(stamp ^ (uint64_t)facts.st_mtim.tv_nsec) | 1;
}

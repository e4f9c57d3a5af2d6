/* A file as an array of bytes, also where it must be decoded first. Not collective.
 *
 * Decoding needs no disk and little memory. It runs forward and remembers the last few megabytes, which suits
 * ranks that take their pieces in order; a read further back starts it again. */
#pragma once

#include "base/core/status.h"
#include "input/table/codec.h"

enum { NO_DESCRIPTOR = -1, UNKNOWN_LENGTH = -1 };

typedef struct Decoding Decoding;

typedef struct Bytes {
    const char *path; /* for messages; borrowed */
    int descriptor;
    bool owns_descriptor;
    int64_t length;     /* UNKNOWN_LENGTH until a decoder has reached the end */
    Decoding *decoding; /* NULL for a plain file */
} Bytes;

/* Borrows `descriptor`, or with NO_DESCRIPTOR opens the path. */
Status bytes_open(Bytes *bytes, const char *path, int descriptor);

/* From now on, these are what the codec makes of the present bytes from `origin` on. */
Status bytes_decode(Bytes *bytes, const Codec *codec, int64_t origin);

/* `*got` is less than `count` only at the end. */
Status bytes_read(Bytes *bytes, int64_t offset, int64_t count, void *to, int64_t *got);

/* Decodes them from now on if they are compressed, and reads the first `count`. */
Status bytes_unpack(Bytes *bytes, int64_t count, unsigned char *head, int64_t *got);

/* Settles the length, and so checks a compressed file to its end. */
Status bytes_measure(Bytes *bytes);

/* A digest of which file it is, its size and its last change; never 0. */
uint64_t bytes_stamp(const Bytes *bytes);

void bytes_free(Bytes *bytes);

/* Decoders: modules that run as processes of their own, from the folder drape/ beside the library.
 *
 * A process holds one copy of each shared library. Builds of LASzip and Arrow come with their own C++
 * runtime, OpenSSL and curl, and those of the system are loaded already by PETSc and NetCDF. Apart they
 * cannot clash, and a file that crashes a decoder is merely refused. Not collective. */
#pragma once

#include "base/core/text.h"
#include "input/decoder/decoder_protocol.h"

#include <sys/types.h>

typedef struct DecoderProcess {
    pid_t id; /* 0 if there is none */
    pid_t parent;
    int socket;
} DecoderProcess;

typedef struct DecoderKind {
    const char *program;
    const char *format; /* for messages, */
    const char *library;
    DecoderProcess idle; /* kept from one file to the next, since it is slow to start */
} DecoderKind;

extern DecoderKind LAZ_DECODER;
extern DecoderKind PARQUET_DECODER;

/* A decoder with one file open. */
typedef struct Decoder {
    DecoderKind *kind;
    const char *name; /* of the file, for messages; borrowed */
    DecoderProcess process;
    Text answer; /* to the last request */
} Decoder;

Status decoder_open(Decoder *decoder, DecoderKind *kind, const char *path, const char *name);
Status decoder_ask(Decoder *decoder, DecoderRequest request);
void decoder_free(Decoder *decoder);

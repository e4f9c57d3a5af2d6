/* Decoders that turn one stream of bytes into another: decompressors, and character sets to UTF-8. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A step moves the pointers past what it took and gave. */
typedef struct CodecBuffers {
    unsigned char *in;
    size_t in_left;
    unsigned char *out;
    size_t out_left;
    bool input_ends; /* nothing follows `in` */
} CodecBuffers;

typedef enum CodecResult {
    CODEC_GOES_ON,
    CODEC_ENDED, /* one stream has; another may follow it in the file */
    CODEC_DAMAGED,
    CODEC_NEEDS_MEMORY
} CodecResult;

typedef struct Codec {
    const char *name;
    void *(*start)(const char *name); /* NULL on failure */
    CodecResult (*step)(void *state, CodecBuffers *buffers);
    void (*end)(void *state);
} Codec;

/* The decompressor for a file that starts with these bytes; NULL if it needs none. */
const Codec *codec_for_compression(const unsigned char *head, int64_t length);

/* From a character set that iconv knows. The name is borrowed. */
Codec codec_for_characters(const char *name);

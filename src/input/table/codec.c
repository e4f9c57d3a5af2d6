/* The compression libraries are called directly, because libarchive does not verify gzip's checksum. */
#include "input/table/codec.h"

#include <bzlib.h>
#include <errno.h>
#include <iconv.h>
#include <lzma.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

/* The largest dictionary or window that a file may ask for: 1 GB. */
enum { WINDOW_BITS_LIMIT = 30 };

static void advance(CodecBuffers *buffers, size_t in_left, size_t out_left)
{
    buffers->in += buffers->in_left - in_left;
    buffers->out += buffers->out_left - out_left;
    buffers->in_left = in_left;
    buffers->out_left = out_left;
}

static void *kept_if(bool started, void *state)
{
    if (started)
        return state;
    free(state);
    return NULL;
}

/* ---- gzip ---- */

static void *gzip_start(const char *name)
{
    (void)name;
    enum { GZIP_WRAPPER = 16 };
    z_stream *stream = calloc(1, sizeof *stream);
    return kept_if(stream && inflateInit2(stream, MAX_WBITS + GZIP_WRAPPER) == Z_OK, stream);
}

static CodecResult gzip_step(void *state, CodecBuffers *buffers)
{
    z_stream *stream = state;
    stream->next_in = buffers->in;
    stream->avail_in = (uInt)buffers->in_left;
    stream->next_out = buffers->out;
    stream->avail_out = (uInt)buffers->out_left;
    const int code = inflate(stream, Z_NO_FLUSH);
    advance(buffers, stream->avail_in, stream->avail_out);
    if (code == Z_OK || code == Z_BUF_ERROR)
        return CODEC_GOES_ON;
    return code == Z_STREAM_END ? CODEC_ENDED : CODEC_DAMAGED;
}

static void gzip_end(void *state)
{
    inflateEnd(state);
    free(state);
}

/* ---- xz ---- */

static void *xz_start(const char *name)
{
    (void)name;
    const uint64_t limit = ((uint64_t)1 << WINDOW_BITS_LIMIT) + (1 << 20);
    lzma_stream *stream = calloc(1, sizeof *stream);
    return kept_if(stream && lzma_stream_decoder(stream, limit, 0) == LZMA_OK, stream);
}

static CodecResult xz_step(void *state, CodecBuffers *buffers)
{
    lzma_stream *stream = state;
    stream->next_in = buffers->in;
    stream->avail_in = buffers->in_left;
    stream->next_out = buffers->out;
    stream->avail_out = buffers->out_left;
    const lzma_ret code = lzma_code(stream, LZMA_RUN);
    advance(buffers, stream->avail_in, stream->avail_out);
    if (code == LZMA_OK || code == LZMA_BUF_ERROR)
        return CODEC_GOES_ON;
    if (code == LZMA_MEMLIMIT_ERROR || code == LZMA_MEM_ERROR)
        return CODEC_NEEDS_MEMORY;
    return code == LZMA_STREAM_END ? CODEC_ENDED : CODEC_DAMAGED;
}

static void xz_end(void *state)
{
    lzma_end(state);
    free(state);
}

/* ---- bzip2 ---- */

static void *bzip2_start(const char *name)
{
    (void)name;
    bz_stream *stream = calloc(1, sizeof *stream);
    return kept_if(stream && BZ2_bzDecompressInit(stream, 0, 0) == BZ_OK, stream);
}

static CodecResult bzip2_step(void *state, CodecBuffers *buffers)
{
    bz_stream *stream = state;
    stream->next_in = (char *)buffers->in;
    stream->avail_in = (unsigned)buffers->in_left;
    stream->next_out = (char *)buffers->out;
    stream->avail_out = (unsigned)buffers->out_left;
    const int code = BZ2_bzDecompress(stream);
    advance(buffers, stream->avail_in, stream->avail_out);
    if (code == BZ_OK)
        return CODEC_GOES_ON;
    return code == BZ_STREAM_END ? CODEC_ENDED : CODEC_DAMAGED;
}

static void bzip2_end(void *state)
{
    BZ2_bzDecompressEnd(state);
    free(state);
}

/* ---- zstd ---- */

static void *zstd_start(const char *name)
{
    (void)name;
    ZSTD_DCtx *context = ZSTD_createDCtx();
    if (context)
        ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, WINDOW_BITS_LIMIT);
    return context;
}

static CodecResult zstd_step(void *state, CodecBuffers *buffers)
{
    ZSTD_inBuffer in = {buffers->in, buffers->in_left, 0};
    ZSTD_outBuffer out = {buffers->out, buffers->out_left, 0};
    const size_t code = ZSTD_decompressStream(state, &out, &in);
    advance(buffers, in.size - in.pos, out.size - out.pos);
    if (!ZSTD_isError(code))
        return code == 0 ? CODEC_ENDED : CODEC_GOES_ON;
    return ZSTD_getErrorCode(code) == ZSTD_error_frameParameter_windowTooLarge ? CODEC_NEEDS_MEMORY
                                                                               : CODEC_DAMAGED;
}

static void zstd_end(void *state)
{
    ZSTD_freeDCtx(state);
}

const Codec *codec_for_compression(const unsigned char *head, int64_t length)
{
    static const Codec gzip = {"gzip", gzip_start, gzip_step, gzip_end};
    static const Codec xz = {"xz", xz_start, xz_step, xz_end};
    static const Codec bzip2 = {"bzip2", bzip2_start, bzip2_step, bzip2_end};
    static const Codec zstd = {"zstd", zstd_start, zstd_step, zstd_end};
    if (length < 4)
        return NULL;
    if (head[0] == 0x1F && head[1] == 0x8B)
        return &gzip;
    if (head[0] == 0xFD && memcmp(head + 1, "7zX", 3) == 0)
        return &xz;
    if (memcmp(head, "BZh", 3) == 0 && head[3] >= '1' && head[3] <= '9')
        return &bzip2;
    const bool is_skippable_frame = (head[0] & 0xF0) == 0x50 && memcmp(head + 1, "\x2A\x4D\x18", 3) == 0;
    return is_skippable_frame || memcmp(head, "\x28\xB5\x2F\xFD", 4) == 0 ? &zstd : NULL;
}

/* ---- Character sets ---- */

typedef struct Converter {
    iconv_t descriptor;
    size_t unit_bytes;
} Converter;

static void *characters_start(const char *name)
{
    Converter *converter = calloc(1, sizeof *converter);
    if (converter == NULL)
        return NULL;
    converter->descriptor = iconv_open("UTF-8", name);
    converter->unit_bytes = 1;
    if (strcasestr(name, "UTF-16") || strcasestr(name, "UTF-32"))
        converter->unit_bytes = strstr(name, "16") ? 2 : 4;
    return kept_if((intptr_t)converter->descriptor != -1, converter);
}

/* What is no character becomes U+FFFD, which matters only in a column that is used. */
static CodecResult characters_step(void *state, CodecBuffers *buffers)
{
    static const unsigned char replacement[] = {0xEF, 0xBF, 0xBD};
    const Converter *converter = state;
    char *in = (char *)buffers->in;
    char *out = (char *)buffers->out;
    size_t in_left = buffers->in_left;
    size_t out_left = buffers->out_left;
    const bool stopped = iconv(converter->descriptor, &in, &in_left, &out, &out_left) == (size_t)-1;
    const bool is_invalid = stopped && errno == EILSEQ;
    advance(buffers, in_left, out_left);
    if (is_invalid && in_left >= converter->unit_bytes && out_left >= sizeof replacement) {
        memcpy(buffers->out, replacement, sizeof replacement);
        advance(buffers, in_left - converter->unit_bytes, out_left - sizeof replacement);
    }
    return buffers->in_left == 0 && buffers->input_ends ? CODEC_ENDED : CODEC_GOES_ON;
}

static void characters_end(void *state)
{
    iconv_close(((Converter *)state)->descriptor);
    free(state);
}

Codec codec_for_characters(const char *name)
{
    return (Codec){name, characters_start, characters_step, characters_end};
}

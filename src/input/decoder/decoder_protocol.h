/* What passes between drape and a decoder, on the socket that is the decoder's standard input.
 *
 * The decoder greets with an empty reply, and then answers each request with one. This header is C and C++.
 */
#pragma once

#include <stdint.h>

/* Each decoder numbers its own verbs from DECODER_OWN_VERBS on. */
enum { DECODER_OPEN, DECODER_CLOSE, DECODER_OWN_VERBS };

/* After DECODER_OPEN follow the `count` bytes of a path. */
typedef struct DecoderRequest {
    int64_t verb;
    int64_t subject; /* such as a column */
    int64_t first;   /* row */
    int64_t count;
} DecoderRequest;

/* The bytes of the answer follow, or those of the complaint. */
typedef struct DecoderReply {
    int64_t is_complaint;
    int64_t length;
} DecoderReply;

/* The requests of the decoder of LAZ. This header is C and C++. */
#pragma once

#include "input/decoder/decoder_protocol.h"

/* Answers with the point records as LAS has them. The subject is the sum of the layers that are needed. */
enum { LAZ_READ = DECODER_OWN_VERBS };

/* Point formats 6 to 10 compress each of these apart. They have LASzip's numbers. */
enum {
    LAYER_XY = 0, /* with the returns and the channel; always decoded */
    LAYER_Z = 0x1,
    LAYER_CLASS = 0x2,
    LAYER_FLAGS = 0x4,
    LAYER_INTENSITY = 0x8,
    LAYER_SCAN_ANGLE = 0x10,
    LAYER_USER_DATA = 0x20,
    LAYER_SOURCE = 0x40,
    LAYER_TIME = 0x80,
    ALL_LAYERS = -1
};

/* The frame into which a Source brings its inputs. The settings come first. Whatever they leave open is taken
 * from the first input that states it. Not collective. */
#pragma once

#include "input/source/source.h"

/* From the options and the open input, which is the first. */
Status model_frame_start(Source *source);

/* What one input offers of it. A plain struct, safe to send. */
typedef struct Offer {
    Frame frame;
    bool needs_time_units; /* so --time-units is not meant for inputs that have their own */
} Offer;

/* That of the open input. */
Offer model_frame_offer(const Source *source);

/* Whether it states something that the frame still lacks. */
bool model_frame_lacks(const Source *source, const Offer *offer);

/* Takes that over. Every input must then be opened anew. */
Status model_frame_adopt(Source *source, const Offer *offer);

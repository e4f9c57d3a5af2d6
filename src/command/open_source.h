/* Opens the inputs of a command as its options say. Collective. */
#pragma once

#include "input/source/source.h"
#include "options/options.h"

/* The options take the place of the request's settings, and must outlive the source. */
Status open_source(Source *source, const Comm *comm, const Options *options, const SourceRequest *request);

/* The options of total least squares. Not collective. */
#pragma once

#include "estimate/nonlinear/tls.h"
#include "options/options.h"

Status tls_options_parse(TlsSettings *tls, const Options *options, const Source *source);

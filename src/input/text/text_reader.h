/* The format of delimited and blank-separated text. */
#pragma once

#include "input/table/reader.h"

extern const Format TEXT_FORMAT;

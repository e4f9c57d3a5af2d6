/* The format of a table in the caller's memory. */
#pragma once

#include "input/table/reader.h"

extern const Format MEMORY_FORMAT;

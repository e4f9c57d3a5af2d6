/* The format of LAS point clouds. */
#pragma once

#include "input/table/reader.h"

extern const Format LAS_FORMAT;

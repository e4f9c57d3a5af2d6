/* The formats of LAS point clouds: plain, and compressed as LAZ or COPC. */
#pragma once

#include "input/table/reader.h"

extern const Format LAS_FORMAT;
extern const Format LAZ_FORMAT;

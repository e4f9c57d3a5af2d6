/* The format of Parquet and GeoParquet tables. */
#pragma once

#include "input/table/reader.h"

extern const Format PARQUET_FORMAT;

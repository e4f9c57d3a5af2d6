/* Detects the format of an input from its content, and opens its reader. Not collective.
 *
 * A new format is a Format, declared beside its reader and listed in formats.c. */
#pragma once

#include "input/bag/bag_reader.h"
#include "input/formats/memory_reader.h"
#include "input/formats/raster_reader.h"
#include "input/las/las_reader.h"
#include "input/netcdf/netcdf_reader.h"
#include "input/parquet/parquet_reader.h"
#include "input/text/text_reader.h"
#include "input/vector/vector_reader.h"

Status reader_open(Reader *reader, const char *path, const ReaderSettings *settings, Calendar calendar);
Status reader_open_input(Reader *reader, Input input, const ReaderSettings *settings, Calendar calendar);
Status reader_open_table(Reader *reader, const Table *table, const ReaderSettings *settings);

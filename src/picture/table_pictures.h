/* Pictures of the rows of a file: residuals, totals, or any points. Collective. */
#pragma once

#include "input/table/reader.h"
#include "picture/digest.h"

/* Whether the file has a variable of two or more dimensions, or is a raster. Not collective. */
bool file_is_grid(const Reader *reader);

/* Whether `drape integrate` wrote it. Not collective. */
bool file_holds_integrals(const Reader *reader);

/* `names` gets those of the regions, which the picture borrows. Not collective. */
Status integrals_picture(Reader *reader, const char *shown, Words *names, Picture *picture);

/* Of the column that --show or --value names, over the first coordinates that vary. With `as_data`, the
 * columns are those that a fit would take. */
Status digest_of_file(Digest *digest, const Comm *comm, Reader *reader, const char *shown, bool as_data);

/* The words for the numbers of a NetCDF variable, or none. Not collective. */
Status column_flag_names(const Reader *reader, int column, Words *names);

/* What drape knows of ICESat-2's products beyond what the CF conventions say. Each has a group for each
 * track: a beam, or in ATL11 a pair of beams. A table in icesat2.c holds what differs between them. */
#pragma once

#include "input/netcdf/netcdf_catalog.h"

/* Tells the product, and finds its tracks unless the settings name one. A granule without any makes the
 * reader void. */
Status icesat2_find_tracks(Catalog *catalog, Reader *reader);

/* Once the catalog has the variables of a product: fills in its units, and adds the derived columns. */
Status icesat2_describe(Catalog *catalog, Reader *reader);

/* Whether a column is the product's height above the ellipsoid. */
bool icesat2_holds_heights(const Catalog *catalog, const Column *column);

Status icesat2_choose_defaults(const Catalog *catalog, const Reader *reader, Selection *selection);

/* Turns the numbers of its carrier in a part into those of the k-th chosen column, which is derived. */
Status icesat2_derive(const Catalog *catalog, const Reader *reader, int k, int part, double *numbers,
                      int64_t count);

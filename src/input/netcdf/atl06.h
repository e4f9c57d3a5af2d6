/* What drape knows of ICESat-2's land ice heights, ATL06, beyond what the CF conventions say. */
#pragma once

#include "input/netcdf/netcdf_catalog.h"

/* Finds the beams, unless the settings name one. A granule that has none makes the reader void. */
Status atl06_find_beams(Catalog *catalog, Reader *reader);

/* If the catalog is of such a granule: makes its heights the folder of the reader, and fills in its units. */
void atl06_describe(Catalog *catalog, Reader *reader);

Status atl06_choose_defaults(const Reader *reader, Selection *selection);

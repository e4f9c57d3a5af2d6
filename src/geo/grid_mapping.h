/* Coordinate systems as the grid mappings of the CF conventions. */
#pragma once

#include "base/io/nc_writer.h"
#include "geo/crs.h"

/* Adds the definition that a grid mapping variable gives: its WKT or code, or else a PROJ string from
 * its CF parameters. `unit_metres` is that of the coordinates, which a false easting shares. */
void grid_mapping_read(int group, int variable, double unit_metres, Text *definition);

/* Adds the vertical system or datum that a variable's attributes state apart from any WKT of the whole
 * system. */
void grid_mapping_read_vertical(int group, int variable, Text *definition);

/* Defines the variable "crs", with the WKT and, where CF has them, the parameters. Does nothing for an
 * unknown system. Collective. */
void grid_mapping_write(NcWriter *writer, const Crs *crs);

/* Makes a variable refer to that one. Collective. */
void grid_mapping_attach(NcWriter *writer, int variable, const Crs *crs);

/* What grid_mapping_write wrote, without loading PROJ; an unknown system if the file has none. */
void grid_mapping_restore(const NcFile *file, Crs *crs);

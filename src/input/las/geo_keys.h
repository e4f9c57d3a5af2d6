/* The GeoTIFF keys in which LAS files before version 1.4 name their coordinate system. */
#pragma once

#include "base/core/text.h"

typedef struct GeoKeys {
    Text directory;
    Text doubles;
} GeoKeys;

/* Adds an EPSG code or a PROJ string; nothing if the keys name no system. */
void geo_keys_define(const GeoKeys *keys, Text *definition);

/* In metres; 0 if the keys give none. */
double geo_keys_unit(const GeoKeys *keys);
double geo_keys_height_unit(const GeoKeys *keys);

/* Adds the definition of the vertical system or datum, if the keys name one. */
void geo_keys_define_vertical(const GeoKeys *keys, Text *definition);

void geo_keys_free(GeoKeys *keys);

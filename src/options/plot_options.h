/* From the options of plot to the settings of a picture. Not collective. */
#pragma once

#include "options/options.h"
#include "picture/picture.h"

Status plot_settings_parse(PlotSettings *settings, const Options *options);

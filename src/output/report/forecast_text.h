/* The result of --dry-run, for people and as a report. Not collective. */
#pragma once

#include "fit/forecast.h"

Status forecast_describe(const Fit *fit, const Forecast *forecast, Text *text);
Status forecast_json(const Fit *fit, const Forecast *forecast, Text *json);

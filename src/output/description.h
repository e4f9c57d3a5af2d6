/* What `drape info` says of an input or a model, as text or JSON. Not collective. */
#pragma once

#include "estimate/part_file.h"
#include "input/census.h"
#include "input/placement.h"
#include "model/model.h"

Status describe_input(const Reader *reader, const ColumnCensus *census, Placement *placement, bool as_json,
                      Text *text);
Status describe_model(const ModelHeader *header, bool as_json, Text *text);

Status describe_part(const PartHeader *part, bool as_json, Text *text);

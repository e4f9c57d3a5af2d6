/* What `drape info` says of an input or a model, as text or JSON. Not collective. */
#pragma once

#include "estimate/observations/part_file.h"
#include "input/source/column_summary.h"
#include "input/source/reprojection.h"
#include "model/model.h"

Status describe_input(const Reader *reader, const ColumnSummary *summary, Reprojection *reprojection,
                      bool as_json, Text *text);
Status describe_model(const ModelHeader *header, bool as_json, Text *text);

Status describe_part(const PartHeader *part, bool as_json, Text *text);

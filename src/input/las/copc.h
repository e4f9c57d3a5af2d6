/* The octree of a Cloud Optimized Point Cloud, version 1.0: a LAZ file with a chunk for each node. */
#pragma once

#include "input/las/las_header.h"
#include "input/table/reader.h"

/* Gives the reader's index a run for each node, bounded by its cube, in pieces of up to `most` points. */
Status copc_list_pieces(const LasHeader *header, Reader *reader, int64_t most);

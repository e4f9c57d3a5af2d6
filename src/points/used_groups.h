/* The input also names groups whose rows are all skipped, which must get no bias and no line in a report.
 * Collective. */
#pragma once

#include "base/core/key_table.h"
#include "points/point_store.h"

/* The store must be summarised, and not yet placed. Takes a pass if it has groups and rows were skipped. */
Status keep_used_groups(PointStore *store);

/* Lists the groups that have points in this rank's cells, by a pass over a placed store. */
Status find_present_groups(PointStore *store, KeyTable *present);

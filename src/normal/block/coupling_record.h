/* A coupling in a record, such as a part. Collective.
 *
 * It is stored as planes over the rows, summed over the ranks. There is a plane for each place in the largest
 * window: time fastest, then x, then y. A row's window starts at the first column that overlaps it. */
#pragma once

#include "base/io/record.h"
#include "normal/block/coupling.h"

typedef struct CouplingRecord {
    const char *name;
    Coupling *coupling;     /* to which reading adds */
    const Subdomain *first; /* of the sum, whose cells say which rank takes an entry */
    Box rows;               /* that are stored */
    Span times;             /* of the columns, likewise */
} CouplingRecord;

void record_coupling(Record *record, const CouplingRecord *stored);

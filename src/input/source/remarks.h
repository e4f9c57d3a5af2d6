/* What the user should hear of the inputs. Each kind is told once, of the first input that it concerns,
 * whichever rank inspected that. */
#pragma once

#include "base/mpi/comm.h"

typedef enum RemarkKind {
    /* Notes on what is converted. */
    REMARK_ORDER,
    REMARK_AXIS_UNITS,
    REMARK_VALUE_UNITS,
    REMARK_OTHER_UNITS,
    REMARK_SIGN,
    REMARK_DATUM,
    REMARK_ASSUMED_UNIT,
    /* Warnings. */
    REMARK_UNSTATED_UNIT,
    REMARK_FOREIGN_UNIT,
    REMARK_UNEVEN_UNITS,
    REMARK_TIME_UNITS,
    REMARK_WEEK_TIME,
    REMARK_BALLPARK,
    REMARK_EMPTY_COLUMN,
    REMARK_KINDS
} RemarkKind;

typedef struct Remark {
    int count; /* of inputs */
    int first_input;
    int last_input;
    char text[1024];
} Remark;

typedef struct Remarks {
    int input; /* which the next remarks concern */
    const char *path;
    Remark of_kind[REMARK_KINDS];
} Remarks;

/* Does nothing if `remarks` is NULL. Not collective. */
void remarks_add(Remarks *remarks, RemarkKind kind, const char *format, ...) PRINTF_LIKE(3);

/* Input k must have been inspected by rank k, modulo their number. Collective. */
void remarks_report(Remarks *remarks, const Comm *comm);

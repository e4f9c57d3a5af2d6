#include "input/source/remarks.h"

#include "base/core/log.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

void remarks_add(Remarks *remarks, RemarkKind kind, const char *format, ...)
{
    Remark *remark = remarks ? &remarks->of_kind[kind] : NULL;
    if (remark == NULL || (remark->count > 0 && remark->last_input == remarks->input))
        return;
    remark->last_input = remarks->input;
    if (remark->count++ > 0)
        return;
    remark->first_input = remarks->input;
    const int length = snprintf(remark->text, sizeof remark->text, "%.400s: ", remarks->path);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(remark->text + length, sizeof remark->text - (size_t)length, format, arguments);
    va_end(arguments);
}

void remarks_report(Remarks *remarks, const Comm *comm)
{
    int counts[REMARK_KINDS];
    int firsts[REMARK_KINDS];
    for (RemarkKind kind = 0; kind < REMARK_KINDS; kind++) {
        counts[kind] = remarks->of_kind[kind].count;
        firsts[kind] = counts[kind] > 0 ? remarks->of_kind[kind].first_input : INT_MAX;
    }
    MPI_Allreduce(MPI_IN_PLACE, counts, REMARK_KINDS, MPI_INT, MPI_SUM, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, firsts, REMARK_KINDS, MPI_INT, MPI_MIN, comm->mpi);
    for (RemarkKind kind = 0; kind < REMARK_KINDS; kind++) {
        if (counts[kind] == 0)
            continue;
        Remark *remark = &remarks->of_kind[kind];
        char others[64] = "";
        MPI_Bcast(remark->text, sizeof remark->text, MPI_CHAR, firsts[kind] % comm->size, comm->mpi);
        if (counts[kind] > 1)
            snprintf(others, sizeof others, " (and likewise %d more input%s)", counts[kind] - 1,
                     counts[kind] > 2 ? "s" : "");
        (kind < REMARK_UNSTATED_UNIT ? log_note : log_warning)("%s%s", remark->text, others);
    }
}

#include "normal/block/unknowns_record.h"

#include <stdio.h>

/* NOLINTNEXTLINE(readability-non-const-parameter): reading fills the numbers */
RecordArray record_array_of_spline(const char *name, const Subdomain *subdomain, double *owned)
{
    return (RecordArray){.name = name,
                         .axes = subdomain->space->count,
                         .whole = subdomain->partition->whole,
                         .own = subdomain->ghosted.owned,
                         .held = subdomain->ghosted.owned,
                         .numbers = owned,
                         .planes = 1};
}

void record_unknowns(Record *record, const char *name, const char *groups_name, const Equations *equations,
                     double *vector)
{
    const Layout *layout = &equations->layout;
    for (int k = 0; k < equations_spline_count(equations); k++) {
        char numbered[64];
        snprintf(numbered, sizeof numbered, "%s_of_term_%d", name, k);
        const RecordArray array = record_array_of_spline(
            k > 0 ? numbered : name, equations_spline(equations, k), span_in(layout->terms[k], vector));
        record_array(record, &array);
    }
    const int64_t first = group_domain_offset(&equations->groups);
    const Box own = {{first}, {first + layout->groups.count, 1, 1, 1}};
    record_array(record, &(RecordArray){.name = groups_name,
                                        .axes = 1,
                                        .whole.high = {group_domain_whole_size(&equations->groups), 1, 1, 1},
                                        .own = own,
                                        .held = own,
                                        .numbers = span_in(layout->groups, vector),
                                        .planes = 1});
}

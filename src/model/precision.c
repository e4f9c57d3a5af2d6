#include "model/precision.h"

#include "base/core/memory.h"
#include "domain/group_domain.h"

Status stack_create(Stack *stack, const Box *box, int64_t count)
{
    *stack = (Stack){.box = *box, .count = count, .plane_stride = box_volume(box)};
    TRY(ALLOCATE(stack->storage, count * stack->plane_stride));
    stack->planes = stack->storage;
    return DRAPE_OK;
}

Status precision_share_groups(Precision *precision, const Comm *comm)
{
    const int64_t first = group_domain_first(comm, comm->rank, precision->groups);
    const int64_t end = group_domain_first(comm, comm->rank + 1, precision->groups);
    precision->own_groups = (Box){{first}, {end, 1 + precision->random_rhs.count, 1, 1}};
    return ALLOCATE(precision->group_figures, box_volume(&precision->own_groups));
}

void precision_free(Precision *precision)
{
    free(precision->matrix.storage);
    free(precision->random_rhs.storage);
    free(precision->group_figures);
    free(precision->group_entries);
    matrix_free(&precision->inverse);
    *precision = (Precision){0};
}

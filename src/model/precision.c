#include "model/precision.h"

#include "base/core/memory.h"

Status stack_create(Stack *stack, const Box *box, int64_t count)
{
    *stack = (Stack){.box = *box, .count = count, .plane_stride = box_volume(box)};
    TRY(ALLOCATE(stack->storage, count * stack->plane_stride));
    stack->planes = stack->storage;
    return DRAPE_OK;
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

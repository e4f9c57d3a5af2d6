#include "model/precision.h"

#include "base/memory.h"

Status stack_create(Stack *stack, const Box *box, int64_t count)
{
    *stack = (Stack){.box = *box, .count = count, .pitch = box_volume(box)};
    TRY(ALLOCATE(stack->storage, count * stack->pitch));
    stack->planes = stack->storage;
    return DRAPE_OK;
}

void precision_free(Precision *precision)
{
    free(precision->matrix.storage);
    free(precision->noise.storage);
    free(precision->group_figures);
    free(precision->border);
    matrix_free(&precision->inverse);
    *precision = (Precision){0};
}

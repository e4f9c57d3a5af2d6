#include "solve/petsc/expand.h"

#include "base/core/memory.h"
#include "base/petsc/runtime.h"

typedef struct Expansion {
    const Stencil *stencil;
    const double *numbers;
    Box steps;             /* to all neighbours */
    int64_t *entry_shifts; /* for each step, as stencil_entry_shift gives them */
    PetscInt *columns;     /* of one row */
    PetscScalar *values;
} Expansion;

static void expansion_free(Expansion *expansion)
{
    free(expansion->entry_shifts);
    free(expansion->columns);
    free(expansion->values);
}

static Status expansion_create(Expansion *expansion, const Stencil *stencil, const double *numbers)
{
    static const int64_t here[MAX_AXES] = {0};
    *expansion = (Expansion){.stencil = stencil, .numbers = numbers};
    for (int a = 0; a < MAX_AXES; a++) {
        expansion->steps.low[a] = -stencil->subdomain->stencil_width[a];
        expansion->steps.high[a] = stencil->subdomain->stencil_width[a] + 1;
    }
    TRY(ALLOCATE(expansion->entry_shifts, box_volume(&expansion->steps)));
    TRY(ALLOCATE(expansion->columns, box_volume(&expansion->steps)));
    TRY(ALLOCATE(expansion->values, box_volume(&expansion->steps)));
    for (Cursor step = box_points(&expansion->steps); step.valid; cursor_next(&step))
        stencil_entry_shift(stencil, here, step.at, &expansion->entry_shifts[step.ordinal]);
    return DRAPE_OK;
}

/* Lists the nonzero entries of a row from its diagonal on, and returns their count. On a short periodic
 * axis a column can occur twice. */
static PetscInt list_row(const Expansion *expansion, const int64_t index[MAX_AXES], PetscInt *row)
{
    const Box *box = &expansion->stencil->subdomain->ghosted.box;
    const int64_t offset = box_offset(box, index);
    Box steps = *box;
    for (int a = 0; a < MAX_AXES; a++) {
        steps.low[a] -= index[a];
        steps.high[a] -= index[a];
    }
    steps = box_intersection(&steps, &expansion->steps);
    *row = (PetscInt)expansion->numbers[offset];
    PetscInt count = 0;
    for (Cursor step = box_rows(&steps); step.valid; cursor_next(&step)) {
        const double *numbers = expansion->numbers + offset + box_shift(box, step.at);
        const int64_t *shifts = expansion->entry_shifts + box_offset(&expansion->steps, step.at);
        for (int64_t i = 0; i < box_extent(&steps, 0); i++) {
            const PetscInt column = (PetscInt)numbers[i];
            const double value = expansion->stencil->planes[offset + shifts[i]];
            if (column < *row || (value == 0 && column != *row))
                continue;
            expansion->columns[count] = column;
            expansion->values[count++] = value;
        }
    }
    return count;
}

/* PETSc wants each row's count of entries in the rank's own diagonal block, and outside it. */
static Status preallocate(const Expansion *expansion, Mat matrix)
{
    const Subdomain *subdomain = expansion->stencil->subdomain;
    const PetscInt rows = (PetscInt)subdomain_owned_count(subdomain);
    const PetscInt end = (PetscInt)subdomain->partition->first[subdomain->comm->rank + 1];
    const PetscInt total = (PetscInt)box_volume(&subdomain->partition->whole);
    SCOPED_MEMORY PetscInt *diagonal_counts = NULL;
    SCOPED_MEMORY PetscInt *off_diagonal_counts = NULL;
    TRY(ALLOCATE(diagonal_counts, rows));
    TRY(ALLOCATE(off_diagonal_counts, rows));
    for (Cursor c = box_points(&subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        PetscInt row = 0;
        const PetscInt count = list_row(expansion, c.at, &row);
        PetscInt in_diagonal_block = 0;
        for (PetscInt k = 0; k < count; k++)
            if (expansion->columns[k] < end)
                in_diagonal_block++;
        /* Repeated columns could make a count exceed the width of its block. */
        diagonal_counts[c.ordinal] = (PetscInt)min64(in_diagonal_block, end - row);
        off_diagonal_counts[c.ordinal] = (PetscInt)min64(count - in_diagonal_block, total - end);
    }
    TRY_PETSC(MatXAIJSetPreallocation(matrix, 1, NULL, NULL, diagonal_counts, off_diagonal_counts));
    return DRAPE_OK;
}

Status stencil_expand(const Stencil *stencil, const double *numbers, MPI_Comm mpi, Mat *matrix)
{
    const PetscInt rows = (PetscInt)subdomain_owned_count(stencil->subdomain);
    SCOPED(expansion_free) Expansion expansion = {0};
    TRY(expansion_create(&expansion, stencil, numbers));
    TRY_PETSC(MatCreate(mpi, matrix));
    TRY_PETSC(MatSetSizes(*matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
    TRY_PETSC(MatSetType(*matrix, MATSBAIJ));
    TRY(preallocate(&expansion, *matrix));
    for (Cursor c = box_points(&stencil->subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        PetscInt row = 0;
        const PetscInt count = list_row(&expansion, c.at, &row);
        TRY_PETSC(MatSetValues(*matrix, 1, &row, count, expansion.columns, expansion.values, ADD_VALUES));
    }
    TRY_PETSC(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
    TRY_PETSC(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
    TRY_PETSC(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
    return DRAPE_OK;
}

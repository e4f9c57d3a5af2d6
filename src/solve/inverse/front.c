#include "solve/inverse/front.h"

#include "base/core/memory.h"

#include <string.h>

static int64_t boundary_size(const Front *front)
{
    return front->size - front->pivots;
}

static Matrix pivot_block(const Front *front)
{
    return matrix_block(front->panel, 0, 0, front->pivots, front->pivots);
}

static Matrix coupling_block(const Front *front)
{
    return matrix_block(front->panel, front->pivots, 0, boundary_size(front), front->pivots);
}

/* Whether all the anchors of a variable's pairs are the front's. */
static bool is_complete(const Front *front, const IndexSpace *indices, int64_t variable)
{
    const Box *anchors = &front->anchors;
    int64_t index[MAX_AXES];
    box_index(&indices->box, variable, index);
    for (int a = 0; a < MAX_AXES; a++) {
        const bool starts_freely = anchors->low[a] == indices->box.low[a] &&
                                   (!indices->wraps[a] || anchors->high[a] == indices->box.high[a]);
        if (index[a] >= anchors->high[a] ||
            index[a] < anchors->low[a] + (starts_freely ? 0 : indices->stencil_width[a]))
            return false;
    }
    return true;
}

static int compare_variables(const void *one, const void *other)
{
    const int64_t difference = *(const int64_t *)one - *(const int64_t *)other;
    return (difference > 0) - (difference < 0);
}

/* From a list in any order and with repeats, which is spoilt. */
static Status take_variables(Front *front, const IndexSpace *indices, int64_t *list, int64_t count)
{
    qsort(list, (size_t)count, sizeof *list, compare_variables);
    TRY(ALLOCATE(front->variables, count));
    int64_t others = 0;
    int64_t last = -1;
    for (int64_t i = 0; i < count; i++) {
        if (list[i] == last)
            continue;
        last = list[i];
        if (is_complete(front, indices, last))
            front->variables[front->pivots++] = last;
        else
            list[others++] = last;
    }
    memcpy(front->variables + front->pivots, list, (size_t)others * sizeof *list);
    front->size = front->pivots + others;
    TRY(matrix_create(&front->panel, front->size, front->pivots));
    return matrix_create(&front->boundary, others, others);
}

static int64_t row_of(const Front *front, int64_t variable)
{
    const int64_t *found =
        bsearch(&variable, front->variables, (size_t)front->pivots, sizeof variable, compare_variables);
    if (found == NULL) {
        found = bsearch(&variable, front->variables + front->pivots, (size_t)boundary_size(front),
                        sizeof variable, compare_variables);
    }
    return found - front->variables;
}

/* The whole lower triangle, with the entry (i, j) at columns[j][i]. The caller frees the list. */
static Status list_columns(const Front *front, double ***columns)
{
    TRY(ALLOCATE(*columns, front->size));
    for (int64_t j = 0; j < front->size; j++) {
        (*columns)[j] = j < front->pivots ? matrix_column(front->panel, j)
                                          : matrix_column(front->boundary, j - front->pivots) - front->pivots;
    }
    return DRAPE_OK;
}

static void number_by_rows(const Front *front, const Pairs *pairs)
{
    const int64_t count = box_volume(&pairs->touched);
    for (int64_t i = 0; i < count; i++)
        pairs->rows[i] = row_of(front, pairs->rows[i]);
}

Status front_assemble(Front *front, const IndexSpace *indices, const Folded *matrix, double shift)
{
    SCOPED(pairs_free) Pairs pairs = {0};
    SCOPED_MEMORY int64_t *list = NULL;
    SCOPED_MEMORY double **columns = NULL;
    TRY(pairs_create(&pairs, indices, &front->anchors));
    const int64_t count = box_volume(&pairs.touched);
    TRY(ALLOCATE(list, count));
    TRY(take_variables(front, indices, memcpy(list, pairs.rows, (size_t)count * sizeof *list), count));
    number_by_rows(front, &pairs);
    TRY(list_columns(front, &columns));
    TRY(folded_add_to_dense(matrix, &pairs, columns));
    for (int64_t j = 0; j < front->size; j++)
        columns[j][j] *= 1 + shift;
    return DRAPE_OK;
}

typedef enum Direction { UPWARD, DOWNWARD } Direction;

/* The rows of a part's boundary in the front. All three lists rise, so one merge finds them. */
static void match_rows(const Front *front, const Front *part, int64_t *rows)
{
    int64_t pivot = 0;
    int64_t other = front->pivots;
    for (int64_t i = 0; i < boundary_size(part); i++) {
        const int64_t variable = part->variables[part->pivots + i];
        while (pivot < front->pivots && front->variables[pivot] < variable)
            pivot++;
        const bool is_pivot = pivot < front->pivots && front->variables[pivot] == variable;
        while (!is_pivot && front->variables[other] < variable)
            other++;
        rows[i] = is_pivot ? pivot : other;
    }
}

/* Adds a part's boundary to the front, or copies it from there. */
static inline __attribute__((always_inline)) Status exchange_boundary(const Front *front, const Front *part,
                                                                      Direction direction)
{
    const int64_t count = boundary_size(part);
    SCOPED_MEMORY int64_t *rows = NULL;
    SCOPED_MEMORY double **columns = NULL;
    TRY(ALLOCATE(rows, count));
    TRY(list_columns(front, &columns));
    match_rows(front, part, rows);
    for (int64_t j = 0; j < count; j++) {
        double *theirs = matrix_column(part->boundary, j);
        const int64_t column = rows[j];
        double *own_column = columns[column];
        for (int64_t i = j; i < count; i++) {
            double *own = rows[i] >= column ? own_column + rows[i] : columns[rows[i]] + column;
            if (direction == UPWARD)
                *own += theirs[i];
            else
                theirs[i] = *own;
        }
    }
    return DRAPE_OK;
}

Status front_merge(Front *front, const IndexSpace *indices)
{
    SCOPED_MEMORY int64_t *list = NULL;
    int64_t count = 0;
    TRY(ALLOCATE(list, boundary_size(front->parts[0]) + boundary_size(front->parts[1])));
    for (int k = 0; k < 2; k++) {
        const Front *part = front->parts[k];
        memcpy(list + count, part->variables + part->pivots, (size_t)boundary_size(part) * sizeof *list);
        count += boundary_size(part);
    }
    TRY(take_variables(front, indices, list, count));
    for (int k = 0; k < 2; k++) {
        TRY(exchange_boundary(front, front->parts[k], UPWARD));
        matrix_free(&front->parts[k]->boundary);
    }
    return DRAPE_OK;
}

bool front_eliminate(const Front *front)
{
    const Matrix factor = pivot_block(front);
    const Matrix coupling = coupling_block(front);
    if (cholesky_factor(factor) != 0)
        return false;
    cholesky_divide(factor, TRANSPOSED, ON_RIGHT, coupling);
    symmetric_update(-1, coupling, AS_IS, front->boundary);
    cholesky_divide(factor, AS_IS, ON_RIGHT, coupling);
    cholesky_invert(factor);
    return true;
}

Status front_invert(const Front *front)
{
    const Matrix coupling = coupling_block(front);
    SCOPED(matrix_free) Matrix x = {0};
    TRY(matrix_create(&x, coupling.rows, coupling.columns));
    matrix_copy(coupling, x);
    symmetric_multiply(-1, front->boundary, ON_LEFT, x, 0, coupling);
    matrix_multiply(-1, x, TRANSPOSED, coupling, AS_IS, 1, pivot_block(front));
    return DRAPE_OK;
}

Status front_hand_down(const Front *front, Front *part)
{
    TRY(matrix_create(&part->boundary, boundary_size(part), boundary_size(part)));
    return exchange_boundary(front, part, DOWNWARD);
}

Status front_fold(const Front *front, const IndexSpace *indices, const Folded *inverse)
{
    SCOPED(pairs_free) Pairs pairs = {0};
    SCOPED_MEMORY double **columns = NULL;
    TRY(pairs_create(&pairs, indices, &front->anchors));
    number_by_rows(front, &pairs);
    TRY(list_columns(front, &columns));
    return folded_add_dense(inverse, &pairs, columns);
}

/* The front's columns of the vectors, with room for the pivots once more. */
static Status gather(const Front *front, Matrix vectors, Matrix *own)
{
    TRY(matrix_create(own, vectors.rows, front->size + front->pivots));
    for (int64_t j = 0; j < front->size; j++)
        memcpy(matrix_column(*own, j), matrix_column(vectors, front->variables[j]),
               (size_t)vectors.rows * sizeof(double));
    return DRAPE_OK;
}

static void scatter(Matrix own, const int64_t *variables, Matrix vectors)
{
    for (int64_t j = 0; j < own.columns; j++)
        memcpy(matrix_column(vectors, variables[j]), matrix_column(own, j),
               (size_t)vectors.rows * sizeof(double));
}

Status front_sweep_up(const Front *front, Matrix vectors)
{
    SCOPED(matrix_free) Matrix own = {0};
    TRY(gather(front, vectors, &own));
    const Matrix pivots = matrix_block(own, 0, 0, own.rows, front->pivots);
    const Matrix boundary = matrix_block(own, 0, front->pivots, own.rows, boundary_size(front));
    matrix_multiply(-1, pivots, AS_IS, coupling_block(front), TRANSPOSED, 1, boundary);
    scatter(boundary, front->variables + front->pivots, vectors);
    return DRAPE_OK;
}

Status front_sweep_down(const Front *front, Matrix vectors)
{
    SCOPED(matrix_free) Matrix own = {0};
    TRY(gather(front, vectors, &own));
    const Matrix pivots = matrix_block(own, 0, 0, own.rows, front->pivots);
    const Matrix boundary = matrix_block(own, 0, front->pivots, own.rows, boundary_size(front));
    const Matrix solved = matrix_block(own, 0, front->size, own.rows, front->pivots);
    symmetric_multiply(1, pivot_block(front), ON_RIGHT, pivots, 0, solved);
    matrix_multiply(-1, boundary, AS_IS, coupling_block(front), AS_IS, 1, solved);
    scatter(solved, front->variables, vectors);
    return DRAPE_OK;
}

void front_free_parts(Front *front)
{
    for (int k = 0; k < 2 && front->parts[k]; k++) {
        front_free(front->parts[k]);
        memory_release(&front->parts[k]);
    }
}

void front_free(Front *front)
{
    front_free_parts(front);
    free(front->variables);
    matrix_free(&front->panel);
    matrix_free(&front->boundary);
    *front = (Front){.anchors = front->anchors};
}

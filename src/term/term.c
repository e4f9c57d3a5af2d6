#include "term/term.h"

#include "base/core/memory.h"

#include <math.h>
#include <stdio.h>

double terms_size(const Terms *terms)
{
    double size = 0;
    for (int k = 0; k < terms->count; k++)
        size += space_size(&terms->items[k].space);
    return size;
}

double terms_size_beside_lead(const Terms *terms)
{
    const Space *first = &terms->items[0].space;
    const double constraints = terms->has_surface ? space_size(first) / (double)first->axes[2].size : 0;
    return terms_size(terms) - space_size(&terms->items[terms_lead(terms)].space) - constraints;
}

void term_spline_name(const Term *term, char *name, size_t capacity)
{
    static const char *const endings[] = {[MULTIPLIER_ONE] = "",
                                          [MULTIPLIER_COSINE] = "_cos",
                                          [MULTIPLIER_SINE] = "_sin",
                                          [MULTIPLIER_COVARIATE] = ""};
    snprintf(name, capacity, "%s%s", term->name, endings[term->multiplier]);
}

double term_multiplier(const Term *term, double time, int order)
{
    if (term->multiplier != MULTIPLIER_COSINE && term->multiplier != MULTIPLIER_SINE)
        return term->space.timed || order == 0 ? 1 : 0;
    const double angle = 2 * M_PI * (time - floor(time)) + order * M_PI_2;
    const double wave = term->multiplier == MULTIPLIER_COSINE ? cos(angle) : sin(angle);
    return order == 0 ? wave : pow(2 * M_PI, order) * wave;
}

/* Where each index of one axis lies on another over the same range. */
static void map_indices(const Axis *from, const Axis *to, int64_t *indices)
{
    for (int64_t i = 0; i <= from->size; i++)
        indices[i] =
            i < from->spans ? axis_search(to, from->breaks[i]) : min64(to->spans + i - from->spans, to->size);
    indices[from->size] = to->size;
}

static Box needed_box(const Space *space, const Space *first, const Box *first_owned, const Box *owned)
{
    const Box all = space_cells(first);
    const Box cells = box_intersection(first_owned, &all);
    Box needed = box_volume(owned) > 0 ? *owned : (Box){0};
    Box touched = space_coefficients(space);
    for (int a = 0; a < 2 && box_volume(owned) > 0; a++)
        needed.high[a] = min64(owned->high[a] + space->axes[a].degree, space->axes[a].size);
    if (box_volume(&cells) == 0)
        return needed;
    for (int a = 0; a < 2; a++) {
        const Axis *axis = &space->axes[a];
        const double *breaks = first->axes[a].breaks;
        touched.low[a] = axis_search(axis, breaks[cells.low[a]]);
        touched.high[a] = axis_search(axis, fmax(nextafter(breaks[cells.high[a]], -INFINITY), axis->low)) +
                          axis->degree + 1;
    }
    box_include(&needed, &touched);
    return needed;
}

Status term_partition(const Term *term, const Space *first, const Partition *partition, int rank,
                      Partition *own, Box *needed)
{
    const Box whole = space_coefficients(&term->space);
    SCOPED_MEMORY int64_t *indices = NULL;
    TRY(ALLOCATE(indices, first->axes[0].size + first->axes[1].size + 2));
    int64_t *const maps[MAX_AXES] = {indices, indices + first->axes[0].size + 1};
    for (int a = 0; a < 2; a++)
        map_indices(&first->axes[a], &term->space.axes[a], maps[a]);
    TRY(partition_coarsen(own, partition, &whole, maps, 0));
    *needed = needed_box(&term->space, first, &partition->boxes[rank], &own->boxes[rank]);
    return DRAPE_OK;
}

unsigned terms_default_selection(const Terms *terms)
{
    unsigned selection = 0;
    for (int k = 0; k < terms->count; k++)
        if (terms->items[k].multiplier != MULTIPLIER_COVARIATE)
            selection |= 1U << k;
    return selection;
}

Status terms_copy(Terms *copy, const Terms *terms)
{
    *copy = *terms;
    for (int k = 0; k < terms->count; k++)
        copy->items[k].space = (Space){0};
    for (int k = 0; k < terms->count; k++)
        TRY(space_copy(&copy->items[k].space, &terms->items[k].space));
    return DRAPE_OK;
}

void terms_free(Terms *terms)
{
    for (int k = 0; k < terms->count; k++)
        space_free(&terms->items[k].space);
    terms->count = 0;
}

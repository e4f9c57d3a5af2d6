#include "input/source/twins.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { WIDTH = 1 + MAX_AXES, MOST_DECIMALS = 9, LEAST_POINTS = 16 };

/* The coordinates break ties, so that the summit does not depend on the order of the points. */
static bool is_higher(const double *one, const double *other)
{
    int k = 0;
    while (k + 1 < WIDTH && one[k] == other[k])
        k++;
    return one[k] > other[k];
}

static void insert(Summit *summit, const double point[WIDTH])
{
    int place = summit->count;
    while (place > 0 && is_higher(point, summit->points[place - 1]))
        place--;
    if (place == SUMMIT_POINTS)
        return;
    summit->count += summit->count < SUMMIT_POINTS;
    memmove(summit->points + place + 1, summit->points + place,
            (size_t)(summit->count - 1 - place) * sizeof *summit->points);
    memcpy(summit->points[place], point, sizeof *summit->points);
}

double summit_floor(const Summit *summit)
{
    return summit->count < SUMMIT_POINTS ? -(double)INFINITY : summit->points[SUMMIT_POINTS - 1][0];
}

void summit_add(Summit *summit, const PointShape *shape, const double *points, int64_t count)
{
    if (count == 0)
        return;
    const int axes = shape->axes;
    const double *last = points + (count - 1) * shape->width;
    /* Taken in their order, rising values would all enter. */
    const bool goes_back = last[axes] >= points[axes];
    const int64_t step = goes_back ? -shape->width : shape->width;
    const double *first = goes_back ? last : points;
    double lowest = summit_floor(summit);
    for (int64_t i = 0; i < count; i++) {
        const double *point = first + i * step;
        if (point[axes] < lowest)
            continue;
        double entry[WIDTH] = {point[axes]};
        for (int a = 0; a < axes; a++)
            entry[1 + a] = point[a];
        insert(summit, entry);
        lowest = summit_floor(summit);
    }
}

/* NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature */
static void merge_two(void *in, void *in_out, int *length, MPI_Datatype *type)
{
    (void)length;
    (void)type;
    const Summit *other = in;
    for (int i = 0; i < other->count; i++)
        insert(in_out, other->points[i]);
}

void summit_merge(Summit *summit, const Comm *comm)
{
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Op merge = MPI_OP_NULL;
    MPI_Type_contiguous(sizeof *summit, MPI_BYTE, &type);
    MPI_Type_commit(&type);
    MPI_Op_create(merge_two, true, &merge);
    MPI_Allreduce(MPI_IN_PLACE, summit, 1, type, merge, comm->mpi);
    MPI_Op_free(&merge);
    MPI_Type_free(&type);
}

/* The unit of the last decimal place, and at most 1; or 0 for a number that has no short form. */
static double last_place(double number)
{
    double scale = 1;
    for (int decimals = 0; decimals <= MOST_DECIMALS; decimals++) {
        if (fabs(number * scale - round(number * scale)) <= 4 * DBL_EPSILON * fabs(number * scale))
            return 1 / scale;
        scale *= 10;
    }
    return 0;
}

/* By decimal places, by single precision, or by the fine steps of a packed format. */
static bool differ_by_rounding(double one, double other, double extent)
{
    const double difference = fabs(one - other);
    return difference <= 1e-6 * extent ||
           (fabs(one) < (double)FLT_MAX && fabs(other) < (double)FLT_MAX && (float)one == (float)other) ||
           (difference < 0.5 && difference < 0.4999 * fmax(last_place(one), last_place(other)));
}

static bool are_twins(const double *one, const double *other, int axes, const double *low, const double *high)
{
    for (int a = 0; a < axes; a++)
        if (!differ_by_rounding(one[1 + a], other[1 + a], high[a] - low[a]))
            return false;
    return differ_by_rounding(one[0], other[0], high[axes] - low[axes]);
}

bool summit_has_twins(const Summit *summit, int axes, const double *low, const double *high,
                      bool counts_equals)
{
    int twins[SUMMIT_POINTS] = {0};
    int partners[SUMMIT_POINTS] = {0};
    for (int i = 0; i < summit->count; i++) {
        for (int k = 0; k < i; k++) {
            if (!are_twins(summit->points[i], summit->points[k], axes, low, high))
                continue;
            twins[i]++;
            twins[k]++;
            partners[i] = k;
            partners[k] = i;
        }
    }
    int paired = 0;
    for (int i = 0; i < summit->count; i++) {
        const double *partner = summit->points[partners[i]];
        const bool differs = is_higher(summit->points[i], partner) || is_higher(partner, summit->points[i]);
        paired += twins[i] == 1 && twins[partners[i]] == 1 && (differs || counts_equals);
    }
    return summit->count >= LEAST_POINTS && 2 * paired > summit->count;
}

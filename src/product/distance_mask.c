#include "product/distance_mask.h"

#include "base/core/memory.h"

#include <string.h>

static const double DEGREE = M_PI / 180;

static int64_t column_count(const DistanceMask *distance_mask)
{
    return distance_mask->data_mask.words * BINS_PER_WORD;
}

Status distance_mask_create(DistanceMask *distance_mask, const ModelFile *file, double distance)
{
    const ModelHeader *header = &file->header;
    assert(distance > 0);
    *distance_mask =
        (DistanceMask){.distance = distance, .on_sphere = ground_of(&header->frame).latitude_axis == 1};
    TRY(data_mask_read(&distance_mask->data_mask, &file->file));
    if (distance_mask->data_mask.bits == NULL)
        return REFUSE("%s does not say where its data were; fit it again, without --errors none",
                      file->file.path);
    distance_mask->region[0] = model_interval(header, 0);
    distance_mask->region[1] =
        data_mask_axes(&header->space) == 2 ? model_interval(header, 1) : (Interval){-INFINITY, INFINITY, 0};
    TRY(ALLOCATE(distance_mask->upward, column_count(distance_mask)));
    TRY(ALLOCATE(distance_mask->downward, column_count(distance_mask)));
    TRY(ALLOCATE(distance_mask->rows, distance_mask->data_mask.rows));
    return ALLOCATE(distance_mask->seen, distance_mask->data_mask.words);
}

/* Negative if the row is too far off. */
static double reach_of_row(const DistanceMask *distance_mask, int64_t row, double y)
{
    const Interval *region = &distance_mask->region[1];
    const double distance = distance_mask->distance;
    if (isinf(region->low))
        return distance;
    const double height = (region->high - region->low) / (double)distance_mask->data_mask.rows;
    const double to_middle = region->low + ((double)row + 0.5) * height - y;
    const double offset = region->period > 0 ? remainder(to_middle, region->period) : to_middle;
    const double gap = fmax(fabs(offset) - height / 2, 0);
    if (gap > distance)
        return -1;
    if (!distance_mask->on_sphere)
        return sqrt(distance * distance - gap * gap);
    /* The haversine formula, solved for the longitude. */
    const double spare = pow(sin(fmin(distance, 180) * DEGREE / 2), 2) - pow(sin(gap * DEGREE / 2), 2);
    const double widths = cos(y * DEGREE) * cos((y + copysign(gap, offset)) * DEGREE);
    return spare >= widths ? 180 : 2 * asin(sqrt(spare / widths)) / DEGREE;
}

static int compare_reaches(const void *one, const void *other)
{
    const double difference = ((const RowReach *)other)->reach - ((const RowReach *)one)->reach;
    return (difference > 0) - (difference < 0);
}

/* Only the first row to have data in a column matters there, for the later ones reach less far. */
static void add_row(const DistanceMask *distance_mask, RowReach row)
{
    const Interval *region = &distance_mask->region[0];
    const double width = (region->high - region->low) / (double)column_count(distance_mask);
    for (int64_t word = 0; word < distance_mask->data_mask.words; word++) {
        uint32_t fresh = distance_mask->data_mask.bits[row.row * distance_mask->data_mask.words + word] &
                         ~distance_mask->seen[word];
        distance_mask->seen[word] |= fresh;
        for (; fresh != 0; fresh &= fresh - 1) {
            const int64_t column = word * BINS_PER_WORD + __builtin_ctz(fresh);
            distance_mask->downward[column] = region->low + (double)column * width - row.reach;
            distance_mask->upward[column] = region->low + (double)(column + 1) * width + row.reach;
        }
    }
}

void distance_mask_move_to(const DistanceMask *distance_mask, double y)
{
    const int64_t columns = column_count(distance_mask);
    int64_t count = 0;
    for (int64_t row = 0; row < distance_mask->data_mask.rows; row++) {
        distance_mask->rows[count] = (RowReach){row, reach_of_row(distance_mask, row, y)};
        count += distance_mask->rows[count].reach >= 0;
    }
    qsort(distance_mask->rows, (size_t)count, sizeof(RowReach), compare_reaches);
    memset(distance_mask->seen, 0, (size_t)distance_mask->data_mask.words * sizeof *distance_mask->seen);
    for (int64_t i = 0; i < columns; i++) {
        distance_mask->upward[i] = -INFINITY;
        distance_mask->downward[i] = INFINITY;
    }
    for (int64_t k = 0; k < count; k++)
        add_row(distance_mask, distance_mask->rows[k]);
    for (int64_t i = 1; i < columns; i++) {
        distance_mask->upward[i] = fmax(distance_mask->upward[i], distance_mask->upward[i - 1]);
        distance_mask->downward[columns - 1 - i] =
            fmin(distance_mask->downward[columns - 1 - i], distance_mask->downward[columns - i]);
    }
}

bool distance_mask_holds(const DistanceMask *distance_mask, double x)
{
    const Interval *region = &distance_mask->region[0];
    const int64_t last = column_count(distance_mask) - 1;
    const int64_t column =
        min64((int64_t)((x - region->low) / (region->high - region->low) * (double)(last + 1)), last);
    return distance_mask->upward[column] >= x || distance_mask->downward[column] <= x ||
           (region->period > 0 && (distance_mask->upward[last] >= x + region->period ||
                                   distance_mask->downward[0] <= x - region->period));
}

void distance_mask_free(DistanceMask *distance_mask)
{
    data_mask_free(&distance_mask->data_mask);
    memory_release(&distance_mask->upward);
    memory_release(&distance_mask->downward);
    memory_release(&distance_mask->rows);
    memory_release(&distance_mask->seen);
}

#include "product/vicinity.h"

#include "base/memory.h"
#include "base/number.h"

#include <string.h>

static const double DEGREE = M_PI / 180;
static const double METRES_PER_DEGREE = 111195;

static int64_t column_count(const Vicinity *vicinity)
{
    return vicinity->presence.words * BINS_PER_WORD;
}

static Status parse_distance(Vicinity *vicinity, const Frame *frame, const char *text)
{
    const Ground ground = ground_of(frame);
    const char *unit = number_scan(text, '.', &vicinity->distance);
    const double metres = unit && !frame_is_time(frame, 0) ? length_unit_metres(unit + strspn(unit, " ")) : 0;
    vicinity->on_sphere = ground.latitude_axis == 1;
    if (ground.latitude_axis == 0)
        return REFUSE("needs a model whose first axis is the longitude; fit it with --coords lon,lat");
    if (metres == 0)
        return frame_parse_length(frame, 0, text, &vicinity->distance);
    if (!vicinity->on_sphere && ground.unit_metres == 0)
        return REFUSE("the model's axes have no known unit; give a plain number");
    vicinity->distance *= metres / (vicinity->on_sphere ? METRES_PER_DEGREE : ground.unit_metres);
    return vicinity->distance > 0 ? DRAPE_OK : REFUSE("is not above 0; give a positive distance");
}

Status vicinity_create(Vicinity *vicinity, const NcFile *file, const ModelHeader *header,
                       const Options *options)
{
    const char *text = option_text(options, OPTION_MAX_DISTANCE);
    if (text == NULL)
        return DRAPE_OK;
    TRY(option_blame(options, OPTION_MAX_DISTANCE, parse_distance(vicinity, &header->frame, text)));
    TRY(presence_read(&vicinity->presence, file));
    if (vicinity->presence.bits == NULL) {
        return option_blame(
            options, OPTION_MAX_DISTANCE,
            REFUSE("%s does not say where its data were; fit it again, without --errors none", file->path));
    }
    vicinity->region[0] = model_interval(header, 0);
    vicinity->region[1] =
        presence_axes(&header->space) == 2 ? model_interval(header, 1) : (Interval){-INFINITY, INFINITY, 0};
    TRY(ALLOCATE(vicinity->upward, column_count(vicinity)));
    TRY(ALLOCATE(vicinity->downward, column_count(vicinity)));
    TRY(ALLOCATE(vicinity->rows, vicinity->presence.rows));
    return ALLOCATE(vicinity->seen, vicinity->presence.words);
}

/* Negative if the row is too far off. */
static double reach_of_row(const Vicinity *vicinity, int64_t row, double y)
{
    const Interval *region = &vicinity->region[1];
    const double distance = vicinity->distance;
    if (isinf(region->low))
        return distance;
    const double height = (region->high - region->low) / (double)vicinity->presence.rows;
    const double to_middle = region->low + ((double)row + 0.5) * height - y;
    const double offset = region->period > 0 ? remainder(to_middle, region->period) : to_middle;
    const double gap = fmax(fabs(offset) - height / 2, 0);
    if (gap > distance)
        return -1;
    if (!vicinity->on_sphere)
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
static void add_row(const Vicinity *vicinity, RowReach row)
{
    const Interval *region = &vicinity->region[0];
    const double width = (region->high - region->low) / (double)column_count(vicinity);
    for (int64_t word = 0; word < vicinity->presence.words; word++) {
        uint32_t fresh =
            vicinity->presence.bits[row.row * vicinity->presence.words + word] & ~vicinity->seen[word];
        vicinity->seen[word] |= fresh;
        for (; fresh != 0; fresh &= fresh - 1) {
            const int64_t column = word * BINS_PER_WORD + __builtin_ctz(fresh);
            vicinity->downward[column] = region->low + (double)column * width - row.reach;
            vicinity->upward[column] = region->low + (double)(column + 1) * width + row.reach;
        }
    }
}

void vicinity_move_to(const Vicinity *vicinity, double y)
{
    const int64_t columns = column_count(vicinity);
    int64_t count = 0;
    for (int64_t row = 0; row < vicinity->presence.rows; row++) {
        vicinity->rows[count] = (RowReach){row, reach_of_row(vicinity, row, y)};
        count += vicinity->rows[count].reach >= 0;
    }
    qsort(vicinity->rows, (size_t)count, sizeof(RowReach), compare_reaches);
    memset(vicinity->seen, 0, (size_t)vicinity->presence.words * sizeof *vicinity->seen);
    for (int64_t i = 0; i < columns; i++) {
        vicinity->upward[i] = -INFINITY;
        vicinity->downward[i] = INFINITY;
    }
    for (int64_t k = 0; k < count; k++)
        add_row(vicinity, vicinity->rows[k]);
    for (int64_t i = 1; i < columns; i++) {
        vicinity->upward[i] = fmax(vicinity->upward[i], vicinity->upward[i - 1]);
        vicinity->downward[columns - 1 - i] =
            fmin(vicinity->downward[columns - 1 - i], vicinity->downward[columns - i]);
    }
}

bool vicinity_holds(const Vicinity *vicinity, double x)
{
    const Interval *region = &vicinity->region[0];
    const int64_t last = column_count(vicinity) - 1;
    const int64_t column =
        min64((int64_t)((x - region->low) / (region->high - region->low) * (double)(last + 1)), last);
    return vicinity->upward[column] >= x || vicinity->downward[column] <= x ||
           (region->period > 0 &&
            (vicinity->upward[last] >= x + region->period || vicinity->downward[0] <= x - region->period));
}

void vicinity_free(Vicinity *vicinity)
{
    presence_free(&vicinity->presence);
    memory_release(&vicinity->upward);
    memory_release(&vicinity->downward);
    memory_release(&vicinity->rows);
    memory_release(&vicinity->seen);
}

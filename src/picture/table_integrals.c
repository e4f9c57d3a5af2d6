/* Declared in table_pictures.h. */
#include "picture/table_pictures.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "input/table/column.h"
#include "input/table/labels.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST_ROWS = 2000000, MOST_IN_ONE_PANEL = 7 };

typedef enum Slot { SLOT_VALUE, SLOT_SIGMA, SLOT_TIME, SLOT_REGION, SLOT_COUNT } Slot;

typedef struct Series {
    Frame frame; /* of the time, if there is one */
    bool has_errors;
    Labels labels;
    double *rows; /* each region by its number */
    int64_t count;
    int64_t capacity;
} Series;

static void series_free(Series *series)
{
    labels_free(&series->labels);
    free(series->rows);
}

bool file_holds_integrals(const Reader *reader)
{
    return column_lookup(reader, "region") != NO_COLUMN && column_lookup(reader, "integral") != NO_COLUMN &&
           column_lookup(reader, "area") != NO_COLUMN;
}

static Status read_rows(Reader *reader, const int places[SLOT_COUNT], const TimeUnits *units, Series *series)
{
    SCOPED(batch_free) Batch batch = {0};
    for (int64_t piece = 0; piece < reader->pieces; piece++) {
        TRY(reader_read(reader, piece, &batch));
        if (series->count + batch.rows > MOST_ROWS)
            return REFUSE("%s: has over %d rows; plot a part of it", reader->path, MOST_ROWS);
        TRY(RESERVE(series->rows, series->capacity, SLOT_COUNT * (series->count + batch.rows)));
        for (int64_t i = 0; i < batch.rows; i++) {
            double *row = series->rows + SLOT_COUNT * series->count++;
            for (int slot = 0; slot < SLOT_COUNT; slot++)
                row[slot] = places[slot] == NO_COLUMN ? (double)NAN : batch_column(&batch, places[slot])[i];
            row[SLOT_TIME] = series->frame.dated ? time_units_years(units, row[SLOT_TIME]) : row[SLOT_TIME];
            row[SLOT_REGION] = (double)label_index_find(&series->labels.index, row[SLOT_REGION]);
        }
    }
    return series->labels.names.count > 0 ? DRAPE_OK : REFUSE("%s: has no rows; make it again", reader->path);
}

static Status read_series(Reader *reader, const char *shown, Series *series)
{
    Frame *frame = &series->frame;
    int columns[SLOT_COUNT] = {column_lookup(reader, "integral"), NO_COLUMN, column_lookup(reader, "time"),
                               column_lookup(reader, "region")};
    TRY(column_find(reader, "--show", shown, &columns[SLOT_VALUE]));
    frame->value = reader->columns[columns[SLOT_VALUE]].quantity;
    char sigma[NAME_CAPACITY + 8];
    snprintf(sigma, sizeof sigma, "%s_sigma", frame->value.name);
    columns[SLOT_SIGMA] = column_lookup(reader, sigma);
    series->has_errors = columns[SLOT_SIGMA] != NO_COLUMN;
    TimeUnits units = {0};
    frame->timed = columns[SLOT_TIME] != NO_COLUMN;
    frame->count = frame->timed ? 1 : 0;
    if (frame->timed) {
        frame->axes[0] = reader->columns[columns[SLOT_TIME]].quantity;
        TRY(column_time_units(reader, columns[SLOT_TIME], &units, &frame->dated));
        frame->calendar = units.calendar;
    }
    int chosen[SLOT_COUNT];
    int places[SLOT_COUNT];
    int count = 0;
    for (int slot = 0; slot < SLOT_COUNT; slot++) {
        places[slot] = columns[slot] == NO_COLUMN ? NO_COLUMN : count;
        chosen[count] = columns[slot];
        count += columns[slot] != NO_COLUMN;
    }
    reader->group_count = 1;
    reader->labels = &series->labels;
    TRY(reader_prepare(reader, chosen, count, 1, columns[SLOT_VALUE]));
    return read_rows(reader, places, &units, series);
}

/* NetCDF numbers the regions, and CSV guards some names with an apostrophe. */
static Status name_regions(const Reader *reader, const Series *series, Words *names)
{
    SCOPED(words_free) Words flags = {0};
    TRY(column_flag_names(reader, column_lookup(reader, "region"), &flags));
    for (int k = 0; k < series->labels.names.count; k++) {
        const char *label = series->labels.names.items[k];
        double flag = 0;
        if (number_parse(label, &flag) && flag == floor(flag) && flag >= 0 && flag < flags.count)
            label = flags.items[(int)flag];
        TRY(words_add(names, label + (label[0] == '\'' && label[1] != '\0' && strchr("=+-@", label[1]))));
        for (char *c = names->items[k]; flags.count > 0 && (c = strchr(c, '_')) != NULL;)
            *c = ' ';
    }
    return DRAPE_OK;
}

static int compare_rows(const void *one, const void *other)
{
    const double *a = one;
    const double *b = other;
    const int slot = a[SLOT_REGION] != b[SLOT_REGION] ? SLOT_REGION : SLOT_TIME;
    return (a[slot] > b[slot]) - (a[slot] < b[slot]);
}

static Status add_region(const Series *series, int region, Colour colour, const char *label, Panel *panel)
{
    SCOPED_MEMORY double *times = NULL;
    const double *first = series->rows;
    int64_t count = 0;
    TRY(ALLOCATE(times, series->count));
    for (const double *row = series->rows; row < series->rows + SLOT_COUNT * series->count;
         row += SLOT_COUNT) {
        first = row[SLOT_REGION] < region ? row + SLOT_COUNT : first;
        if (row[SLOT_REGION] == region)
            times[count++] = row[SLOT_TIME];
    }
    return panel_add_curve(panel, colour, label, count, times, first + SLOT_VALUE,
                           series->has_errors ? first + SLOT_SIGMA : NULL, SLOT_COUNT);
}

/* A few regions share a panel, and more get one each. */
static Status draw_through_time(const Series *series, const Words *names, Picture *picture)
{
    const bool share = names->count <= MOST_IN_ONE_PANEL;
    TRY(picture_create(picture, share ? 1 : names->count, 1));
    Scale scales[] = {scale_of_axis(&series->frame, 0), scale_of_quantity(&series->frame.value)};
    for (int k = 0; k < names->count; k++) {
        Panel *panel = &picture->panels[share ? 0 : k];
        const bool has_legend = share && names->count > 1;
        TRY(add_region(series, k, distinct_colour(share ? k : 0), has_legend ? names->items[k] : "", panel));
        if (!has_legend && strcmp(names->items[k], "all") != 0)
            string_copy(panel->title, NAME_CAPACITY, names->items[k]);
    }
    for (Panel *panel = picture->panels; panel < picture->panels + picture->count; panel++) {
        panel->scales[0] = scale_of_axis(&series->frame, 0);
        panel->scales[1] = scale_of_quantity(&series->frame.value);
        panel_enclose(panel);
        for (int a = 0; a < 2; a++) {
            scale_include(&scales[a], panel->scales[a].low);
            scale_include(&scales[a], panel->scales[a].high);
        }
    }
    for (Panel *panel = picture->panels; panel < picture->panels + picture->count; panel++) {
        memcpy(panel->scales, scales, sizeof scales);
        panel->has_zero_line = true;
    }
    picture->shares[0] = picture->shares[1] = true;
    picture_arrange(picture, false);
    picture->panels->height = share ? PAGE_WIDTH / 1.8 : picture->panels->height;
    return DRAPE_OK;
}

/* From the top down. */
static Status draw_side_by_side(const Series *series, Words *names, Picture *picture)
{
    if (names->count > MOST_TICKS)
        return REFUSE("has %d regions, and a picture at most %d; plot a part of it", names->count,
                      MOST_TICKS);
    TRY(picture_create(picture, 1, 1));
    Panel *panel = picture->panels;
    Drawing *drawing = NULL;
    *panel = (Panel){.scales = {scale_of_quantity(&series->frame.value), scale_named("", "", SCALE_NAMES)},
                     .width = 0.8 * PAGE_WIDTH,
                     .height = 13 * names->count + 14,
                     .has_zero_line = true};
    TRY(panel_add(panel, DRAWING_WHISKERS, distinct_colour(0), "", series->count, &drawing));
    for (int64_t i = 0; i < series->count; i++) {
        const double *row = series->rows + SLOT_COUNT * i;
        drawing->x[i] = row[SLOT_VALUE];
        drawing->y[i] = row[SLOT_REGION];
        drawing->z[i] = BAND_SIGMAS * row[SLOT_SIGMA];
    }
    panel_enclose(panel);
    panel->scales[1].names = names->items;
    panel->scales[1].low = names->count - 0.3;
    panel->scales[1].high = -0.7;
    return DRAPE_OK;
}

Status integrals_picture(Reader *reader, const char *shown, Words *names, Picture *picture)
{
    SCOPED(series_free) Series series = {0};
    TRY(read_series(reader, shown, &series));
    TRY(name_regions(reader, &series, names));
    qsort(series.rows, (size_t)series.count, SLOT_COUNT * sizeof(double), compare_rows);
    const bool is_timed = series.frame.timed && series.count > names->count;
    TRY(error_locate(is_timed ? draw_through_time(&series, names, picture)
                              : draw_side_by_side(&series, names, picture),
                     "%s", reader->path));
    if (series.has_errors)
        string_copy(picture->note, NAME_CAPACITY,
                    is_timed ? "Bands hold 95 % of the formal error" : "Bars hold 95 % of the formal error");
    return DRAPE_OK;
}

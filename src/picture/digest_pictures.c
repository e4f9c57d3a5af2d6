/* Declared in digest.h. */
#include "picture/digest.h"

#include "base/core/memory.h"
#include "picture/ranking.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CURVE_POINTS = 200 };
static const double MAD_TO_SIGMA = 1.4826;
static const double HISTOGRAM_SIGMAS = 5;
static const double OUTLIERS_SHOWN = 2; /* ranges of the other points, from their middle */

static const double *record_of(const Digest *digest, int64_t i)
{
    return digest->sample + DIGEST_FIELDS * i;
}

static Status add_points(const Digest *digest, Panel *panel, DrawingKind kind, DigestField up,
                         const char *label)
{
    const bool outliers = kind == DRAWING_CROSSES;
    const Colour colour = !outliers        ? (Colour){0.25, 0.25, 0.25, digest->count > 2000 ? 0.45 : 0.8}
                          : up == DIGEST_Y ? INK
                                           : distinct_colour(1);
    Drawing *drawing = NULL;
    TRY(panel_add(panel, kind, colour, label, digest->count, &drawing));
    drawing->count = 0;
    for (int64_t i = 0; i < digest->count; i++) {
        const double *record = record_of(digest, i);
        if ((record[DIGEST_OUTLIER] != 0) != outliers)
            continue;
        drawing->x[drawing->count] = record[DIGEST_X];
        drawing->y[drawing->count] = record[up];
        drawing->z[drawing->count++] = record[DIGEST_VALUE];
    }
    if (drawing->count == 0)
        drawing->label[0] = '\0';
    return DRAPE_OK;
}

Status digest_add_underlay(const Digest *digest, Panel *panel, DigestField up)
{
    TRY(add_points(digest, panel, DRAWING_DOTS, up, "data"));
    const Drawing dots = panel->drawings[panel->drawing_count - 1];
    memmove(panel->drawings + 1, panel->drawings, (size_t)(panel->drawing_count - 1) * sizeof dots);
    panel->drawings[0] = dots;
    return DRAPE_OK;
}

static void note_sample(const Digest *digest, Picture *picture, const char *what)
{
    if (digest->count < digest->total)
        snprintf(picture->note, NAME_CAPACITY, "%s %" PRId64 " of %" PRId64 " points", what, digest->count,
                 digest->total);
}

static Pixels bin_pixels(const Digest *digest, const double *values)
{
    const Scale *scales = digest->scales;
    return (Pixels){{digest->bins[0], digest->bins[1]},
                    {scales[0].low, scales[1].low},
                    {scales[0].high, scales[1].high},
                    values,
                    NULL,
                    false};
}

/* Dots while all points are there, and else the means of the bins. */
static Status draw_map(const Digest *digest, const Style *style, Panel *panel)
{
    const int64_t bins = digest->bins[0] * digest->bins[1];
    panel->scales[0] = digest->scales[0];
    panel->scales[1] = digest->scales[1];
    if (digest->count < digest->total) {
        panel->pixels = bin_pixels(digest, digest->sums + bins);
        string_copy(panel->title, NAME_CAPACITY, "Mean in each bin");
        return colouring_choose(&panel->colouring, style, &digest->quantity, panel->pixels.values, NULL,
                                bins);
    }
    TRY(add_points(digest, panel, DRAWING_TINTED_DOTS, DIGEST_Y, ""));
    TRY(add_points(digest, panel, DRAWING_CROSSES, DIGEST_Y, "outliers"));
    for (int a = 0; a < 2; a++)
        scale_pad(&panel->scales[a], 0.02);
    return colouring_choose(&panel->colouring, style, &digest->quantity, panel->drawings->z, NULL,
                            panel->drawings->count);
}

static Status draw_series(const Digest *digest, Panel *panel)
{
    if (digest->count == 0 || isnan(digest->sample[DIGEST_SIGMA]))
        return add_points(digest, panel, DRAWING_DOTS, DIGEST_VALUE, "");
    SCOPED_MEMORY double *x = NULL;
    TRY(ALLOCATE(x, digest->count));
    for (int64_t i = 0; i < digest->count; i++)
        x[i] = record_of(digest, i)[DIGEST_X];
    TRY(panel_add_curve(panel, distinct_colour(0), "", digest->count, x, digest->sample + DIGEST_VALUE,
                        digest->sample + DIGEST_SIGMA, DIGEST_FIELDS));
    string_copy(panel->drawings->label, NAME_CAPACITY, BAND_LABEL);
    return DRAPE_OK;
}

Status digest_picture(const Digest *digest, const Style *style, Picture *picture)
{
    TRY(picture_create(picture, 1, 1));
    Panel *panel = picture->panels;
    if (digest->axes == 2) {
        TRY(draw_map(digest, style, panel));
        panel_fit(panel, PAGE_WIDTH, PAGE_HEIGHT, digest->is_map);
        return DRAPE_OK;
    }
    *panel = (Panel){.scales = {digest->scales[0], scale_of_quantity(&digest->quantity)},
                     .width = PAGE_WIDTH,
                     .height = PAGE_WIDTH / 2};
    TRY(draw_series(digest, panel));
    panel_enclose(panel);
    note_sample(digest, picture, "Showing");
    return DRAPE_OK;
}

/* The middle and the standard deviation of the bulk, which blunders do not move. */
static Status measure_bulk(const Digest *digest, double *middle, double *sigma)
{
    SCOPED_MEMORY double *sorted = NULL;
    int64_t count = 0;
    TRY(sort_sample(digest->sample + DIGEST_VALUE, digest->count, DIGEST_FIELDS, &sorted, &count));
    *middle = sorted_quantile(sorted, count, 0.5);
    *sigma = MAD_TO_SIGMA * (sorted_quantile(sorted, count, 0.75) - sorted_quantile(sorted, count, 0.25)) / 2;
    if (!(*sigma > 0)) {
        *sigma = count > 0 && sorted[count - 1] > sorted[0]
                     ? (sorted[count - 1] - sorted[0]) / HISTOGRAM_SIGMAS
                     : 1;
    }
    return DRAPE_OK;
}

static Status draw_histogram(const Digest *digest, Panel *panel)
{
    const int64_t bins = (int64_t)fmin(fmax(4 * cbrt((double)digest->count), 12), 70);
    double middle = 0;
    double sigma = 0;
    Drawing *bars = NULL;
    Drawing *curve = NULL;
    char label[NAME_CAPACITY];
    TRY(measure_bulk(digest, &middle, &sigma));
    const double low = middle - HISTOGRAM_SIGMAS * sigma;
    const double width = 2 * HISTOGRAM_SIGMAS * sigma / (double)bins;
    snprintf(label, sizeof label, "normal, σ = %.3g", sigma);
    TRY(panel_add(panel, DRAWING_BARS, distinct_colour(0), "", bins, &bars));
    TRY(panel_add(panel, DRAWING_LINE, INK, label, CURVE_POINTS, &curve));
    int64_t beyond = 0;
    for (int64_t i = 0; i < digest->count; i++) {
        const double place = (record_of(digest, i)[DIGEST_VALUE] - low) / width;
        if (place >= 0 && place < (double)bins)
            bars->y[(int64_t)place] += 100 / (double)digest->count;
        else
            beyond++;
    }
    for (int64_t bin = 0; bin < bins; bin++) {
        bars->x[bin] = low + ((double)bin + 0.5) * width;
        bars->z[bin] = width;
    }
    for (int i = 0; i < CURVE_POINTS; i++) {
        const double u = HISTOGRAM_SIGMAS * (2.0 * i / (CURVE_POINTS - 1) - 1);
        curve->x[i] = middle + u * sigma;
        curve->y[i] = 100 * width / sigma * exp(-u * u / 2) / sqrt(2 * M_PI);
    }
    panel->scales[0] = scale_of_quantity(&digest->quantity);
    panel->scales[1] = scale_named("points", "%", SCALE_PLAIN);
    panel_enclose(panel);
    panel->scales[1].low = 0;
    if (beyond > 0)
        snprintf(panel->title, NAME_CAPACITY, "%.2g %% lie farther out",
                 100 * (double)beyond / (double)digest->count);
    return DRAPE_OK;
}

/* The file says nothing of the fit in a gap. */
static Status add_fitted(const Digest *digest, Panel *panel)
{
    Drawing *line = NULL;
    TRY(panel_add(panel, DRAWING_LINE, distinct_colour(0), "fitted", 2 * digest->count, &line));
    const double gap = (digest->scales->high - digest->scales->low) * fmax(0.03, 8 / (double)digest->count);
    line->count = 0;
    for (int64_t i = 0; i < digest->count; i++) {
        const double *record = record_of(digest, i);
        if (i > 0 && record[DIGEST_X] - record_of(digest, i - 1)[DIGEST_X] > gap) {
            line->x[line->count] = NAN;
            line->y[line->count++] = NAN;
        }
        line->x[line->count] = record[DIGEST_X];
        line->y[line->count++] = record[DIGEST_OBSERVED] - record[DIGEST_VALUE];
    }
    return DRAPE_OK;
}

/* Outliers widen the scale only so far, for they may lie anywhere. */
static Status draw_along(const Digest *digest, Panel *panel, DigestField up)
{
    const bool is_data = up == DIGEST_OBSERVED;
    *panel = (Panel){
        .scales = {digest->scales[0], is_data ? scale_named("value", digest->quantity.units, SCALE_PLAIN)
                                              : scale_of_quantity(&digest->quantity)},
        .width = PAGE_WIDTH,
        .height = is_data ? 150 : 90,
        .has_zero_line = !is_data};
    TRY(add_points(digest, panel, DRAWING_DOTS, up, is_data ? "observed" : ""));
    if (is_data)
        TRY(add_fitted(digest, panel));
    panel_enclose(panel);
    const Scale bulk = panel->scales[1];
    for (int64_t i = 0; i < digest->count; i++)
        if (fabs(scale_place(&bulk, record_of(digest, i)[up]) - 0.5) < OUTLIERS_SHOWN)
            scale_include(&panel->scales[1], record_of(digest, i)[up]);
    scale_pad(&panel->scales[1], 0.03);
    return add_points(digest, panel, DRAWING_CROSSES, up, is_data ? "outliers" : "");
}

Status digest_residual_picture(const Digest *digest, const Style *style, Picture *picture)
{
    const bool has_data = digest->axes == 1 && digest->count > 0 && !isnan(digest->sample[DIGEST_OBSERVED]);
    TRY(picture_create(picture, 2 + has_data, digest->axes));
    Panel *panels = picture->panels;
    Panel *histogram = &panels[picture->count - 1];
    if (digest->axes == 2) {
        TRY(draw_map(digest, style, panels));
        panel_fit(panels, 0.56 * PAGE_WIDTH, 0.6 * PAGE_HEIGHT, digest->is_map);
    } else {
        if (has_data)
            TRY(draw_along(digest, panels, DIGEST_OBSERVED));
        TRY(draw_along(digest, &panels[has_data], DIGEST_VALUE));
    }
    TRY(draw_histogram(digest, histogram));
    histogram->width = digest->axes == 2 ? 0.32 * PAGE_WIDTH : PAGE_WIDTH;
    histogram->height = digest->axes == 2 ? fmax(panels->height, 90) : 80;
    note_sample(digest, picture, digest->axes == 2 ? "The histogram is of" : "Showing");
    return DRAPE_OK;
}

Status digest_density_picture(const Digest *digest, Picture *picture)
{
    const int64_t bins = digest->bins[0] * digest->bins[1];
    const Quantity density = {.long_name = "points in a bin"};
    TRY(picture_create(picture, 1, 1));
    Panel *panel = picture->panels;
    *panel = (Panel){
        .scales = {digest->scales[0], digest->axes == 2 ? digest->scales[1] : scale_of_quantity(&density)}};
    if (digest->axes == 1) {
        Drawing *bars = NULL;
        TRY(panel_add(panel, DRAWING_BARS, distinct_colour(0), "", bins, &bars));
        for (int64_t bin = 0; bin < bins; bin++) {
            bars->x[bin] = scale_value(panel->scales, ((double)bin + 0.5) / (double)bins);
            bars->y[bin] = digest->sums[bin];
            bars->z[bin] = (panel->scales->high - panel->scales->low) / (double)bins;
        }
        panel_enclose(panel);
        panel->scales[1].low = 0;
        panel->width = PAGE_WIDTH;
        panel->height = PAGE_WIDTH / 4;
        return DRAPE_OK;
    }
    TRY(ALLOCATE(picture->storage, bins));
    for (int64_t bin = 0; bin < bins; bin++)
        picture->storage[bin] = digest->sums[bin] > 0 ? digest->sums[bin] : (double)NAN;
    panel->pixels = bin_pixels(digest, picture->storage);
    TRY(colouring_choose(&panel->colouring, &(Style){.palette = PALETTE_SEQUENTIAL}, &density,
                         picture->storage, NULL, bins));
    panel->colouring.scale.kind =
        panel->colouring.scale.high > 50 * panel->colouring.scale.low ? SCALE_LOG : SCALE_WHOLE;
    panel_fit(panel, PAGE_WIDTH, PAGE_HEIGHT, digest->is_map);
    return DRAPE_OK;
}

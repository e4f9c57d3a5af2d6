#include "picture/pixels.h"

#include "base/core/memory.h"
#include "picture/ranking.h"

#include <math.h>

enum { BAR_STEPS = 512, VALUE_STEPS = 2049, LIGHT_STEPS = 129, LEAST_SHOWN = 600 };
static const double STIPPLE_POINTS = 3.2;

static uint32_t packed(Colour colour)
{
    return 0xFF000000U | (uint32_t)lround(255 * colour.red) << 16 |
           (uint32_t)lround(255 * colour.green) << 8 | (uint32_t)lround(255 * colour.blue);
}

/* Colours are dear to work out, so each step of value and light is kept once it has been wanted. */
static uint32_t look_up(const Colouring *colouring, double value, double light, uint32_t *known)
{
    const int64_t step =
        (int64_t)(fmin(fmax(scale_place(&colouring->scale, value), 0), 1) * (VALUE_STEPS - 1) + 0.5);
    const int64_t shade = (int64_t)((light + 1) / 2 * (LIGHT_STEPS - 1) + 0.5);
    uint32_t *colour = &known[shade * VALUE_STEPS + step];
    if (*colour == 0) {
        *colour =
            packed(colouring_at(colouring, scale_value(&colouring->scale, (double)step / (VALUE_STEPS - 1)),
                                2.0 * (double)shade / (LIGHT_STEPS - 1) - 1));
    }
    return *colour;
}

static double value_near(const Pixels *pixels, int64_t i, int64_t j, double otherwise)
{
    if (i < 0 || j < 0 || i >= pixels->counts[0] || j >= pixels->counts[1])
        return otherwise;
    const double value = pixels->values[j * pixels->counts[0] + i];
    return isnan(value) ? otherwise : value;
}

/* How steeply the surface faces a light from the upper left. Heights seldom show at true scale, so this is
 * measured against the steeper slopes of the picture. */
static Status find_light(const Pixels *pixels, Rect place, double *light)
{
    const int64_t count = pixels->counts[0] * pixels->counts[1];
    for (int64_t k = 0; k < count; k++) {
        const int64_t i = k % pixels->counts[0];
        const int64_t j = k / pixels->counts[0];
        const double own = pixels->values[k];
        light[k] = (value_near(pixels, i + 1, j, own) - value_near(pixels, i - 1, j, own)) *
                       (double)pixels->counts[0] / place.width -
                   (value_near(pixels, i, j + 1, own) - value_near(pixels, i, j - 1, own)) *
                       (double)pixels->counts[1] / place.height;
    }
    SCOPED_MEMORY double *sorted = NULL;
    int64_t kept = 0;
    TRY(sort_sample(light, count, 1, &sorted, &kept));
    const double steep = fmax(-sorted_quantile(sorted, kept, 0.04), sorted_quantile(sorted, kept, 0.96));
    for (int64_t k = 0; k < count; k++)
        light[k] = steep > 0 && !isnan(light[k]) ? tanh(0.8 * light[k] / steep) : 0;
    return DRAPE_OK;
}

static void stipple(const Pixels *pixels, const Canvas *canvas, Rect place)
{
    for (int row = 0; (row + 0.5) * STIPPLE_POINTS < place.height; row++) {
        for (int column = 0; (column + 0.75) * STIPPLE_POINTS < place.width; column++) {
            const double x = (column + (row % 2 == 0 ? 0.25 : 0.75)) * STIPPLE_POINTS;
            const double y = (row + 0.5) * STIPPLE_POINTS;
            const int64_t i = (int64_t)(x / place.width * (double)pixels->counts[0]);
            const int64_t j = (int64_t)(y / place.height * (double)pixels->counts[1]);
            if (pixels->marks[j * pixels->counts[0] + i] == 1)
                canvas_dot(canvas, place.x + x, place.y + place.height - y, 0.4, &(Pen){.fill = INK});
        }
    }
}

Status pixels_draw(const Pixels *pixels, const Colouring *colouring, const Canvas *canvas, Rect place)
{
    const int64_t width = pixels->counts[0];
    const int64_t height = pixels->counts[1];
    if (max64(width, height) > LONGEST_BITMAP)
        return REFUSE("a map takes at most %d nodes on an axis; use a larger --step", LONGEST_BITMAP);
    /* Viewers of vector formats blur large pixels. */
    const int64_t across = pixels->is_smooth ? 1 : divide_up(LEAST_SHOWN, width);
    const int64_t down = pixels->is_smooth ? 1 : divide_up(LEAST_SHOWN, height);
    SCOPED_MEMORY double *light = NULL;
    SCOPED_MEMORY uint32_t *colours = NULL;
    SCOPED_MEMORY uint32_t *known = NULL;
    TRY(ALLOCATE(known, (int64_t)VALUE_STEPS * LIGHT_STEPS));
    TRY(ALLOCATE(light, width * height));
    TRY(ALLOCATE(colours, across * width * down * height));
    if (colouring->palette == PALETTE_TERRAIN)
        TRY(find_light(pixels, place, light));
    for (int64_t k = 0; k < width * height; k++) {
        const uint32_t colour =
            isnan(pixels->values[k]) ? 0 : look_up(colouring, pixels->values[k], light[k], known);
        uint32_t *corner = colours + ((height - 1 - k / width) * down * width + k % width) * across;
        for (int64_t j = 0; j < down; j++)
            for (int64_t i = 0; i < across; i++)
                corner[j * width * across + i] = colour;
    }
    canvas_bitmap(canvas, &(Bitmap){(int)(across * width), (int)(down * height), colours, pixels->is_smooth},
                  place);
    if (pixels->marks)
        stipple(pixels, canvas, place);
    return DRAPE_OK;
}

Status pixels_draw_bar(const Colouring *colouring, const Canvas *canvas, Rect place)
{
    enum { WIDTH = 32 };
    SCOPED_MEMORY uint32_t *colours = NULL;
    TRY(ALLOCATE(colours, (int64_t)WIDTH * BAR_STEPS));
    for (int step = 0; step < BAR_STEPS; step++) {
        const uint32_t colour =
            packed(colouring_at(colouring, scale_value(&colouring->scale, 1 - (step + 0.5) / BAR_STEPS), 0));
        for (int i = 0; i < WIDTH; i++)
            colours[step * WIDTH + i] = colour;
    }
    canvas_bitmap(canvas, &(Bitmap){WIDTH, BAR_STEPS, colours, false}, place);
    return DRAPE_OK;
}

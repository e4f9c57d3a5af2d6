#include "picture/palette.h"

#include "base/core/memory.h"

#include "picture/ranking.h"

#include <math.h>
#include <string.h>

enum { MOST_STOPS = 7 };

static const double TRIMMED = 0.002;           /* of the values, at each end */
static const double TRIMMED_RESIDUALS = 0.015; /* which have blunders among them */
static const double FAR_ABOVE_USUAL = 10;      /* an error, against the lower quartile */
static const double WORTH_A_LOGARITHM = 20;    /* the highest value over the lowest */

/* Evenly spaced, with the chroma and the hue in degrees. */
typedef struct Ramp {
    int count;
    double stops[MOST_STOPS][3];
} Ramp;

static const Ramp RAMPS[] = {
    [PALETTE_SEQUENTIAL] =
        {5, {{0.28, 0.11, 300}, {0.44, 0.11, 258}, {0.60, 0.10, 200}, {0.76, 0.15, 148}, {0.92, 0.16, 102}}},
    [PALETTE_DIVERGING] = {7,
                           {{0.38, 0.13, 20},
                            {0.58, 0.16, 32},
                            {0.78, 0.10, 48},
                            {0.98, 0, 0},
                            {0.78, 0.08, 235},
                            {0.58, 0.13, 248},
                            {0.38, 0.12, 260}}},
    [PALETTE_TERRAIN] =
        {5, {{0.48, 0.08, 150}, {0.60, 0.09, 118}, {0.72, 0.085, 85}, {0.84, 0.05, 70}, {0.96, 0.005, 70}}},
    [PALETTE_ERRORS] =
        {5, {{0.97, 0.05, 100}, {0.80, 0.13, 65}, {0.63, 0.17, 18}, {0.46, 0.16, 335}, {0.29, 0.11, 295}}},
    [PALETTE_CYCLIC] = {7,
                        {{0.88, 0.02, 300},
                         {0.71, 0.09, 40},
                         {0.54, 0.13, 20},
                         {0.37, 0.08, 310},
                         {0.54, 0.12, 265},
                         {0.71, 0.08, 235},
                         {0.88, 0.02, 300}}}};
static const Ramp SEA = {4, {{0.33, 0.09, 270}, {0.51, 0.11, 252}, {0.69, 0.09, 232}, {0.87, 0.05, 210}}};

static Status sort_trusted(const double *values, const double *sigmas, int64_t count, double **sorted,
                           int64_t *kept)
{
    SCOPED_MEMORY double *errors = NULL;
    SCOPED_MEMORY double *trusted = NULL;
    TRY(sort_sample(sigmas, sigmas ? count : 0, 1, &errors, kept));
    int64_t zeros = 0;
    while (zeros < *kept && errors[zeros] == 0)
        zeros++;
    const double limit = FAR_ABOVE_USUAL * sorted_quantile(errors + zeros, *kept - zeros, 0.25);
    TRY(ALLOCATE(trusted, count));
    int64_t found = 0;
    for (int64_t i = 0; i < count; i++)
        if (isfinite(values[i]) && !(sigmas && sigmas[i] > limit))
            trusted[found++] = values[i];
    return sort_sample(trusted, found, 1, sorted, kept);
}

static bool mentions(const char *text, const char *const *words)
{
    for (; *words; words++)
        if (strcasestr(text, *words))
            return true;
    return false;
}

/* A sum of terms that has the surface, as in "surface + change of height", is of the kind of the whole. */
static const char *kind_of(const Quantity *quantity)
{
    const char *title = quantity->long_name[0] ? quantity->long_name : quantity->name;
    const char *whole = strstr(title, " of ");
    const bool names_terms =
        strncmp(title, "surface ", 8) == 0 || strncmp(title, "change + surface", 16) == 0;
    return names_terms && whole ? whole + 4 : title;
}

/* `quartile` is the larger in size of the two. */
static Palette palette_for(const Quantity *quantity, double low, double high, double quartile)
{
    static const char *const changes[] = {
        "change", "derivative", "difference",          "residual", "w-test", "anomal", "trend",
        "dhdt",   "season of",  " less the reference", NULL};
    static const char *const heights[] = {"elev", "height", "depth",    "relief",
                                          "topo", "bathy",  "altitude", NULL};
    const char *title = kind_of(quantity);
    if (strncmp(title, "standard error", 14) == 0 || string_ends_with(quantity->name, "sigma"))
        return PALETTE_ERRORS;
    if (strncmp(title, "aspect of", 9) == 0)
        return PALETTE_CYCLIC;
    if (strncmp(title, "slope of", 8) == 0 || strncmp(title, "seasonal amplitude", 18) == 0)
        return PALETTE_SEQUENTIAL;
    if (mentions(title, changes))
        return PALETTE_DIVERGING;
    const bool is_about_zero = low < 0 && high > 0 && fmin(-low, high) > 0.05 * fmax(-low, high);
    const bool is_unnamed = string_is_one_of(title, "|z|h|value|band1");
    /* Lengths that are mostly near nothing are differences, whose file may not say so. */
    if (is_unnamed && is_about_zero && quartile < 0.05 * (high - low))
        return PALETTE_DIVERGING;
    if (length_unit_metres(quantity->units) > 0 ||
        (quantity->units[0] == '\0' && (mentions(title, heights) || (is_unnamed && !is_about_zero))))
        return PALETTE_TERRAIN;
    return is_about_zero ? PALETTE_DIVERGING : PALETTE_SEQUENTIAL;
}

Status colouring_choose(Colouring *colouring, const Style *style, const Quantity *quantity,
                        const double *values, const double *sigmas, int64_t count)
{
    SCOPED_MEMORY double *sorted = NULL;
    int64_t kept = 0;
    TRY(sort_trusted(values, sigmas, count, &sorted, &kept));
    const double trimmed = string_is_one_of(quantity->name, "residual|w") ? TRIMMED_RESIDUALS : TRIMMED;
    double low = style->has_range ? style->range[0] : sorted_quantile(sorted, kept, trimmed);
    double high = style->has_range ? style->range[1] : sorted_quantile(sorted, kept, 1 - trimmed);
    const double quartile = fmax(-sorted_quantile(sorted, kept, 0.25), sorted_quantile(sorted, kept, 0.75));
    const Palette palette =
        style->palette == PALETTE_AUTO ? palette_for(quantity, low, high, quartile) : style->palette;
    if (palette == PALETTE_DIVERGING && !style->has_range) {
        high = fmax(fabs(low), fabs(high));
        low = -high;
    } else if (palette == PALETTE_CYCLIC && !style->has_range && strcmp(quantity->units, "degree") == 0) {
        low = 0;
        high = 360;
    }
    *colouring = (Colouring){.palette = palette, .scale = scale_of_quantity(quantity)};
    if (palette == PALETTE_ERRORS && low > 0 && high > WORTH_A_LOGARITHM * low)
        colouring->scale.kind = SCALE_LOG;
    scale_include(&colouring->scale, low);
    scale_include(&colouring->scale, high);
    scale_pad(&colouring->scale, 0);
    for (int64_t i = 0; i < count; i++) {
        colouring->exceeds[0] = colouring->exceeds[0] || values[i] < colouring->scale.low;
        colouring->exceeds[1] = colouring->exceeds[1] || values[i] > colouring->scale.high;
    }
    return DRAPE_OK;
}

static double encode(double linear)
{
    linear = fmin(fmax(linear, 0), 1);
    return linear <= 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055;
}

static Colour from_oklab(double lightness, double a, double b)
{
    const double l = pow(lightness + 0.3963377774 * a + 0.2158037573 * b, 3);
    const double m = pow(lightness - 0.1055613458 * a - 0.0638541728 * b, 3);
    const double s = pow(lightness - 0.0894841775 * a - 1.2914855480 * b, 3);
    return (Colour){encode(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s),
                    encode(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s),
                    encode(-0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s), 1};
}

static Colour ramp_at(const Ramp *ramp, double place, double light)
{
    const double along = fmin(fmax(place, 0), 1) * (ramp->count - 1);
    const int first = (int)fmin(along, ramp->count - 2);
    double lab[3] = {0};
    for (int k = first; k <= first + 1; k++) {
        const double share = 1 - fabs(along - k);
        lab[0] += share * ramp->stops[k][0];
        lab[1] += share * ramp->stops[k][1] * cos(ramp->stops[k][2] * M_PI / 180);
        lab[2] += share * ramp->stops[k][1] * sin(ramp->stops[k][2] * M_PI / 180);
    }
    const double dimmed = 1 + 0.3 * fmin(light, 0);
    return from_oklab(dimmed * lab[0] + 0.35 * fmax(light, 0) * (1 - lab[0]), dimmed * lab[1],
                      dimmed * lab[2]);
}

Colour colouring_at(const Colouring *colouring, double value, double light)
{
    const Scale *scale = &colouring->scale;
    const Ramp *ramp = &RAMPS[colouring->palette];
    value = fmin(fmax(value, scale->low), scale->high);
    if (colouring->palette == PALETTE_DIVERGING)
        return ramp_at(ramp, 0.5 + 0.5 * value / fmax(fabs(scale->low), fabs(scale->high)), light);
    if (colouring->palette != PALETTE_TERRAIN)
        return ramp_at(ramp, scale_place(scale, value), light);
    if (value < 0 || scale->high <= 0)
        return ramp_at(&SEA, (value - scale->low) / (fmin(scale->high, 0) - scale->low), light);
    return ramp_at(ramp, (value - fmax(scale->low, 0)) / (scale->high - fmax(scale->low, 0)), light);
}

/* Those of Okabe and Ito, less their yellow. */
Colour distinct_colour(int number)
{
    static const Colour colours[] = {{0, 0.45, 0.70, 1},    {0.84, 0.37, 0, 1}, {0, 0.62, 0.45, 1},
                                     {0.80, 0.47, 0.65, 1}, {0.90, 0.62, 0, 1}, {0.34, 0.71, 0.91, 1},
                                     {0.1, 0.1, 0.1, 1}};
    return colours[number % COUNT_OF(colours)];
}

#include "simulate/data_sets.h"

#include "base/core/text.h"
#include "simulate/repeat_tracks.h"
#include "simulate/uniform.h"

static const double NOISE = 0.05;

/* ---- Amiri-Simkooei, Esmaeili and Lindenbergh (2025), sections 4.1, 4.2 and 4.5 ---- */

/* 503 points fall 0.05 apart. */
static void curve_point(int64_t index, int64_t count, Random *random, double *point)
{
    const double u = count > 1 ? 25.1 * (double)index / (double)(count - 1) : 0;
    point[0] = u;
    point[1] = sin(u) + (u > 0 ? sin(u) / u : 1) + NOISE * random_normal(random);
}

static void surface_point(int64_t index, int64_t count, Random *random, double *point)
{
    (void)index;
    (void)count;
    point[0] = uniform_between(random, -2, 2);
    point[1] = uniform_between(random, -2, 2);
    point[2] = point[0] * exp(-point[0] * point[0] - point[1] * point[1]);
}

static void manifold_point(int64_t index, int64_t count, Random *random, double *point)
{
    surface_point(index, count, random, point);
    const double time = uniform_between(random, 0, 4);
    point[3] = (1 + 0.05 * time) * point[2] + 0.02 * point[0] * point[1] * time;
    point[2] = time;
}

/* ---- The benchmarks. Places are drawn in the unit cube, and written in cells. ---- */

static void observe(const double *place, const double *cells, int axes, Random *random, double *point)
{
    for (int a = 0; a < axes; a++)
        point[a] = place[a] * cells[a];
    const double growth = axes > 2 ? 1 + place[2] : 1;
    point[axes] = growth * sin(9 * place[0]) * cos(7 * place[1]) + NOISE * random_normal(random);
}

/* An island with a ragged coast and one lake. */
static bool is_land(double x, double y)
{
    const double bearing = atan2(y - 0.5, x - 0.5);
    const double radius = 0.44 + 0.05 * sin(3 * bearing) + 0.03 * sin(7 * bearing);
    return x >= 0 && x <= 1 && hypot(x - 0.5, y - 0.5) < radius && hypot(x - 0.35, y - 0.6) > 0.08;
}

static void grace_point(int64_t index, int64_t count, Random *random, double *point)
{
    (void)index;
    (void)count;
    double place[3];
    for (int a = 0; a < 3; a++)
        place[a] = random_uniform(random);
    observe(place, (const double[]){31, 13, 9}, 3, random, point);
}

static void terrain_point(int64_t index, int64_t count, Random *random, double *point)
{
    (void)index;
    (void)count;
    double place[2];
    do {
        place[0] = random_uniform(random);
        place[1] = random_uniform(random);
    } while (!is_land(place[0], place[1]));
    observe(place, (const double[]){512, 512}, 2, random, point);
}

/* Ascending and descending tracks about two cells apart, each flown once in every time cell. */
static void icesheet_point(int64_t index, int64_t count, Random *random, double *point)
{
    enum { CELLS = 128, CYCLES = 16, TRACKS = 89 };
    (void)index;
    (void)count;
    double place[3];
    do {
        const int track = uniform_choice(random, TRACKS);
        const int ascending = uniform_choice(random, 2);
        const double off_track = uniform_between(random, -0.01, 0.01) / CELLS;
        place[1] = random_uniform(random);
        place[0] = 1.4 * track / TRACKS - 0.2 + (ascending ? 0.35 : -0.35) * (place[1] - 0.5) + off_track;
        place[2] = (uniform_choice(random, CYCLES) + fmod(0.618 * track + 0.3 * ascending, 1)) / CYCLES;
    } while (!is_land(place[0], place[1]));
    observe(place, (const double[]){CELLS, CELLS, CYCLES}, 3, random, point);
}

static const DataSet DATA_SETS[] = {
    {"curve", 1, false, 503, .make_point = curve_point},
    {"surface", 2, false, 20000, .make_point = surface_point},
    {"manifold", 3, true, 10000, .make_point = manifold_point},
    {"grace", 3, true, 138240, .make_point = grace_point},
    {"terrain", 2, false, 10000000, .make_point = terrain_point},
    {"icesheet", 3, true, 16000000, .make_point = icesheet_point},
    {"repeat-tracks", 3, true, 200000, repeat_tracks_point, 2, 2, {"sigma", "orbit", "surface", "change"}},
};

Status data_set_find(const char *name, const DataSet **set)
{
    SCOPED(text_free) Text names = {0};
    for (int i = 0; i < COUNT_OF(DATA_SETS); i++) {
        *set = &DATA_SETS[i];
        if (string_is_one_of(name, DATA_SETS[i].name))
            return DRAPE_OK;
        text_add(&names, "%s%s", i > 0 ? ", " : "", DATA_SETS[i].name);
    }
    return REFUSE("there is no data set '%s'; choose from %s", name, text_string(&names));
}

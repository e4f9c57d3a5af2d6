#include "simulate/repeat_tracks.h"

#include "simulate/uniform.h"

#include <math.h>
#include <string.h>

/* The ground and the passes are the same for every seed. */
enum { RELIEF_SEED = 1001, PASS_SEED = 1002 };
enum { WAVES = 24, CYCLES = 16, BEAMS = 6 };

static const double START = 2019;
static const double EPOCH = 2021;
static const double PAIR_DISTANCE = 3300;
static const double BEAM_DISTANCE = 90;
static const double SKEW = 0.22; /* of a track, from north */

/* A plastic ice sheet's parabolic profile, with undulations from 600 m to 6 km long. */
static double surface_at(double x, double y)
{
    Random random = random_for(RELIEF_SEED, 0);
    double height = 4 * sqrt(x + 20000);
    for (int k = 0; k < WAVES; k++) {
        const double length = 600 * pow(10, random_uniform(&random));
        const double bearing = 2 * M_PI * random_uniform(&random);
        const double phase = random_uniform(&random);
        height += 0.0013 * length * sin(2 * M_PI * ((x * cos(bearing) + y * sin(bearing)) / length + phase));
    }
    return height;
}

/* An outlet glacier thins ever faster, and the seasons are strongest at the margin. `u` and `v` run from 0
 * to 1. */
static double change_at(double u, double v, double time)
{
    const double outlet = exp(-2 * u - pow((v - 0.55 + 0.2 * u) / 0.18, 2));
    const double elapsed = time - EPOCH;
    const double season = 0.3 * (1.1 - u) * sin(2 * M_PI * elapsed);
    return season - (0.2 + 3 * outlet + 0.3 * outlet * elapsed) * elapsed;
}

void repeat_tracks_point(int64_t index, int64_t count, Random *random, double *point)
{
    (void)index;
    const double side = fmax(24000 * sqrt((double)count / 2e5), 2000);
    const int tracks = 2 * (int)ceil((1 + SKEW) * side / (3 * PAIR_DISTANCE));
    Random of_pass;
    int pass = 0;
    double x = 0;
    double y = 0;
    do {
        pass = uniform_choice(random, tracks * CYCLES);
        of_pass = random_for(PASS_SEED, pass);
        const int track = pass / CYCLES;
        const int beam = uniform_choice(random, BEAMS);
        const int pair = track / 2 * 3 + beam / 2;
        y = side * random_uniform(random);
        x = (pair + 0.2) * PAIR_DISTANCE + beam % 2 * BEAM_DISTANCE + 15 * random_normal(&of_pass);
        x -= SKEW * (track % 2 ? y : side - y);
    } while (x < 0 || x > side);

    const int track = pass / CYCLES;
    const double time = START + (pass % CYCLES + fmod(0.618 * track + 0.1, 1)) / 4;
    const double true_x = x + 3 * random_normal(&of_pass);
    const double true_y = y + 3 * random_normal(&of_pass);
    const double bias = 0.03 * random_normal(&of_pass);
    const double sigma = 0.04 + 0.06 * random_uniform(random);
    const double noise = sigma * random_normal(random);
    const double blunder = random_uniform(random) < 0.01 ? 40 * random_uniform(random) : 0;
    const double change = change_at(x / side, y / side, time);
    const double z = surface_at(true_x, true_y) + change + bias + noise + blunder;
    const double row[] = {x, y, time, z, sigma, pass, surface_at(x, y), change};
    memcpy(point, row, sizeof row);
}

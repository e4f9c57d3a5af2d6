/* Reading longitudes and latitudes that are no plain numbers. */
#pragma once

#include <stdbool.h>

typedef struct Angle {
    double degrees;  /* negative in the south and the west */
    char hemisphere; /* 'N', 'S', 'E' or 'W'; 0 if it names none */
    bool is_marked;  /* by a degree sign, or by a hemisphere beside a fraction, so that it can be nothing else
                      */
} Angle;

/* Whether the whole text is degrees, with any minutes and seconds, and a sign or a hemisphere at either end:
 * 70°12'30.5"W, W70 12.5, -70:12:30, 70d12m30s, 70.2W. */
bool angle_parse(const char *text, char decimal_mark, Angle *angle);

/* The capital initial of "N", "south" and their kin; 0 for any other word. */
char hemisphere_find(const char *word);

static inline bool hemisphere_is_negative(char hemisphere)
{
    return hemisphere == 'S' || hemisphere == 'W';
}

static inline bool hemisphere_is_of_latitude(char hemisphere)
{
    return hemisphere == 'N' || hemisphere == 'S';
}

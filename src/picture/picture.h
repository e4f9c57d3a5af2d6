/* Panels in rows and columns, with their axes, colour bars and legends, sized for a journal's page.
 * Not collective. */
#pragma once

#include "picture/panel.h"

enum { MOST_PANELS = 36 };

/* What the frames of a picture can take of a page, in points. */
static const double PAGE_WIDTH = 400;
static const double PAGE_HEIGHT = 400;
static const double PANEL_GAP = 10;

/* What the user asks of a picture, whatever kind of file it shows. */
typedef struct PlotSettings {
    Style style;
    const char *shown; /* the column or variable to draw; NULL for the default */
    SettingLabel shown_label;
} PlotSettings;

typedef struct Picture {
    Panel *panels;
    int count;
    int columns;
    bool shares[2];      /* that scale is the same in all panels, and labelled at the rim only */
    Colouring colouring; /* of all panels */
    char title[NAME_CAPACITY];
    char note[NAME_CAPACITY]; /* below everything */
    double *storage;          /* for what the panels borrow */
} Picture;

Status picture_create(Picture *picture, int count, int columns);

/* Gives all panels the size of the first, in the number of columns that makes them largest. */
void picture_arrange(Picture *picture, bool are_maps);

/* Takes the title; and where no colours show the values, their range, for the panels that show what the first
 * does. */
void picture_apply(Picture *picture, const Style *style);

/* Adds the bytes of the file. */
Status picture_render(const Picture *picture, Medium medium, Text *bytes);

void picture_free(Picture *picture);

/* Colours, shades and stipples the pixels of a panel. Not collective. */
#pragma once

#include "picture/panel.h"

Status pixels_draw(const Pixels *pixels, const Colouring *colouring, const Canvas *canvas, Rect place);

/* The colours of a scale, rising. */
Status pixels_draw_bar(const Colouring *colouring, const Canvas *canvas, Rect place);

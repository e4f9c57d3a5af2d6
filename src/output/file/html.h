/* The parts of a page that stands alone. Whatever text they are given stays text. Not collective. */
#pragma once

#include "picture/picture.h"

void html_begin(Text *page, const char *title);
void html_end(Text *page);

void html_text(Text *page, const char *text);

/* <TAG>text</TAG> */
void html_element(Text *page, const char *tag, const char *format, ...) PRINTF_LIKE(3);

/* A row of a table of two columns. */
void html_row(Text *page, const char *name, const char *format, ...) PRINTF_LIKE(3);

Status html_figure(Text *page, const Picture *picture, const char *caption);

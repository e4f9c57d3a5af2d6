/* Reading dates and times of day. */
#pragma once

#include "geo/calendar.h"

/* Reads "2019-07-02", "2019/7/2" or "2-Jul-2019", with any time of day and zone after it, and returns the
 * end; NULL if the text starts with no such date. */
const char *date_scan(const char *text, Date *date);

typedef enum DateOrder { ORDER_UNKNOWN, ORDER_DMY, ORDER_MDY, ORDER_YMD, ORDER_COUNT } DateOrder;

/* The same, and "03/04/2020" too. Where that needs an order and has none, its month becomes 0. */
const char *date_scan_ordered(const char *text, DateOrder order, Date *date);

/* Reads a time of day alone, "12:30:05.25" with any zone, as seconds after midnight in UTC. */
const char *clock_scan(const char *text, double *seconds);

/* Whether the whole text is a date as loose as those after "since" in time units. Its time of day may come
 * first. */
bool date_parse_origin(const char *text, Date *date);

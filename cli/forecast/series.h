/* A pack's capacity over time, from CSV: a day, the full capacity and the design capacity in each row. */
#pragma once

#include "util/forecast.h"

struct capacity_series {
	struct health_point *points;
	size_t count;
	double origin_s; /* with dates, the earliest in seconds since 1970, which is day 0; else NaN */
	char error[512]; /* the line, the cause and the remedy */
};

/* Returns whether the text could be read. Call series_done() either way. */
bool series_read(const char *text, struct capacity_series *ret);
void series_done(struct capacity_series *series);

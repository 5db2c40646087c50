/* Column charts of history samples, in text. */
#pragma once

#include <jansson.h>

#include "term/screen.h"

/* What the axis takes at the left. */
#define CHART_MARGIN 9

struct chart {
	const char *title;
	const char *key; /* in each sample */
	double scale;    /* from the key's unit to unit */
	const char *unit;
	double top; /* the least that the axis reaches */
};

extern const struct chart chart_charge, chart_battery_power, chart_input_power;

/* With an interval, the samples are placed by their times. With 0, each is a column. */
struct timeline {
	const json_t *samples;
	double interval_s;
};

/* The columns that a chart has for its samples. */
int chart_width(const struct screen *screen);

bool chart_has_data(const struct chart *chart, const json_t *samples);

/* Takes a line for the title and height more. Negative values hang below the zero line. */
void chart_draw(struct screen *screen, const struct chart *chart, const struct timeline *timeline,
		int height);

/* One line that marks each column with an outage, however short. */
void chart_draw_outages(struct screen *screen, const struct timeline *timeline);

/* One line with the time at every few columns. */
void chart_draw_times(struct screen *screen, const struct timeline *timeline);

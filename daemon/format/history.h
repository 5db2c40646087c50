/* The last 24 hours, in memory: a sample a minute, and one at each change of the power source. */
#pragma once

#include <jansson.h>

#include "policy/view.h"

/* A day of minutes, and room for changes of the power source. */
#define HISTORY_CAPACITY 2048

struct history_sample {
	int64_t time_us;
	enum power power;
	int64_t permille;
	int64_t battery_mw;
	int64_t input_mw;
	int64_t millicelsius;
};

/* From before this daemon's start, and so with the time of day in the place of the boot clock's. */
struct earlier_samples {
	size_t count;
	struct history_sample items[];
};

struct history {
	struct history_sample *samples; /* a ring */
	size_t next;
	size_t count;
	size_t unsaved;                  /* so many of the newest are not on their way to the disk */
	struct earlier_samples *earlier; /* or NULL */
};

void history_step(struct history *history, const struct view *view);
const struct history_sample *history_at(const struct history *history, size_t index); /* 0 is the oldest */
json_t *history_sample_json(const struct history_sample *sample, int64_t wall_us);
json_t *history_json(const struct history *history, int64_t now_us, int64_t wall_us);
void history_done(struct history *history);

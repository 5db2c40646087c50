/* The last 24 hours, in memory: a sample a minute, and one at each change of the power source. */
#pragma once

#include <jansson.h>

#include "policy/view.h"

struct history {
	struct history_sample *samples; /* a ring */
	size_t next;
	size_t count;
};

void history_step(struct history *history, const struct view *view);
json_t *history_json(const struct history *history, int64_t now_us, int64_t wall_us);
void history_done(struct history *history);

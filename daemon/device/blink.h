/* Tells from an input's edges which of its states it is in. A blink is never taken for a change of level. */
#pragma once

#include "model/pins.h"

#define BLINK_PHASES 4 /* two periods */

struct blink {
	const struct pin_config *pin;
	int64_t steady_after_us[2]; /* by the level; 0 for a pin that never blinks */
	int64_t shortest_us;        /* of all phases; INT64_MAX likewise */

	bool active;
	int64_t since_us;
	bool steady;
	int64_t phases_us[BLINK_PHASES]; /* the newest first */
	unsigned edges;                  /* since it was last steady */
	unsigned misfits;                /* edges in a row after which no state fitted */

	const struct smbc_pin_state *state; /* the last that was clear; NULL without one */
	bool blinking;
};

void blink_init(struct blink *blink, const struct pin_config *pin, bool active, int64_t now_us);

/* The level at that time, which need not differ from the last. */
void blink_note(struct blink *blink, bool active, int64_t when_us);

/* When the level will count as steady unless it changes; INT64_MAX if it does already. */
int64_t blink_due_us(const struct blink *blink);

/* Stops a charger that gives its pack far more current than the pack asks for. */
#pragma once

#include "base/values.h"

struct policy;
struct unit;

/* All zeros while the pack gets no more than it asks for. */
struct excess {
	int64_t since_us; /* of the first reading that showed too much */
	bool stopped;
	bool stale_setpoint; /* the charger was only following an older, higher request */
	int64_t taken_ma;    /* these two as they were when it was stopped */
	int64_t asked_ma;
};

/* Whether the unit is to be held, but for a wake-up charge. */
bool excess_lasts(const struct unit *unit);

/* Sets and lifts HOLD_EXCESS. */
void excess_hold(struct policy *policy);
void excess_alert(struct policy *policy);

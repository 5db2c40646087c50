/* Stops the charge when the pack wants none, whether or not its charger listens to it. */
#pragma once

#include "base/values.h"

struct policy;

/* What is remembered of a pack. All zeros is one that has not been seen yet. */
struct bay_alarm {
	int64_t serial;
	bool has_asked;            /* for current; some gauges never do, and mean nothing by it */
	int64_t unwanted_since_us; /* current has flowed against its wish since this reading; else 0 */
	bool alarmed;              /* held until its status is read clear */
	bool ignored;              /* held until it asks for current again */
	const char *cause;         /* of the hold, in words */
};

struct pack_alarm {
	struct bay_alarm bays[SMBC_MAX_BAYS];
	const char *cause; /* of the charger's hold */
};

/* Sets and lifts HOLD_ALARM. */
void pack_alarm_hold(struct policy *policy);

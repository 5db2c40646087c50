/*
 * A charge_limit in percent of the design capacity, for a charger that holds a voltage. The voltage is
 * trimmed after each charge, so that the pack holds the same energy as it ages (section 6.8 of the PMM35's
 * specification).
 */
#pragma once

#include "base/values.h"

struct pack;
struct policy;
struct unit;

/* Follows the charge that is under way. All zeros without one. */
struct charge_end {
	int64_t charged_us; /* when current last flowed into the pack, */
	int64_t voltage_mv; /* and its voltage then */
};

/* Puts the voltage into the draft, in the place of the percentage. Runs after wanted_step(). */
void design_limit_step(struct policy *policy);
void design_limit_alert(struct policy *policy);

/* What such a limit comes to in this pack's own, relative charge; UNKNOWN for any other limit. */
int64_t design_limit_permille(const struct unit *unit);

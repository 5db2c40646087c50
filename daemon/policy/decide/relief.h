/* Tells when a danger has passed without mains: fresh packs are in, or a peak of the load is over. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct relief {
	bool from_limits; /* a shutdown may be called off */
	bool from_low;    /* and the warning too */

	int64_t clear_of_limits_us; /* since when the readings have been so good; else 0 */
	int64_t clear_of_low_us;
	int64_t fresh_us; /* when a pack last came */
	bool passed;      /* with these packs and since the last mains, a danger has passed, */
	bool relapsed;    /* and has come back */
};

struct policy;

void relief_decide(struct policy *policy);

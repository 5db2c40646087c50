/*
 * The load from which the runtime is told in an outage. A machine's load wanders, so its mean foretells more
 * than its present value. The shutdown goes by the present value.
 */
#pragma once

#include <stdint.h>

/* It starts zeroed with each outage. */
struct mean_load {
	int64_t mw; /* what to reckon with; 0 before the first reading */

	int64_t mean_uw;
	int64_t began_us;
	int64_t read_us;
	int64_t near_us; /* when the load was last near the mean */
};

/* Takes the present load, and the runtime at that load, which may be UNKNOWN. */
void mean_load_add(struct mean_load *load, int64_t present_mw, int64_t runtime_us, int64_t now_us);

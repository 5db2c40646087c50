/* What the record of a pack says of its life. The records work it out, and the policy raises the alerts. */
#pragma once

#include "base/values.h"
#include "util/forecast.h"

/* Sums over all the time for which a daemon has watched the pack. */
enum pack_tally {
	TALLY_ENERGY_OUT_MWH,
	TALLY_WATCHED_S,
	TALLY_HOT_S,
	TALLY_FULL_S,
	TALLY_DEEPLY_DISCHARGED_S,
	TALLIES,
};

/* When the pack must be replaced. The times are UNKNOWN without a forecast, or beyond its horizon. */
struct replacement {
	int64_t percent;  /* the health at which */
	bool for_runtime; /* shutdown.required_runtime asks for more than health.replace_below */
	int64_t earliest_wall_us;
	int64_t likely_wall_us;
};

struct pack_life {
	bool is_read; /* the rest holds only then */
	int64_t first_seen_wall_us;
	int64_t design_mwh;
	int64_t tallies[TALLIES];
	int64_t recent_percent;   /* the best health of the last 30 days, or UNKNOWN */
	struct forecast forecast; /* its days count from 1970 */
	struct replacement replacement;
};

/* The energy that it has given, in thousandths of its design capacity; or UNKNOWN. */
static inline int64_t life_millicycles(const struct pack_life *life)
{
	return life->design_mwh > 0 ? life->tallies[TALLY_ENERGY_OUT_MWH] * 1000 / life->design_mwh : UNKNOWN;
}

/* Follows a pack through the configured temperature and voltage zones. */
#pragma once

#include "base/values.h"
#include "model/config.h"

/* The bands whose limits apply, as masks. All zeros is a pack that has not been seen yet. */
struct zone_memory {
	uint32_t temperature_bands;
	uint32_t voltage_bands;
};

struct zone_limits {
	bool too_cold;
	bool too_hot;
	int64_t current_ma; /* 0 when it is either */
	int64_t cell_mv;    /* INT64_MAX without a limit */
};

/*
 * A band's limits apply as soon as the pack enters it, and until the pack is the hysteresis away from it. So
 * a stricter limit takes hold at once, and a laxer one only well inside its band.
 */
struct zone_limits zones_follow(const struct zones_config *zones, struct zone_memory *memory,
				int64_t temperature_mc, int64_t lowest_cell_mv, int64_t highest_cell_mv);

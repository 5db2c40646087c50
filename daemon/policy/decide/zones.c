#include "policy/decide/zones.h"

struct axis {
	const int64_t *edges; /* band i lies below edge i, and the last band above them all */
	size_t edge_count;
	int64_t hysteresis;
};

static uint32_t follow(const struct axis *axis, uint32_t before, int64_t lowest, int64_t highest)
{
	uint32_t bands = 0;

	for (size_t i = 0; i <= axis->edge_count; i++) {
		int64_t margin = before & 1U << i ? axis->hysteresis : 0;
		bool reached =
			i == 0 || highest >= axis->edges[i - 1] || highest > axis->edges[i - 1] - margin;
		bool passed = i < axis->edge_count && lowest >= axis->edges[i] + margin;

		if (reached && !passed)
			bands |= 1U << i;
	}
	return bands;
}

struct zone_limits zones_follow(const struct zones_config *zones, struct zone_memory *memory,
				int64_t temperature_mc, int64_t lowest_cell_mv, int64_t highest_cell_mv)
{
	const struct axis temperatures = { zones->edges_mc, zones->count + 1, zones->hysteresis_mc };
	const struct axis voltages = { zones->cell_steps_mv, zones->step_count, zones->cell_hysteresis_mv };
	struct zone_limits limits = { .current_ma = INT64_MAX, .cell_mv = INT64_MAX };

	memory->temperature_bands =
		follow(&temperatures, memory->temperature_bands, temperature_mc, temperature_mc);
	memory->voltage_bands = follow(&voltages, memory->voltage_bands, lowest_cell_mv, highest_cell_mv);

	for (size_t i = 0; i < zones->count; i++) {
		const struct zone *zone = &zones->zones[i];

		if (!(memory->temperature_bands & 1U << (i + 1)))
			continue;
		if (zone->cell_mv)
			limits.cell_mv = min64(limits.cell_mv, zone->cell_mv);
		for (size_t band = 0; band <= zones->step_count; band++)
			if (memory->voltage_bands & 1U << band)
				limits.current_ma = min64(limits.current_ma, zone->currents_ma[band]);
	}

	limits.too_cold = memory->temperature_bands & 1U;
	limits.too_hot = memory->temperature_bands & 1U << (zones->count + 1);
	if (limits.too_cold || limits.too_hot)
		limits.current_ma = 0;
	return limits;
}

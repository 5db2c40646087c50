#include "policy/decide/time_to_full.h"

#include "policy/steps.h"

/* From about here a pack charges at a constant voltage, and on average at half the current. */
#define TAPER_FROM_PERMILLE 900
#define TAPER_FACTOR 2

/* A limit in volts is placed on a straight line from the present voltage to the one that the pack asks for.
 */
static int64_t target_permille(const struct pack *pack)
{
	int index = wanted_index(pack->unit, "charge_limit");
	const struct setting_report *limit = index < 0 ? NULL : &pack->unit->report.settings[index];
	int64_t permille = charge_limit_permille(pack->unit, "charge_limit");
	int64_t full_mv = reading(pack_sample(pack), SMBC_READING_REQUESTED_VOLTAGE_MV);

	if (known(permille))
		return permille;
	if (!limit || !limit->actual_known || limit->actual.unit != SMBC_UNIT_MV ||
	    limit->actual.value >= full_mv || !known_below(pack->voltage_mv, full_mv))
		return 1000;
	return pack->charge.permille + (1000 - pack->charge.permille) *
					       max64(0, limit->actual.value - pack->voltage_mv) /
					       (full_mv - pack->voltage_mv);
}

static int64_t charging_us(const struct pack *pack)
{
	int64_t permille = pack->charge.permille, target, tapering;

	if (!known(permille) || pack->capacity_mah <= 0)
		return UNKNOWN;
	target = target_permille(pack);
	tapering = max64(0, target - max64(permille, TAPER_FROM_PERMILLE));
	return (max64(0, target - permille) + (TAPER_FACTOR - 1) * tapering) * pack->capacity_mah * 3600 /
	       pack->flow.ma * USEC_PER_MS;
}

bool pack_is_charged(const struct pack *pack)
{
	return pack->flow.ma < CHARGING_FROM_MA &&
	       (has_status(pack_sample(pack), SMBC_BATTERY_FULLY_CHARGED) || pack->charge.permille >= 995 ||
		charge_limit_is_reached(pack, "charge_limit"));
}

int64_t time_to_full_us(const struct policy *policy)
{
	int64_t longest_us = UNKNOWN;
	bool all_charged = policy->reserve.stock.packs > 0;

	if (policy->source.power != POWER_MAINS || policy->drain.draining)
		return UNKNOWN;
	FOREACH_PACK(policy, pack) {
		if (!pack->usable)
			continue;
		all_charged &= pack_is_charged(pack);
		if (pack->flow.ma >= CHARGING_FROM_MA && !pack->flow.stands_still)
			longest_us = max64(longest_us, charging_us(pack));
	}
	return all_charged ? 0 : longest_us;
}

/* Sums the usable packs into a charge, a load and a runtime. */
#include "policy/steps.h"

#define LOAD_SMOOTHING_US (10 * USEC_PER_SEC)
#define MIN_FROZEN_US (15 * USEC_PER_SEC)
#define MAX_FROZEN_US (2 * USEC_PER_MINUTE)

/* Only weighs a pack of unknown capacity against the others; it gives no runtime. */
#define NOMINAL_WEIGHT_MWH 50000

static int64_t pack_power_mw(const struct pack *pack)
{
	return known(pack->voltage_mv) && known(pack->current_ma) ? pack->voltage_mv * pack->current_ma / 1000
								  : 0;
}

static void measure_load_on_packs(struct policy *policy, int64_t load_mw)
{
	int64_t elapsed_us =
		known(policy->load_measured_us) ? policy->evidence_us - policy->load_measured_us : UNKNOWN;

	/* A short peak of the load must not pass for the end of the runtime. */
	if (known(elapsed_us) && known(policy->load_mw))
		policy->load_mw +=
			(load_mw - policy->load_mw) * elapsed_us / (elapsed_us + LOAD_SMOOTHING_US);
	else
		policy->load_mw = load_mw;
	policy->load_measured_us = policy->evidence_us;
}

/* What the chargers draw and do not store. Their losses count as load, which errs on the safe side. */
static void estimate_load_on_mains(struct policy *policy, int64_t pack_mw)
{
	int64_t input_mw = 0;

	FOREACH_UNIT(policy, unit) {
		int64_t power_mw = reading(unit->report.charger, SMBC_READING_INPUT_POWER_MW);

		if (!unit_is_online(policy, unit) || unit->report.in_flux || !known(power_mw))
			return;
		input_mw += power_mw;
	}
	if (input_mw > pack_mw && input_mw > 0)
		policy->load_mw = input_mw - pack_mw;
}

/* Returns whether any pack is seen to discharge. */
static bool track_load(struct policy *policy)
{
	int64_t pack_mw = 0, current_ma = 0;
	bool discharging;

	FOREACH_PACK(policy, pack) {
		pack_mw += pack_power_mw(pack);
		current_ma += known(pack->current_ma) ? pack->current_ma : 0;
	}
	discharging = current_ma < DISCHARGING_BELOW_MA && pack_mw < 0;

	if (!power_comes_from_packs(policy)) {
		policy->load_measured_us = UNKNOWN;
		estimate_load_on_mains(policy, pack_mw);
	} else if (discharging) {
		measure_load_on_packs(policy, -pack_mw);
	}
	return discharging;
}

/*
 * On battery a pack that carries load cannot keep the same readings. If they stay the same, the gauge has
 * hung, and its charge is counted down instead. An idle pack behind its diode may well stay the same.
 */
static void count_down_if_frozen(const struct policy *policy, struct pack *pack, bool any_discharging)
{
	int64_t patience_us =
		known(policy->expected_runtime_us) ? policy->expected_runtime_us / 4 : MAX_FROZEN_US;
	int64_t same_for_us =
		pack->usable ? pack->heard_us - max64(pack->changed_us, policy->saved->outage_since_us) : 0;
	int64_t power_mw = -pack_power_mw(pack);

	pack->permille = pack->gauge_permille;
	pack->frozen =
		pack->usable && policy->last_power == POWER_BATTERY && known(pack->current_ma) &&
		(!any_discharging || pack->current_ma < DISCHARGING_BELOW_MA) &&
		same_for_us >= (pack->frozen ? MIN_FROZEN_US
					     : max64(MIN_FROZEN_US, min64(patience_us, MAX_FROZEN_US)));
	if (!pack->frozen || !known(pack->permille) || pack->full_mwh <= 0)
		return;

	if (!any_discharging)
		power_mw = known(policy->load_mw) ? policy->load_mw / max64(1, policy->usable_packs) : 0;
	pack->permille =
		max64(0, pack->permille - power_mw * (same_for_us / USEC_PER_MS) / 3600 / pack->full_mwh);
}

static void sum_charge(struct policy *policy)
{
	int64_t weighted = 0, weight = 0, energy_mwh = UNKNOWN;
	bool sharing_load = policy->usable_packs > 1 && power_comes_from_packs(policy);

	FOREACH_PACK(policy, pack) {
		int64_t full_mwh = pack->full_mwh > 0 ? pack->full_mwh : NOMINAL_WEIGHT_MWH;
		int64_t permille = pack->permille;

		if (!pack->usable || !known(permille))
			continue;
		/* Whatever its gauge says, a pack at the voltage floor adds nothing to the others. */
		if (sharing_load && pack_is_at_floor(policy, pack, 0))
			permille = 0;
		weighted += permille * full_mwh;
		weight += full_mwh;
		if (pack->full_mwh > 0)
			energy_mwh = max64(energy_mwh, 0) + permille * full_mwh / 1000;
	}
	policy->permille = weight > 0 ? (weighted + weight / 2) / weight : UNKNOWN;
	policy->energy_mwh = energy_mwh;
}

static void track_runtime(struct policy *policy, bool news)
{
	int64_t *last_us = policy->last_runtime_us;
	int64_t counted_us, since_us;

	policy->expected_runtime_us = known(policy->energy_mwh) && policy->load_mw > 0
					      ? policy->energy_mwh * 3600 / policy->load_mw * USEC_PER_SEC
					      : UNKNOWN;
	if (news) {
		last_us[1] = last_us[0];
		last_us[0] = policy->expected_runtime_us;
		policy->last_runtime_at_us = policy->evidence_us;
	}

	policy->runtime_us = UNKNOWN;
	if (!power_is_exposed(policy))
		return;
	policy->runtime_us = policy->expected_runtime_us;
	if (policy->usable_packs > 0)
		return;

	/* Blind: count down from the better of the last two, since the very last may have been garbled. */
	counted_us = max64(last_us[0], last_us[1]);
	/* A pack that was silent on mains gave nothing meanwhile. */
	since_us = max64(policy->last_runtime_at_us, policy->saved->outage_since_us);
	if (known(counted_us))
		policy->runtime_us = max64(0, counted_us - (policy->now_us - since_us));
}

static bool tells_something(const struct policy *policy, const struct pack *pack)
{
	bool has_gauge = reading(pack_sample(pack), SMBC_READING_ANSWERING) == 1;

	/* With no limit left to reach, only the loss of contact can end the outage safely. */
	if (has_gauge && !known(pack->permille) && !known(pack->cell_mv) &&
	    !policy->config->shutdown.after_us)
		return false;
	return !pack->frozen || (known(policy->load_mw) && known(pack->permille) && pack->full_mwh > 0);
}

void energy_track(struct policy *policy)
{
	bool news = false, discharging;

	policy->usable_packs = 0;
	FOREACH_PACK(policy, pack) {
		policy->usable_packs += pack->usable;
		if (pack->usable && pack->heard_now) {
			policy->evidence_us = max64(policy->evidence_us, pack->heard_us);
			news = true;
		}
	}

	discharging = track_load(policy);
	FOREACH_PACK(policy, pack) {
		count_down_if_frozen(policy, pack, discharging);
		if (pack->usable && tells_something(policy, pack))
			policy->contact_us = max64(policy->contact_us, pack->heard_us);
	}
	sum_charge(policy);
	track_runtime(policy, news);
}

bool pack_can_carry_load(const struct policy *policy, const struct pack *pack)
{
	int64_t limit_ma = pack->unit->config->max_discharge_ma;

	if (!pack->usable || has_status(pack_sample(pack), SMBC_BATTERY_TERMINATE_DISCHARGE))
		return false;
	return limit_ma == 0 || !known(policy->load_mw) || pack->voltage_mv <= 0 ||
	       policy->load_mw * 1000 / pack->voltage_mv <= limit_ma;
}

/* Behind ideal diodes, the pack with the highest voltage carries the load. */
const struct pack *fullest_pack(const struct policy *policy, const struct pack *except)
{
	const struct pack *fullest = NULL;

	FOREACH_PACK(policy, pack)
		if (pack != except && pack->usable && pack->shipment.goal == GOAL_NONE &&
		    (!fullest || pack->voltage_mv > fullest->voltage_mv))
			fullest = pack;
	return fullest;
}

int64_t energy_bridged_us(const struct policy *policy)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	int64_t runtime_us = policy->expected_runtime_us;
	int64_t reserve_us;

	if (!known(runtime_us) || policy->permille <= 0)
		return known(runtime_us) ? 0 : UNKNOWN;
	reserve_us = runtime_us / policy->permille * limits->charge_below_percent * 10;
	return max64(0, runtime_us - max64(reserve_us, limits->runtime_below_us));
}

/* The load is what the chargers draw and the packs give. Losses count as load, which errs on the safe side.
 */
#include "policy/policy.h"

#define SMOOTHING_US (10 * USEC_PER_SEC)

/* A charger's measurement may be a second older than its pack's, so the two add up only while nothing
 * changes. */
static bool packs_are_steady(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (known(pack->current_ma) && known(pack->previous_current_ma) &&
		    !current_is_near(pack->current_ma, pack->previous_current_ma))
			return false;
	return true;
}

static int64_t measure_on_mains(const struct policy *policy)
{
	int64_t load_mw = chargers_input_mw(policy);

	if (load_mw <= 0 || (known(policy->load.mw) && !packs_are_steady(policy)))
		return UNKNOWN;
	FOREACH_PACK(policy, pack) {
		/* Whether it really gives is not clear yet. */
		if (pack->flow.giving && pack->changed_us == pack->heard_us)
			return UNKNOWN;
		/* A gauge that has hung may show a current that ended long ago. */
		if (!pack->flow.giving && !pack->flow.stands_still)
			load_mw += pack_given_mw(pack);
	}
	return load_mw > 0 ? load_mw : UNKNOWN;
}

static int64_t measure_on_packs(const struct policy *policy)
{
	const struct drain *drain = &policy->drain;
	bool supply_helps = drain->leaking && !drain->path_was_open &&
			    (!drain->battery_us || policy->now_us - drain->battery_us > SWITCH_BACK_US);
	/* Even a few milliamperes are the load, if no pack is left that could hide a larger one. */
	bool any_current_counts =
		policy->source.power == POWER_BATTERY && bays_all_answer(policy) && !known(policy->load.mw);
	int64_t packs_mw = 0;

	FOREACH_PACK(policy, pack)
		if (pack->flow.ma < 0 || (pack->flow.gaining && supply_helps))
			packs_mw += pack_given_mw(pack);
	if (packs_mw <= 0 || (!any_pack_gives(policy) && !any_current_counts))
		return UNKNOWN;
	return packs_mw + (supply_helps ? max64(chargers_input_mw(policy), 0) : 0);
}

void load_sense(struct policy *policy)
{
	struct load *load = &policy->load;
	int64_t load_mw = policy->drain.carrying ? measure_on_packs(policy) : measure_on_mains(policy);
	int64_t read_us = 0;

	FOREACH_PACK(policy, pack)
		read_us = max64(read_us, pack->heard_us);
	if (!power_comes_from_packs(policy))
		load->measured_us = UNKNOWN;
	if (!known(load_mw))
		return;

	/* On battery, a short peak of the load must not pass for the end of the runtime. */
	if (known(load->measured_us) && known(load->mw)) {
		int64_t elapsed_us = min64(read_us - load->measured_us, USEC_PER_HOUR);

		load->mw += (load_mw - load->mw) * (1000 * elapsed_us / (elapsed_us + SMOOTHING_US)) / 1000;
	} else {
		load->mw = load_mw;
	}
	if (policy->drain.carrying)
		load->measured_us = read_us;
}

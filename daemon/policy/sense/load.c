/* The load is what the chargers draw and the packs give. Losses count as load, which errs on the safe side.
 */
#include "policy/policy.h"

#define SMOOTHING_US (10 * USEC_PER_SEC)
#define SETTLING_US (1500 * USEC_PER_MS)

/* A charger's measurement may be a second older than its pack's, so the two add up only while nothing
 * changes. */
static bool packs_are_steady(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (known(pack->current_ma) &&
		    pack->heard_us - max64(pack->flow.swung_us, policy->load.stirred_us) < USEC_PER_SEC)
			return false;
	return true;
}

static int64_t measure_on_mains(const struct policy *policy)
{
	int64_t load_mw = chargers_input_mw(policy);

	if (load_mw <= 0 || (known(policy->load.mw) && !packs_are_steady(policy)))
		return UNKNOWN;
	FOREACH_PACK(policy, pack) {
		/* Whether it really gives, or what it takes since it woke, is not clear yet. */
		if ((pack->flow.giving && !pack->flow.stands_still) ||
		    (known(policy->load.mw) && pack->flow.ma > 0 && !known(pack->interval_us)))
			return UNKNOWN;
		/* A gauge that has hung may show a current that ended long ago. */
		if (!pack->flow.giving && !pack->flow.stands_still)
			load_mw += pack_given_mw(pack);
	}
	return load_mw > 0 ? load_mw : UNKNOWN;
}

static bool chargers_tell_input(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (known(reading(unit->report.charger, SMBC_READING_INPUT_POWER_MW)))
			return true;
	return false;
}

/* While the packs carry the load alone, a charging current can only come from a gauge that has hung. */
static bool may_give_unseen(const struct pack *pack)
{
	return !pack->flow.giving &&
	       (pack->flow.stands_still || pack->flow.ma >= CHARGING_FROM_MA || shipping_is_under_way(pack));
}

static int64_t measure_on_packs(const struct policy *policy, bool supply_helps)
{
	/* Even a few milliamperes are the load, if no pack is left that could hide a larger one. */
	bool any_current_counts =
		policy->source.power == POWER_BATTERY && bays_all_answer(policy) && !known(policy->load.mw);
	bool share_is_hidden =
		!supply_helps && policy->source.power == POWER_MAINS && !policy->drain.path_was_open;
	int64_t packs_mw = 0, input_mw = supply_helps ? chargers_input_mw(policy) : 0;

	FOREACH_PACK(policy, pack) {
		share_is_hidden |= !supply_helps && may_give_unseen(pack);
		if (pack->flow.ma < 0 || (pack->flow.gaining && supply_helps))
			packs_mw += pack_given_mw(pack);
		/* Mains may have gone between the readings of two packs. */
		else if (!known(policy->load.mw) && pack->usable &&
			 pack->heard_us <= policy->source.last_power_since_us)
			return UNKNOWN;
	}
	if (packs_mw <= 0 || (!any_pack_gives(policy) && !any_current_counts))
		return UNKNOWN;
	if (share_is_hidden)
		return max64(packs_mw, policy->load.mw);
	if (known(input_mw))
		return packs_mw + input_mw;
	/* The packs show only their part of it. */
	return chargers_tell_input(policy) ? UNKNOWN : max64(packs_mw, policy->load.mw);
}

/* On battery, a short peak of the load must not pass for the end of the runtime. */
static void smooth(struct load *load, int64_t load_mw, int64_t read_us)
{
	int64_t elapsed_us = min64(read_us - load->measured_us, USEC_PER_HOUR);
	int64_t memory_us = min64(read_us - load->began_us - SETTLING_US, SMOOTHING_US);

	/* The first readings may have caught only some of the packs giving. */
	if (memory_us <= 0)
		load->mw = max64(load->mw, load_mw);
	else
		load->mw += (load_mw - load->mw) * (1000 * elapsed_us / (elapsed_us + memory_us)) / 1000;
}

void load_sense(struct policy *policy)
{
	struct load *load = &policy->load;
	const struct drain *drain = &policy->drain;
	/* While only one power path is open, the other chargers may give a part. */
	bool supply_helps = drain->leaking && (!drain->path_was_open || policy->procedure.discharge.only) &&
			    (!drain->battery_us || policy->now_us - drain->battery_us > SWITCH_BACK_US);
	int64_t load_mw = drain->carrying ? measure_on_packs(policy, supply_helps) : measure_on_mains(policy);
	int64_t read_us = 0;

	FOREACH_PACK(policy, pack)
		read_us = max64(read_us, pack->heard_us);
	FOREACH_UNIT(policy, unit)
		if (unit->report.in_flux)
			load->stirred_us = max64(load->stirred_us, unit->report.pass_us);
	if (!drain->carrying && !drain->draining)
		load->measured_us = UNKNOWN;
	load->unsettled = known(chargers_input_mw(policy)) && !packs_are_steady(policy);
	if (!known(load_mw))
		return;

	if (known(load->measured_us) && known(load->mw)) {
		smooth(load, load_mw, read_us);
	} else {
		/* One reading that has caught only some of the packs does not outweigh what was known. */
		load->mw = drain->carrying && policy->pack_count > 1 ? max64(load->mw, load_mw) : load_mw;
		load->began_us = read_us;
	}
	if (drain->carrying || drain->draining)
		load->measured_us = read_us;
}

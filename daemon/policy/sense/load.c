/* The load is what the chargers draw and the packs give. Losses count as load, which errs on the safe side.
 */
#include "policy/policy.h"

#define SMOOTHING_US (10 * USEC_PER_SEC)

/* UNKNOWN where that cannot be told just now. */
static int64_t measure(const struct policy *policy)
{
	const struct source *source = &policy->source;
	int64_t input_mw = source->last_power == POWER_BATTERY ? 0 : chargers_input_mw(policy);
	int64_t packs_mw = 0;

	FOREACH_PACK(policy, pack) {
		/* A gauge that has hung may show a current that ended long ago. */
		bool outdated = policy->drain.carrying
					? pack->flow.ma > 0 && pack->changed_us != pack->heard_us
					: pack->flow.giving;

		packs_mw +=
			outdated || (pack->flow.stands_still && !pack->flow.giving) ? 0 : pack_given_mw(pack);
	}
	if (!policy->drain.carrying)
		return input_mw > 0 && input_mw + packs_mw > 0 ? input_mw + packs_mw : UNKNOWN;
	/* Even a few milliamperes are the load, if no pack is left that could hide a larger one. */
	if (packs_mw <= 0 ||
	    (!any_pack_gives(policy) &&
	     (source->power != POWER_BATTERY || !bays_all_answer(policy) || known(policy->load.mw))))
		return UNKNOWN;
	return packs_mw + max64(input_mw, 0);
}

void load_sense(struct policy *policy)
{
	struct load *load = &policy->load;
	int64_t load_mw = measure(policy), read_us = 0;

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

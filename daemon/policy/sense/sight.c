/* Tells how old our knowledge is, and for how long the packs have run down unwatched. */
#include "policy/policy.h"

#define MAX_GRACE_PERIOD_US (5 * USEC_PER_SEC)

/* An hour on mains makes good a minute on battery without contact. */
#define FORGETTING_DIVISOR 60
#define KEPT_IN_STEPS_OF_US (2 * USEC_PER_SEC)

/* The first reading of a pack takes a slow bus a minute or more. A reserve this many times as long can wait.
 */
#define FIRST_READING_PATIENCE_US (2 * USEC_PER_MINUTE)
#define FIRST_READING_RESERVE_FACTOR 5

bool sight_has_witness(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->unit->abilities & SMBC_CAN_REPORT_MAINS ||
		    smbc_sample_offers(pack_sample(pack), SMBC_READING_ANSWERING) ||
		    !pack_is_valid(policy, pack))
			return true;
	return mains_pins_are_unchecked(policy);
}

static void note_freshness(const struct policy *policy, struct sight *sight)
{
	sight->stale = policy->unit_count > 0;
	FOREACH_UNIT(policy, unit) {
		if (unit->report.online)
			sight->read_us = max64(sight->read_us, unit->report.pass_us);
		sight->stale &= !unit_is_online(policy, unit);
	}
	FOREACH_PACK(policy, pack) {
		sight->read_us = max64(sight->read_us, pack->heard_us);
		sight->stale &= !pack_is_valid(policy, pack);
	}
	/* One failed pass makes nothing stale. */
	if (known(sight->read_us) &&
	    policy->now_us - sight->read_us < 3 * min64(policy->config->poll.status_us, MAX_GRACE_PERIOD_US))
		sight->stale = false;
}

static bool gives_contact(const struct policy *policy, const struct pack *pack)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	const struct charge *charge = &pack->charge;
	bool has_gauge = known(reading(pack_sample(pack), SMBC_READING_ANSWERING));

	if (!pack->usable || !pack->heard_now)
		return false;
	/* An idle pack says nothing of the one that carries the load. */
	if (pack->flow.ma >= 0 && !pack->flow.current_is_wrong && bays_lost_one_in_outage(policy))
		return false;
	/* With no limit left to reach, only the loss of contact can end the outage safely. */
	if (has_gauge && !known(charge->permille) && !floor_guards(policy, pack) && !limits->after_us)
		return false;
	return !charge->frozen || (known(policy->load.mw) && known(charge->permille) && charge->full_mwh > 0);
}

/* A device that does not answer ends its first pass soon, so one that is still at it is only slow. */
static bool awaits_first_reading(const struct policy *policy)
{
	int64_t patience_us = FIRST_READING_PATIENCE_US * (int64_t)policy->unit_count;

	if (policy->now_us - policy->awake_since_us >= patience_us ||
	    policy->reserve.remaining.runtime_us < FIRST_READING_RESERVE_FACTOR * patience_us)
		return false;
	FOREACH_UNIT(policy, unit)
		if (unit->report.passes == 0)
			return true;
	return false;
}

void sight_sense(struct policy *policy)
{
	struct sight *sight = &policy->sight;
	bool contact = false;

	note_freshness(policy, sight);
	FOREACH_PACK(policy, pack) {
		contact |= gives_contact(policy, pack);
		if (known(pack->flow.ma) && !pack->flow.stands_still)
			sight->witnessed_us = max64(sight->witnessed_us, pack->heard_us);
	}
	FOREACH_UNIT(policy, unit)
		if (unit->report.online && known(unit->report.mains.present))
			sight->witnessed_us = max64(sight->witnessed_us, unit->report.pass_us);
	FOREACH_PIN(policy, pin)
		if (pin->mains.believed)
			sight->witnessed_us = policy->now_us;
	/* A bad pin beside a charger that answers is no loss of contact. */
	if (pins_watch_alone(policy) && !mains_pins_are_unchecked(policy))
		sight->witnessed_us = policy->now_us;

	if (contact)
		sight->blind_us = 0;
	else if (policy->drain.carrying && !policy->drain.on_purpose && sight->was_carrying)
		sight->blind_us += awaits_first_reading(policy) ? 0 : policy->elapsed_us;
	else
		sight->blind_us = max64(0, sight->blind_us - policy->elapsed_us / FORGETTING_DIVISOR);
	sight->was_carrying = policy->drain.carrying;
	/* The short gaps between two readings are not worth keeping. */
	outage_remember(policy, &policy->saved->blind_us,
			sight->blind_us / KEPT_IN_STEPS_OF_US * KEPT_IN_STEPS_OF_US);
}

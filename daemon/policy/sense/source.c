/*
 * Tells whether mains is there: by the chargers where they can say, and otherwise by the packs. Pins then
 * have their say.
 */
#include "policy/policy.h"

/* Other buses get this long to confirm or deny a loss, so that a hanging one delays nothing much. */
#define SECOND_OPINION_US (40 * USEC_PER_MS)
#define LONGEST_DOUBT_US (30 * USEC_PER_SEC)

bool power_is_steady_mains(const struct policy *policy, int64_t for_us)
{
	const struct source *source = &policy->source;

	return source->power == POWER_MAINS && !policy->drain.draining &&
	       policy->now_us - source->last_power_since_us >= for_us;
}

static int64_t vote_of(const struct policy *policy, const struct unit *unit)
{
	return unit_is_online(policy, unit) ? unit->report.mains.present : UNKNOWN;
}

/* A gauge that has hung while it showed a charge is no witness, nor is a discharge that mains has outlasted.
 */
static bool is_witness(const struct policy *policy, const struct pack *pack)
{
	const struct flow *flow = &pack->flow;

	if (flow->giving)
		return flow->backed || policy->source.supplied_us < flow->swung_us + 2 * SWITCH_BACK_US;
	return known(flow->ma) && !flow->stands_still;
}

static bool any_witness(const struct policy *policy, bool of_giving)
{
	FOREACH_PACK(policy, pack)
		if (is_witness(policy, pack) && (pack->flow.giving || !of_giving))
			return true;
	return false;
}

/* A charger still had mains well after another lost it, so that loss is no outage. If the first has fallen
 * silent since, the packs must tell. */
static bool a_silent_charger_may_supply(const struct policy *policy)
{
	return policy->source.supplied_us >= policy->source.loss_us + MIN_STABLE_MAINS_US &&
	       any_witness(policy, false);
}

/* Nothing but a supply makes a pack gain charge, whatever its charger says. */
static bool packs_gain_since(const struct policy *policy, int64_t since_us)
{
	FOREACH_PACK(policy, pack)
		if (pack->flow.gaining && pack->flow.stepped_us > since_us + SWITCH_BACK_US &&
		    pack->changed_us == pack->heard_us)
			return !any_pack_gives(policy);
	return false;
}

/* One charger with a supply keeps the machine on mains, but only a reading newer than another's loss shows
 * it. */
static enum power ask_chargers(struct policy *policy)
{
	int64_t loss_us = UNKNOWN;
	bool awaited = !policy->ready, confirmed = false;

	FOREACH_UNIT(policy, unit)
		if (vote_of(policy, unit) == 0)
			loss_us = max64(loss_us, unit->report.mains.changed_us);
	if (loss_us > policy->source.loss_us) {
		policy->source.loss_us = loss_us;
		policy->source.loss_noticed_us = policy->now_us;
	}

	FOREACH_UNIT(policy, unit) {
		if (vote_of(policy, unit) != 1)
			continue;
		if (unit->report.mains.read_us >= loss_us) {
			confirmed = true;
			continue;
		}
		unit->draft.look_after_us = loss_us;
		awaited |= policy->now_us < policy->source.loss_noticed_us + SECOND_OPINION_US;
	}

	if (confirmed) {
		policy->source.supplied_us = policy->now_us;
		return POWER_MAINS;
	}
	if (known(loss_us) && packs_gain_since(policy, loss_us))
		policy->source.refuted_loss_us = loss_us;
	if (!known(loss_us) || a_silent_charger_may_supply(policy) ||
	    loss_us == policy->source.refuted_loss_us)
		return POWER_UNKNOWN;
	policy_wake_at(policy, policy->source.loss_noticed_us + SECOND_OPINION_US);
	return awaited ? policy->source.power : POWER_BATTERY;
}

/* The last act waits longer before it believes this: there, a silent pack may only be about to switch off. */
static bool runs_without_packs(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack_ship_state(pack) < SHIP_SHIPPED || pack_is_valid(policy, pack))
			return false;
	return policy->pack_count > 0 && policy->mode != MODE_LAST_ACT;
}

/* A gauge that has hung looks idle too, but its current does not end, and its voltage does not recover. */
static bool has_stopped_giving(const struct policy *policy, const struct pack *pack)
{
	const struct flow *flow = &pack->flow;

	return policy->source.last_power == POWER_BATTERY &&
	       flow->swung_us > policy->source.last_power_since_us &&
	       flow->voltage_moved_us >= flow->swung_us && flow->voltage_sign >= 0;
}

/* Readings from just after we closed a path may show the current that we caused, for as long as none follow.
 */
static bool readings_show_our_discharge(const struct policy *policy)
{
	const struct drain *drain = &policy->drain;

	FOREACH_PACK(policy, pack)
		if (pack->heard_us > drain->opened_us + SWITCH_BACK_US)
			return drain->on_purpose;
	return drain->opened_us && policy->source.last_power != POWER_BATTERY;
}

/* The DISCHARGING bit is no help here: an idle pack sets it too. */
static enum power ask_packs(const struct policy *policy)
{
	bool charging = false, all_known = true, stopped = false;

	if (runs_without_packs(policy))
		return POWER_MAINS;
	if (!any_witness(policy, false) || power_input_is_open(policy) ||
	    readings_show_our_discharge(policy) || policy->now_us < policy->pins.switched_until_us)
		return POWER_UNKNOWN;
	if (any_witness(policy, true) && any_pack_gives(policy))
		return POWER_BATTERY;
	/* Only a current had told of the outage, and that has been taken back. */
	if (policy->source.outage_in_doubt && bays_all_answer(policy))
		return POWER_MAINS;

	FOREACH_PACK(policy, pack) {
		const struct unit *unit = pack->unit;
		bool charger_is_silent = !unit_is_online(policy, unit) ||
					 reading(unit->report.charger, SMBC_READING_CHARGER_ANSWERING) == 0;

		stopped |= is_witness(policy, pack) && has_stopped_giving(policy, pack);
		charging |= is_witness(policy, pack) && pack->flow.ma >= CHARGING_FROM_MA;
		all_known &= (pack->present == 0 || is_witness(policy, pack)) &&
			     (!(unit->abilities & SMBC_CAN_REPORT_MAINS && charger_is_silent) ||
			      has_stopped_giving(policy, pack));
	}
	/* If every pack is idle, something else powers us; but a silent charger may be hiding one that is
	 * not. */
	return charging || (all_known && (stopped || !bays_lost_one_in_outage(policy))) ? POWER_MAINS
											: POWER_UNKNOWN;
}

static void note_change(struct policy *policy)
{
	enum power power = policy->source.power;

	policy->source.outage_seen |= power == POWER_BATTERY;
	/* A daemon that starts blind in an outage must still shut down for the lost contact. */
	if (power == POWER_UNKNOWN && policy->source.last_power == POWER_UNKNOWN && policy->ready &&
	    policy->mode == MODE_SERVICE && known(policy->saved->outage_since_us) &&
	    !policy->saved->mains_seen_last)
		power = POWER_BATTERY;
	if (power == POWER_UNKNOWN || power == policy->source.last_power)
		return;

	if (power == POWER_BATTERY)
		event_add(policy, EVENT_MAINS_LOST, NULL, "Mains is lost; running on battery");
	else if (policy->source.last_power == POWER_BATTERY)
		event_add(policy, EVENT_MAINS_RESTORED, NULL, "Mains is back");
	policy->source.last_power = power;
	policy->source.last_power_since_us = policy->now_us;
}

/* A current of the wrong sign is found out when the charge or the voltage first moves, so that is waited for.
 */
static bool outage_is_in_doubt(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->flow.backed || pack->flow.stands_still)
			return false;
	return policy->source.power == POWER_BATTERY && policy->source.doubted_us < LONGEST_DOUBT_US;
}

void source_sense(struct policy *policy)
{
	struct source *source = &policy->source;
	enum power power = ask_chargers(policy);
	enum power by_bus = power != POWER_UNKNOWN ? power
			    : policy->ready        ? ask_packs(policy)
						   : source->power;

	source->power = mains_pins_judge(policy, by_bus);
	note_change(policy);
	/* The wait adds up, or mains that flaps would begin it anew each time. */
	if (source->outage_in_doubt)
		source->doubted_us += policy->elapsed_us;
	else if (power_is_steady_mains(policy, LONGEST_DOUBT_US))
		source->doubted_us = 0;
	source->outage_in_doubt = policy->pins.tell_outage
					  ? policy->pins.await_gauges
					  : power == POWER_UNKNOWN && outage_is_in_doubt(policy);
}

/* Tells where the machine's power comes from. */
#include "policy/steps.h"

/* Other buses get this long to confirm or deny a loss, so that a hanging one delays nothing much. */
#define SECOND_OPINION_US (40 * USEC_PER_MS)

/* A PMM35 takes 4 s to switch back to mains. */
#define DRAINING_AFTER_US (10 * USEC_PER_SEC)
#define MIN_STABLE_MAINS_US (5 * USEC_PER_SEC)

bool power_input_is_open(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->report.input >= INPUT_MAYBE_OPEN || unit->draft.input_open_until_us)
			return true;
	return false;
}

static bool input_is_open_on_purpose(const struct policy *policy)
{
	const struct discharge *discharge = &policy->procedure.discharge;

	return discharge->phase != DISCHARGE_NONE && discharge->phase != DISCHARGE_OVER &&
	       policy->now_us < discharge->deadline_us;
}

bool power_comes_from_packs(const struct policy *policy)
{
	return policy->last_power == POWER_BATTERY || policy->draining || power_input_is_open(policy);
}

bool power_is_exposed(const struct policy *policy)
{
	return policy->last_power == POWER_BATTERY || policy->draining ||
	       (power_input_is_open(policy) && !input_is_open_on_purpose(policy));
}

bool power_is_steady_mains(const struct policy *policy, int64_t for_us)
{
	return policy->power == POWER_MAINS && !policy->draining &&
	       policy->now_us - policy->last_power_since_us >= for_us;
}

static int64_t vote_of(const struct policy *policy, const struct unit *unit)
{
	return unit_is_online(policy, unit) ? unit->report.mains.present : UNKNOWN;
}

static int64_t net_current_ma(const struct policy *policy)
{
	int64_t sum = UNKNOWN;

	FOREACH_PACK(policy, pack)
		if (known(pack->current_ma))
			sum = (known(sum) ? sum : 0) + pack->current_ma;
	return sum;
}

/*
 * Another supply has long outlasted the last loss, so that loss is no news. If its charger has fallen silent,
 * the packs must tell.
 */
static bool a_silent_charger_may_supply(const struct policy *policy)
{
	return policy->supplied_us >= policy->loss_us + MIN_STABLE_MAINS_US && known(net_current_ma(policy));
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
	if (loss_us > policy->loss_us) {
		policy->loss_us = loss_us;
		policy->loss_noticed_us = policy->now_us;
	}

	FOREACH_UNIT(policy, unit) {
		if (vote_of(policy, unit) != 1)
			continue;
		if (unit->report.mains.read_us >= loss_us) {
			confirmed = true;
			continue;
		}
		unit->draft.look_after_us = loss_us;
		awaited |= policy->now_us < policy->loss_noticed_us + SECOND_OPINION_US;
	}

	if (confirmed) {
		policy->supplied_us = policy->now_us;
		return POWER_MAINS;
	}
	if (!known(loss_us) || a_silent_charger_may_supply(policy))
		return POWER_UNKNOWN;
	policy_wake_at(policy, policy->loss_noticed_us + SECOND_OPINION_US);
	return awaited ? policy->power : POWER_BATTERY;
}

/* The last act waits longer before it believes this: there, a silent pack may only be about to switch off. */
static bool runs_without_packs(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack_ship_state(pack) < SHIP_SHIPPED || pack_is_valid(policy, pack))
			return false;
	return policy->pack_count > 0 && policy->mode != MODE_LAST_ACT;
}

/* The DISCHARGING bit is no help here: an idle pack sets it too. */
static enum power ask_packs(const struct policy *policy)
{
	int64_t current_ma = net_current_ma(policy);

	if (runs_without_packs(policy))
		return POWER_MAINS;
	if (!known(current_ma) || power_input_is_open(policy))
		return POWER_UNKNOWN;
	if (current_ma < DISCHARGING_BELOW_MA)
		return POWER_BATTERY;
	if (current_ma >= CHARGING_FROM_MA)
		return POWER_MAINS;

	/* If every pack is idle, something else powers us; but a charger that should tell may be hiding one.
	 */
	FOREACH_PACK(policy, pack)
		if (((pack->unit->abilities & SMBC_CAN_REPORT_MAINS) &&
		     !unit_is_online(policy, pack->unit)) ||
		    (pack->present != 0 && !known(pack->current_ma)))
			return POWER_UNKNOWN;
	return POWER_MAINS;
}

static void note_change(struct policy *policy)
{
	enum power power = policy->power;

	/* A daemon that starts blind in an outage must still shut down for the lost contact. */
	if (power == POWER_UNKNOWN && policy->last_power == POWER_UNKNOWN && policy->ready &&
	    policy->mode == MODE_SERVICE && known(policy->saved->outage_since_us))
		power = POWER_BATTERY;
	if (power == POWER_UNKNOWN || power == policy->last_power)
		return;

	if (power == POWER_BATTERY)
		event_add(policy, EVENT_MAINS_LOST, NULL, "Mains is lost; running on battery");
	else if (policy->last_power == POWER_BATTERY)
		event_add(policy, EVENT_MAINS_RESTORED, NULL, "Mains is back");
	policy->last_power = power;
	policy->last_power_since_us = policy->now_us;
}

static bool any_pack_could_drain(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->present != 0 && pack_ship_state(pack) != SHIP_SHIPPED)
			return true;
	return false;
}

static void track_draining(struct policy *policy)
{
	int64_t current_ma = net_current_ma(policy);

	if (policy->last_power == POWER_BATTERY || input_is_open_on_purpose(policy) ||
	    current_ma >= DISCHARGING_BELOW_MA || !any_pack_could_drain(policy)) {
		policy->draining_since_us = UNKNOWN;
		policy->draining = false;
		return;
	}
	/* Without readings it stays as it was. */
	FOREACH_PACK(policy, pack) {
		if (!pack->heard_now || !known_below(pack->current_ma, 0))
			continue;
		if (!known(policy->draining_since_us))
			policy->draining_since_us = pack->heard_us;
		policy->draining |= pack->heard_us - policy->draining_since_us >= DRAINING_AFTER_US;
	}
	if (!known(current_ma) && !policy->draining)
		policy->draining_since_us = UNKNOWN;
}

/* An outage outlasts a blink of mains, and a restart of the daemon. */
static void track_outage(struct policy *policy)
{
	struct saved *saved = policy->saved;
	int64_t stable_us = max64(policy->config->shutdown.confirm_us, MIN_STABLE_MAINS_US);

	if (policy->power == POWER_BATTERY && !known(saved->outage_since_us)) {
		saved->outage_since_us = policy->outage_saved_us = policy->now_us;
		saved->boot_changed = true;
	}
	/* The age of the runtime file tells the next process whether to believe it. */
	if (known(saved->outage_since_us) &&
	    policy->now_us - policy->outage_saved_us >= OUTAGE_MEMORY_US / 10) {
		policy->outage_saved_us = policy->now_us;
		saved->boot_changed = true;
	}
	if (policy->power != POWER_MAINS || !known(saved->outage_since_us))
		return;
	if (policy->now_us - policy->last_power_since_us < stable_us) {
		policy_wake_at(policy, policy->last_power_since_us + stable_us);
		return;
	}
	saved->outage_since_us = UNKNOWN;
	saved->boot_changed = true;
}

void power_track(struct policy *policy)
{
	enum power power = ask_chargers(policy);

	if (power == POWER_UNKNOWN)
		power = policy->ready ? ask_packs(policy) : policy->power;
	policy->power = power;
	note_change(policy);
	track_draining(policy);
	track_outage(policy);
}

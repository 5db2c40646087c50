/* Decides when the machine must go down. It acts on the state, never on a transition. */
#include <inttypes.h>
#include <stdarg.h>

#include "policy/steps.h"
#include "policy/words.h"

/* "Low" warns the host's software this far ahead of the limits. */
#define LOW_MARGIN_PERCENT 5
#define LOW_RUNTIME_FACTOR 2

/* Of its nominal voltage, about: 4.1 V for 3.6 V. */
#define FULL_CELL_PERCENT 114

/* Even a slow shutdown has stopped the daemon by then, so the order has come to nothing. */
#define ORDER_LIFETIME_US (10 * USEC_PER_MINUTE)

/* A floor that even a full cell would not clear was meant for another chemistry. */
bool floor_is_unfit(const struct policy *policy, const struct pack *pack)
{
	int64_t design_mv = reading(pack_sample(pack), SMBC_READING_DESIGN_VOLTAGE_MV);
	int64_t cells = reading(pack_sample(pack), SMBC_READING_CELL_COUNT);

	return cells > 0 && known_below(design_mv, cells * policy->config->shutdown.cell_voltage_below_mv *
							   100 / FULL_CELL_PERCENT);
}

static bool floor_guards(const struct policy *policy, const struct pack *pack)
{
	return policy->config->shutdown.cell_voltage_below_mv && known(pack->cell_mv) &&
	       !floor_is_unfit(policy, pack);
}

bool pack_is_at_floor(const struct policy *policy, const struct pack *pack, int64_t margin_mv)
{
	return floor_guards(policy, pack) &&
	       pack->cell_mv <= policy->config->shutdown.cell_voltage_below_mv + margin_mv;
}

static bool all_packs_at_floor(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->usable && !pack_is_at_floor(policy, pack, 0))
			return false;
	return policy->usable_packs > 0;
}

/* The charge and the runtime leave out a pack without a gauge, so they say nothing while it works alone. */
static bool an_ungauged_pack_carries_the_load(const struct policy *policy)
{
	const struct pack *fullest = fullest_pack(policy, NULL);

	if (!fullest || known(fullest->permille) || !floor_guards(policy, fullest))
		return false;
	FOREACH_PACK(policy, pack)
		if (pack->usable && known(pack->permille) &&
		    (pack->frozen || pack->current_ma < DISCHARGING_BELOW_MA))
			return false;
	return true;
}

static enum shutdown_trigger limit_reached(const struct policy *policy, int64_t runtime_us, bool early)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	int64_t percent = limits->charge_below_percent + (early ? LOW_MARGIN_PERCENT : 0);

	if (all_packs_at_floor(policy))
		return TRIGGER_VOLTAGE;
	if (an_ungauged_pack_carries_the_load(policy))
		return TRIGGER_NONE;
	if (limits->charge_below_percent && known_below(policy->permille, percent * 10))
		return TRIGGER_CHARGE;
	if (known_below(runtime_us, limits->runtime_below_us * (early ? LOW_RUNTIME_FACTOR : 1)))
		return TRIGGER_RUNTIME;
	return TRIGGER_NONE;
}

/*
 * Only the time between two readings that both show the condition counts, so one wrong reading confirms
 * nothing. The sum survives flapping mains, which would otherwise drain the packs a few seconds at a time.
 */
static bool confirm(const struct policy *policy, struct confirmation *confirmation, bool holds)
{
	if (!power_is_exposed(policy)) {
		confirmation->evidence_us = UNKNOWN;
		if (!known(policy->saved->outage_since_us))
			confirmation->held_us = 0;
		return false;
	}
	if (!holds) {
		*confirmation = (struct confirmation){ 0, UNKNOWN };
		return false;
	}
	/* Readings from before the outage say nothing of a pack under load. */
	if (policy->evidence_us < policy->last_power_since_us)
		return false;
	if (known(confirmation->evidence_us))
		confirmation->held_us += policy->evidence_us - confirmation->evidence_us;
	confirmation->evidence_us = policy->evidence_us;
	return confirmation->held_us >= policy->config->shutdown.confirm_us;
}

static enum shutdown_trigger timer_run_out(struct policy *policy)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	int64_t outage_us = policy->saved->outage_since_us;
	int64_t contact_us = max64(policy->contact_us, policy->last_power_since_us);

	if (!policy->ready || !power_is_exposed(policy))
		return TRIGGER_NONE;
	if (policy->usable_packs == 0 && known_below(policy->runtime_us, limits->runtime_below_us))
		return TRIGGER_RUNTIME;
	if (policy->last_power != POWER_BATTERY)
		return TRIGGER_NONE;

	if (limits->after_us && known(outage_us)) {
		if (policy->now_us >= outage_us + limits->after_us)
			return TRIGGER_TIME;
		policy_wake_at(policy, outage_us + limits->after_us);
	}
	if (limits->contact_lost_us) {
		if (policy->now_us >= contact_us + limits->contact_lost_us)
			return TRIGGER_CONTACT_LOST;
		policy_wake_at(policy, contact_us + limits->contact_lost_us);
	}
	return TRIGGER_NONE;
}

void shutdown_order(struct policy *policy, enum shutdown_trigger trigger, const char *format, ...)
{
	struct shutdown_record *record = &policy->saved->last_shutdown;
	const struct pack *fullest = fullest_pack(policy, NULL);
	struct event *event;
	va_list arguments;

	*record = (struct shutdown_record){
		.trigger = trigger,
		.wall_us = policy->wall_us,
		.charge_permille = policy->permille,
		.runtime_us = policy->runtime_us,
		.voltage_mv = fullest ? fullest->voltage_mv : UNKNOWN,
		.mains_was_flagged = policy->last_power == POWER_MAINS,
	};
	va_start(arguments, format);
	vsnprintf(record->message, sizeof(record->message), format, arguments);
	va_end(arguments);

	policy->saved->shutdown_ordered = policy->saved->changed = true;
	policy->ordered_us = policy->now_us;
	policy->reprieved_us = UNKNOWN;
	policy->wants_poweroff = true;
	event = event_add(policy, EVENT_SHUTDOWN_STARTED, NULL, "Shutting down: %s", record->message);
	SET_TEXT(event->name, "%s", shutdown_trigger_names[trigger]);
}

void shutdown_withdraw(struct policy *policy)
{
	/* Our own order came to nothing, so it is not why the machine will next have gone down. */
	if (known(policy->ordered_us))
		policy->saved->last_shutdown.trigger = TRIGGER_NONE;
	policy->saved->shutdown_ordered = policy->wants_poweroff = false;
	policy->saved->changed = true;
	policy->ordered_us = UNKNOWN;
}

static void order_for(struct policy *policy, enum shutdown_trigger trigger)
{
	const struct shutdown_config *limits = &policy->config->shutdown;

	switch (trigger) {
	case TRIGGER_CHARGE:
		shutdown_order(policy, trigger, "the charge is %s, below the limit of %" PRId64 "%%",
			       PERCENT(policy->permille), limits->charge_below_percent);
		break;
	case TRIGGER_RUNTIME:
		shutdown_order(policy, trigger, "the runtime left is %s%s, below the limit of %s",
			       DURATION(policy->runtime_us),
			       policy->usable_packs ? "" : " (counted down without readings)",
			       DURATION(limits->runtime_below_us));
		break;
	case TRIGGER_VOLTAGE:
		shutdown_order(policy, trigger, "the cells are at the voltage floor of %s",
			       QUANTITY(SMBC_UNIT_MV, limits->cell_voltage_below_mv));
		break;
	case TRIGGER_TIME:
		shutdown_order(policy, trigger, "on battery for the time limit of %s",
			       DURATION(limits->after_us));
		break;
	default:
		shutdown_order(policy, trigger,
			       "contact lost: on battery, and no usable pack has been heard for %s",
			       DURATION(limits->contact_lost_us));
	}
}

/* The order stands when mains returns, so that the last act reboots a machine that is already going down. */
static void follow_order(struct policy *policy, enum shutdown_trigger trigger)
{
	bool transport = policy->saved->last_shutdown.trigger == TRIGGER_TRANSPORT;
	bool safe = power_is_steady_mains(policy, 0) && !known(policy->saved->outage_since_us);

	if (!known(policy->ordered_us)) {
		/* A machine that is going down starts no daemon, so an inherited order proves little. */
		if (transport || safe || trigger != TRIGGER_NONE)
			shutdown_withdraw(policy);
		return;
	}
	if (transport) {
		policy->wants_poweroff = true;
		if (policy->now_us - policy->ordered_us >= ORDER_LIFETIME_US)
			shutdown_withdraw(policy);
		return;
	}

	/* The very last request may be the one that worked, so the lifetime begins when the requests end. */
	if (safe && !known(policy->reprieved_us))
		policy->reprieved_us = policy->now_us;
	policy->wants_poweroff =
		!known(policy->reprieved_us) && power_is_exposed(policy) && policy->config->shutdown.enabled;
	/* A new outage is judged on its own, and gets its own order. */
	if (known(policy->reprieved_us) &&
	    (trigger != TRIGGER_NONE || policy->now_us - policy->reprieved_us >= ORDER_LIFETIME_US))
		shutdown_withdraw(policy);
}

static void track_protection(struct policy *policy)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	bool has_trigger = limits->after_us || (limits->charge_below_percent && known(policy->permille)) ||
			   (limits->runtime_below_us && known(policy->energy_mwh));

	FOREACH_PACK(policy, pack)
		has_trigger |= pack->usable && floor_guards(policy, pack);
	policy->has_trigger = has_trigger;
	policy->protected = limits->enabled && has_trigger && !policy->cannot_power_off &&
			    policy->power != POWER_UNKNOWN && policy->usable_packs > 0 &&
			    limit_reached(policy, policy->expected_runtime_us, false) == TRIGGER_NONE;
	policy->not_protected = 0;
	if (!policy->protected)
		policy->not_protected =
			policy->cannot_power_off ? UNPROTECTED_CANNOT_POWER_OFF : UNPROTECTED_NO_PACK;
}

void shutdown_decide(struct policy *policy)
{
	bool sighted = policy->usable_packs > 0;
	enum shutdown_trigger limit =
		sighted ? limit_reached(policy, policy->runtime_us, false) : TRIGGER_NONE;
	bool near_limit = sighted && limit_reached(policy, policy->runtime_us, true) != TRIGGER_NONE;
	bool low = confirm(policy, &policy->low_confirmation, near_limit);
	enum shutdown_trigger trigger = limit;

	if (!confirm(policy, &policy->critical_confirmation, limit != TRIGGER_NONE))
		trigger = timer_run_out(policy);
	policy->critical = trigger != TRIGGER_NONE;

	/* Once low it stays so for the outage: a pack's readings recover a little when the load drops. */
	low = low || policy->critical || (policy->low && power_is_exposed(policy));
	if (low && !policy->low)
		event_add(policy, EVENT_BATTERY_LOW, NULL, "The battery is low: charge %s, runtime %s",
			  PERCENT(policy->permille), DURATION(policy->runtime_us));
	policy->low = low;
	track_protection(policy);

	if (policy->saved->shutdown_ordered)
		follow_order(policy, trigger);
	if (!policy->saved->shutdown_ordered && policy->critical && policy->config->shutdown.enabled)
		order_for(policy, trigger);
}

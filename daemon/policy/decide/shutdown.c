#include "policy/decide/shutdown.h"

#include <inttypes.h>
#include <stdarg.h>

#include "base/words.h"
#include "policy/policy.h"

/* "Low" warns the host's software this far ahead of the limits. */
#define LOW_MARGIN_PERMILLE 50
#define LOW_RUNTIME_FACTOR 2

/* Mains that has just come back needs no shutdown, though the packs give for some seconds more. */
#define MAINS_ALLOWANCE_US (SWITCH_BACK_US + USEC_PER_SEC)

/* How fast evidence leaks away: while the limit is not reached, and while it is but mains carries the load.
 */
#define ABOVE_LIMIT_LEAK_PERMILLE 250
#define ON_MAINS_LEAK_PERMILLE 2

/* systemd gives up on a hung shutdown after 30 minutes, so by then the order has come to nothing. */
#define ORDER_LIFETIME_US (35 * USEC_PER_MINUTE)
#define TRANSPORT_LIFETIME_US (10 * USEC_PER_MINUTE)

struct margin low_margin(const struct policy *policy)
{
	return (struct margin){ LOW_MARGIN_PERMILLE,
				policy->config->shutdown.runtime_below_us * (LOW_RUNTIME_FACTOR - 1) };
}

enum shutdown_trigger limit_within(const struct policy *policy, const struct stock *stock,
				   const struct margin *margin)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	int64_t permille =
		limits->charge_below_percent ? limits->charge_below_percent * 10 + margin->permille : 0;
	int64_t runtime_us = limits->runtime_below_us ? limits->runtime_below_us + margin->runtime_us : 0;
	bool gauges_low = !stock->ungauged_leads && known_below(stock->counted_permille, permille);

	if (stock->exhausted && !gauges_low)
		return stock->says_stop ? TRIGGER_PACK_ALARM : TRIGGER_VOLTAGE;
	if (stock->ungauged_leads)
		return TRIGGER_NONE;
	if (gauges_low)
		return stock->at_floor ? TRIGGER_VOLTAGE : TRIGGER_CHARGE;
	if (known_below(stock->permille, permille) || known_below(stock->runtime_us, runtime_us))
		return stock->permille < stock->counted_permille ? TRIGGER_VOLTAGE : TRIGGER_RUNTIME;
	return TRIGGER_NONE;
}

enum shutdown_trigger limit_reached(const struct policy *policy, const struct stock *stock)
{
	return limit_within(policy, stock, &(struct margin){ 0 });
}

/*
 * Only the time between two readings that both show the limit counts in full, so one wrong reading confirms
 * nothing. No good reading wipes the sum out either: mains that flaps, or a load that pulses, would otherwise
 * empty the packs a few seconds at a time.
 */
static bool weigh(const struct policy *policy, struct evidence *evidence, bool reached)
{
	const struct drain *drain = &policy->drain;
	int64_t read_us = policy->reserve.evidence_us;
	int64_t elapsed_us = evidence->weighed_us ? read_us - evidence->weighed_us : 0;
	int64_t confirm_us = policy->config->shutdown.confirm_us;
	/* An outage that may yet be taken back must not count towards a shutdown on mains. */
	int64_t most_us = policy->source.outage_in_doubt ? max64(confirm_us, evidence->held_us)
							 : confirm_us + 2 * MAINS_ALLOWANCE_US;
	bool on_battery = policy->source.last_power == POWER_BATTERY,
	     unasked = drain->carrying && !drain->on_purpose;
	/* Readings from before the outage say nothing of a pack under load. */
	bool shows = reached && unasked && (!on_battery || read_us >= policy->source.last_power_since_us);

	if (read_us != evidence->weighed_us && policy->ready) {
		int64_t leak_permille = !reached  ? ABOVE_LIMIT_LEAK_PERMILLE
					: unasked ? 0
						  : max64(drain->repay_permille, ON_MAINS_LEAK_PERMILLE);

		if (evidence->showed)
			evidence->held_us +=
				shows ? elapsed_us : min64(elapsed_us, min64(USEC_PER_SEC, confirm_us / 4));
		else
			evidence->held_us -= min64(elapsed_us, USEC_PER_HOUR) * leak_permille / 1000;
		evidence->held_us = max64(0, min64(evidence->held_us, most_us));
		evidence->weighed_us = read_us;
		evidence->showed = shows;
	}
	if (on_battery)
		return shows && evidence->held_us >= confirm_us && !policy->source.outage_in_doubt;
	return reached && (unasked || drain->draining) &&
	       evidence->held_us >= confirm_us + MAINS_ALLOWANCE_US;
}

/* Whether a time limit that is switched on has been reached at this age. If not, a step is due when it will
 * be. */
static bool has_run_out(struct policy *policy, int64_t limit_us, int64_t age_us)
{
	if (limit_us && age_us < limit_us)
		policy_wake_at(policy, policy->now_us + limit_us - age_us);
	return limit_us && age_us >= limit_us;
}

static enum shutdown_trigger timer_run_out(struct policy *policy)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	const struct source *source = &policy->source;
	int64_t outage_us = policy->saved->outage_since_us;

	if (!policy->ready)
		return TRIGGER_NONE;
	/* An outage that is only remembered may have ended while no daemon ran. */
	if (source->last_power == POWER_BATTERY && source->outage_seen && known(outage_us) &&
	    has_run_out(policy, grace_time_limit_us(policy), policy->now_us - outage_us))
		return TRIGGER_TIME;
	if (policy->drain.carrying && !policy->drain.on_purpose &&
	    has_run_out(policy, limits->contact_lost_us, policy->sight.blind_us))
		return TRIGGER_CONTACT_LOST;
	if (source->power == POWER_UNKNOWN && sight_has_witness(policy) &&
	    has_run_out(policy, limits->when_blind_us, policy->now_us - policy->sight.witnessed_us))
		return TRIGGER_CONTACT_LOST;
	return TRIGGER_NONE;
}

void shutdown_order(struct policy *policy, enum shutdown_trigger trigger, const char *format, ...)
{
	struct shutdown_record *record = &policy->saved->last_shutdown;
	const struct pack *fullest = fullest_pack(policy);
	struct event *event;
	va_list arguments;

	*record = (struct shutdown_record){
		.trigger = trigger,
		.wall_us = policy->wall_us,
		.charge_permille = policy->reserve.remaining.counted_permille,
		.runtime_us = policy->reserve.runtime_us,
		.voltage_mv = fullest ? fullest->voltage_mv : UNKNOWN,
		.mains_was_flagged = policy->source.last_power == POWER_MAINS,
	};
	va_start(arguments, format);
	vsnprintf(record->message, sizeof(record->message), format, arguments);
	va_end(arguments);

	policy->saved->shutdown_ordered = policy->saved->changed = true;
	policy->shutdown.ordered_us = policy->now_us;
	policy->shutdown.reprieved_us = UNKNOWN;
	policy->shutdown.wants_poweroff = true;
	policy->shutdown.sleeps = policy->inputs.sleeps;
	policy->shutdown.hibernates =
		policy->config->shutdown.action == ACTION_HIBERNATE && hibernation_is_safe(policy, trigger);
	event = event_add(policy, EVENT_SHUTDOWN_STARTED, NULL, "%s: %s",
			  policy->shutdown.hibernates ? "Hibernating" : "Shutting down", record->message);
	SET_TEXT(event->detail, "%s", policy->shutdown.hibernates ? "hibernate" : "poweroff");
	SET_TEXT(event->name, "%s", shutdown_trigger_names[trigger]);
}

void shutdown_withdraw(struct policy *policy)
{
	/* Our own order came to nothing, so it is not why the machine will next have gone down. */
	if (known(policy->shutdown.ordered_us))
		policy->saved->last_shutdown.trigger = TRIGGER_NONE;
	policy->saved->shutdown_ordered = policy->shutdown.wants_poweroff = policy->shutdown.hibernates =
		false;
	policy->saved->changed = true;
	policy->shutdown.ordered_us = policy->shutdown.reprieved_us = UNKNOWN;
}

/* The machine has hibernated and is back. The record stays, and what holds now is judged anew. */
static void note_resumed(struct policy *policy)
{
	policy->shutdown.ordered_us = UNKNOWN;
	policy->saved->last_shutdown.reported = true;
	shutdown_withdraw(policy);
	grace_end(policy);
}

static void order_for_limit(struct policy *policy, enum shutdown_trigger trigger)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	const struct stock *stock = &policy->reserve.remaining;
	const char *how = stock->packs ? "" : " (counted down without readings)";

	if (limit_reached(policy, stock) == TRIGGER_NONE)
		shutdown_order(policy, trigger,
			       "the grace has run out, and the packs are still close to a limit");
	else if (trigger == TRIGGER_CHARGE)
		shutdown_order(policy, trigger, "the charge is %s%s, below the limit of %" PRId64 "%%",
			       PERCENT(stock->permille), how, limits->charge_below_percent);
	else if (trigger == TRIGGER_RUNTIME)
		shutdown_order(policy, trigger, "the runtime left is %s%s, below the limit of %s",
			       DURATION(stock->runtime_us), how, DURATION(limits->runtime_below_us));
	else if (trigger == TRIGGER_PACK_ALARM)
		shutdown_order(policy, trigger, "every pack that carries the load says that it must stop");
	else if (stock->at_floor)
		shutdown_order(policy, trigger, "the cells are at the voltage floor of %s",
			       QUANTITY(SMBC_UNIT_MV, limits->cell_voltage_below_mv));
	else
		shutdown_order(policy, trigger, "the voltage shows that the cells are nearly empty");
}

static void order_for(struct policy *policy, enum shutdown_trigger trigger)
{
	const struct shutdown_config *limits = &policy->config->shutdown;

	if (trigger == TRIGGER_TIME)
		shutdown_order(policy, trigger, "on battery for the time limit of %s",
			       DURATION(limits->after_us));
	else if (trigger != TRIGGER_CONTACT_LOST)
		order_for_limit(policy, trigger);
	else if (policy->drain.carrying)
		shutdown_order(policy, trigger,
			       "contact lost: on battery, and no usable pack has been heard for %s",
			       DURATION(policy->sight.blind_us));
	else
		shutdown_order(policy, trigger,
			       "contact lost: nothing that could tell an outage has been read for %s",
			       DURATION(limits->when_blind_us));
}

bool shutdown_is_steadily_on_mains(const struct policy *policy)
{
	return power_is_steady_mains(policy, 0) && !policy->drain.carrying &&
	       !known(policy->saved->outage_since_us);
}

/* The order stands when the danger passes, so that the last act reboots a machine that is already going down.
 */
static void follow_order(struct policy *policy, struct shutdown *shutdown, enum shutdown_trigger trigger)
{
	bool inherited = !known(shutdown->ordered_us);
	bool safe = shutdown_is_steadily_on_mains(policy) ||
		    (shutdown->relief.from_limits && trigger == TRIGGER_NONE &&
		     policy->saved->last_shutdown.trigger != TRIGGER_TIME);

	if (policy->saved->last_shutdown.trigger == TRIGGER_TRANSPORT) {
		if (inherited || policy->now_us - shutdown->ordered_us >= TRANSPORT_LIFETIME_US)
			shutdown_withdraw(policy);
		return;
	}

	if (safe && shutdown->wants_poweroff)
		event_add(policy, EVENT_SHUTDOWN_CANCELLED, NULL,
			  "The shutdown is called off, unless the machine is already going down");
	/* The very last request may be the one that worked, so the lifetime begins when the requests end. */
	if ((safe || inherited) && !known(shutdown->reprieved_us))
		shutdown->reprieved_us = policy->now_us;
	shutdown->wants_poweroff = !known(shutdown->reprieved_us) && policy->config->shutdown.enabled;
	/* A new danger is judged on its own, and gets its own order. */
	if (known(shutdown->reprieved_us) &&
	    (trigger != TRIGGER_NONE || policy->now_us - shutdown->reprieved_us >= ORDER_LIFETIME_US))
		shutdown_withdraw(policy);
}

static bool a_pack_has_come(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->renewed && pack->usable)
			return true;
	return false;
}

/* When a pack goes, the readings of the others are not new, and need no confirming for a warning. */
static bool is_near_a_limit(struct policy *policy, struct shutdown *shutdown)
{
	struct margin margin = low_margin(policy);
	bool near = limit_within(policy, &policy->reserve.remaining, &margin) != TRIGGER_NONE;
	size_t packs = policy->reserve.stock.packs;
	bool one_has_gone = packs > 0 && packs < shutdown->packs;

	shutdown->packs = packs;
	return weigh(policy, &shutdown->of_low, near) || (near && one_has_gone && power_is_exposed(policy));
}

static void decide_low(struct policy *policy, struct shutdown *shutdown, bool at_limit)
{
	const struct stock *stock = &policy->reserve.remaining;
	bool exposed = power_is_exposed(policy);
	const char *why = NULL;

	if (is_near_a_limit(policy, shutdown) || at_limit)
		why = "The battery is low";
	else if (shutdown->critical)
		why = "A shutdown is due";
	else if (exposed && grace_time_limit_is_near(policy))
		why = "The time limit is near";
	if (why && !shutdown->low)
		event_add(policy, EVENT_BATTERY_LOW, NULL, "%s: charge %s, runtime %s", why,
			  PERCENT(stock->permille), DURATION(stock->runtime_us));
	/* Once low it stays so until there is relief: readings recover a little whenever the load drops. */
	shutdown->low =
		why || (shutdown->low && exposed && !shutdown->relief.from_low && !a_pack_has_come(policy));
}

void shutdown_decide(struct policy *policy)
{
	struct shutdown *shutdown = &policy->shutdown;
	enum shutdown_trigger trigger = limit_reached(policy, &policy->reserve.remaining);
	bool at_limit = weigh(policy, &shutdown->of_critical, trigger != TRIGGER_NONE);

	if (shutdown->hibernates && shutdown->sleeps != policy->inputs.sleeps)
		note_resumed(policy);
	relief_decide(policy);
	trigger = grace_delay(policy, at_limit ? trigger : TRIGGER_NONE);
	if (trigger == TRIGGER_NONE)
		trigger = timer_run_out(policy);
	shutdown->critical = trigger != TRIGGER_NONE;
	outage_remember(policy, &policy->saved->confirmed_us, shutdown->of_critical.held_us);
	decide_low(policy, shutdown, at_limit);

	if (policy->saved->shutdown_ordered)
		follow_order(policy, shutdown, trigger);
	if (!policy->saved->shutdown_ordered && shutdown->critical && policy->config->shutdown.enabled)
		order_for(policy, trigger);
	grace_announce(policy);
}

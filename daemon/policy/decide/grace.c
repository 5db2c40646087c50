#include "policy/decide/grace.h"

#include "policy/decide/swap.h"
#include "policy/policy.h"

/* No wait may use this last part of the reserve, which is the poweroff's. */
#define KEPT_RUNTIME_US (2 * USEC_PER_MINUTE)
#define KEPT_PERMILLE 20

/* The grace ends this much sooner, so that the hibernation after it is still affordable. */
#define HIBERNATION_SLACK_US (10 * USEC_PER_SEC)

#define LONGEST_NOTICE_US (2 * USEC_PER_MINUTE)

/* How long the poweroff could be put off. Only a reserve that nothing casts doubt on has time to spare. */
static int64_t spare_us(const struct policy *policy, const struct stock *fit)
{
	const struct config *config = policy->config;

	if (fit->exhausted || fit->runtime_us <= 0 || fit->permille <= 0 || !reserve_is_believed(policy))
		return 0;
	return fit->runtime_us - max64(KEPT_RUNTIME_US, fit->runtime_us / fit->permille * KEPT_PERMILLE) -
	       (config->nut.enabled ? config->nut.secondary_wait_us : 0);
}

bool hibernation_is_safe(const struct policy *policy, enum shutdown_trigger trigger)
{
	const struct stock *stock = &policy->reserve.remaining;

	/* A sleeping daemon could not close a power path, or lift a procedure's hold. */
	if (policy->procedure.kind != PROCEDURE_NONE)
		return false;
	FOREACH_PACK(policy, pack)
		if (shipping_is_under_way(pack))
			return false;
	/* Where nothing tells the runtime, the operator has sized the time limit for the action. */
	if (trigger == TRIGGER_TIME && !known(stock->runtime_us))
		return stock->packs > 0 && !stock->exhausted;
	return (trigger == TRIGGER_CHARGE || trigger == TRIGGER_RUNTIME || trigger == TRIGGER_TIME) &&
	       spare_us(policy, &policy->reserve.fit) >= HIBERNATION_PATIENCE_US;
}

int64_t grace_affordable_us(const struct policy *policy, const struct stock *stock)
{
	bool hibernates = policy->config->shutdown.action == ACTION_HIBERNATE;

	return spare_us(policy, stock) - (hibernates ? HIBERNATION_PATIENCE_US + HIBERNATION_SLACK_US : 0);
}

static int64_t affordable_us(const struct policy *policy)
{
	return grace_affordable_us(policy, &policy->reserve.fit);
}

static int64_t configured_us(const struct policy *policy)
{
	return policy->config->shutdown.enabled ? policy->config->shutdown.grace_us : 0;
}

/* The end is saved, so that no restart of the daemon begins the grace anew. */
static void end_by(struct policy *policy, int64_t until_us)
{
	struct saved *saved = policy->saved;

	if (known_below(saved->grace_until_us, until_us + 1))
		return;
	saved->grace_until_us = until_us;
	saved->boot_changed = true;
}

void grace_end(struct policy *policy)
{
	policy->saved->boot_changed |= known(policy->saved->grace_until_us);
	policy->saved->grace_until_us = UNKNOWN;
	policy->shutdown.grace.trigger = TRIGGER_NONE;
}

/* Mains or a fresh pack that came at the last moment gets the time to prove itself. */
static bool rescue_is_in_sight(const struct policy *policy, enum shutdown_trigger trigger)
{
	/* Packs still count as draining for a while after mains has taken the load back. */
	bool on_mains = !power_is_exposed(policy) || !policy->drain.carrying;

	if (trigger != TRIGGER_NONE)
		return on_mains && spare_us(policy, &policy->reserve.fit) > 0;
	return on_mains || !policy->ready || policy->shutdown.relief.clear_of_limits_us;
}

/* The first readings after a restart tell no runtime yet, which must not end a grace that has time left. */
static bool awaits_first_readings(struct policy *policy)
{
	int64_t until_us = policy->saved->grace_until_us;
	bool all_read = known(policy->load.mw) && !bays_await_first_pass(policy);

	if (all_read || !known(until_us) || policy->shutdown.grace.trigger != TRIGGER_NONE)
		return false;
	until_us = min64(until_us, policy->awake_since_us + FIRST_PASS_PATIENCE_US);
	policy_wake_at(policy, until_us);
	return policy->now_us < until_us;
}

enum shutdown_trigger grace_delay(struct policy *policy, enum shutdown_trigger trigger)
{
	struct shutdown *shutdown = &policy->shutdown;
	struct grace *grace = &shutdown->grace;
	bool at_the_end = trigger == TRIGGER_VOLTAGE || trigger == TRIGGER_PACK_ALARM;

	grace->left_us = UNKNOWN;
	if (!configured_us(policy) || shutdown_is_steadily_on_mains(policy) || shutdown->relief.from_limits)
		grace_end(policy);
	if (!configured_us(policy))
		return trigger;
	if (!at_the_end && awaits_first_readings(policy))
		return TRIGGER_NONE;
	if (trigger != TRIGGER_NONE)
		grace->trigger = trigger;
	if (grace->trigger == TRIGGER_NONE)
		return TRIGGER_NONE;

	end_by(policy, policy->now_us + (at_the_end || shutdown->wants_poweroff ? 0 : configured_us(policy)));
	grace->left_us =
		max64(0, min64(policy->saved->grace_until_us - policy->now_us, affordable_us(policy)));
	policy_wake_at(policy, policy->now_us + grace->left_us);
	if (grace->left_us > 0 || rescue_is_in_sight(policy, trigger))
		return TRIGGER_NONE;
	end_by(policy, policy->now_us);
	return grace->trigger;
}

int64_t grace_time_limit_us(const struct policy *policy)
{
	int64_t after_us = policy->config->shutdown.after_us;

	return after_us && configured_us(policy) > after_us && affordable_us(policy) > 0
		       ? configured_us(policy)
		       : after_us;
}

static int64_t time_left_us(const struct policy *policy)
{
	int64_t limit_us = grace_time_limit_us(policy), since_us = policy->saved->outage_since_us;

	return limit_us && policy->source.outage_seen && known(since_us)
		       ? max64(0, since_us + limit_us - policy->now_us)
		       : UNKNOWN;
}

bool grace_time_limit_is_near(struct policy *policy)
{
	int64_t left_us = time_left_us(policy);
	int64_t notice_us =
		max64(configured_us(policy), min64(policy->config->shutdown.after_us / 2, LONGEST_NOTICE_US));

	if (known(left_us))
		policy_wake_at(policy, policy->now_us + left_us - notice_us);
	return known_below(left_us, notice_us + 1);
}

void grace_announce(struct policy *policy)
{
	struct grace *grace = &policy->shutdown.grace;
	bool may_come = policy->config->shutdown.enabled && !policy->shutdown.wants_poweroff;
	bool pending = may_come && (known(grace->left_us) || grace_time_limit_is_near(policy));
	int64_t time_us = time_left_us(policy);
	bool by_grace = known(grace->left_us) && !known_below(time_us, grace->left_us);

	grace->shutdown_in_us = !may_come ? UNKNOWN : by_grace ? grace->left_us : time_us;
	if (pending && !grace->announced) {
		struct event *event = event_add(
			policy, EVENT_SHUTDOWN_PENDING, NULL, "Shutting down in %s, unless mains returns%s",
			DURATION(grace->shutdown_in_us),
			by_grace && swap_is_possible(policy) ? " or a fresh pack is put in" : "");

		SET_TEXT(event->name, "%s", shutdown_trigger_names[by_grace ? grace->trigger : TRIGGER_TIME]);
		event->shutdown_in_us = grace->shutdown_in_us;
	} else if (!pending && grace->announced && !policy->shutdown.wants_poweroff) {
		event_add(policy, EVENT_SHUTDOWN_CANCELLED, NULL, "The shutdown is called off");
	}
	grace->announced = pending;
}

#include "policy/decide/overdue.h"

#include "policy/policy.h"

/* A shutdown may use two thirds of what the limits leave. The rest is for the forced poweroff. */
#define SHARE_DIVISOR 3
#define LEAST_RUNTIME_US (30 * USEC_PER_SEC)
#define MOST_RUNTIME_US (60 * USEC_PER_SEC)
#define MOST_PERMILLE 30

/* An orderly shutdown is better for the data, so it gets its chance even with little left. */
#define PATIENCE_US (30 * USEC_PER_SEC)
#define PATIENCE_AT_THE_END_US (10 * USEC_PER_SEC)

/* One wrong reading forces nothing. */
#define CONFIRM_US (2 * USEC_PER_SEC)

static bool is_ordered_for_an_outage(const struct saved *saved)
{
	return saved->shutdown_ordered && saved->last_shutdown.trigger != TRIGGER_TRANSPORT;
}

bool overdue_is_possible(const struct policy *policy)
{
	if (policy->source.last_power != POWER_UNKNOWN)
		return power_is_exposed(policy) ||
		       (policy->source.power == POWER_UNKNOWN && policy->shutdown.critical);
	return known(policy->saved->outage_since_us) || is_ordered_for_an_outage(policy->saved);
}

/* The order may be that of an earlier process, and then only the time of day tells its age. */
static int64_t age_of_order_us(const struct policy *policy)
{
	int64_t wall_us = policy->saved->last_shutdown.wall_us;

	if (known(policy->shutdown.ordered_us))
		return policy->now_us - policy->shutdown.ordered_us;
	return known(wall_us) ? max64(0, policy->wall_us - wall_us) : 0;
}

/* Without mains some pack has the load. If none that answers does, their state says nothing of the time left.
 */
static const struct stock *stock_in_use(const struct policy *policy)
{
	static const struct stock unknown = { .permille = UNKNOWN, .runtime_us = UNKNOWN };
	const struct stock *stock = &policy->reserve.remaining;
	bool all_idle = stock->packs > 0 && !any_pack_gives(policy);

	FOREACH_PACK(policy, pack)
		all_idle &= !pack_is_valid(policy, pack) || (known(pack->flow.ma) && !pack->charge.frozen);
	return policy->source.power == POWER_BATTERY && all_idle && !bays_all_answer(policy) ? &unknown
											     : stock;
}

/*
 * The guard may get no readings, and has not seen the voltages that belied the gauges. Then it counts down
 * from what the packs held at the order.
 */
static int64_t runtime_left_us(const struct policy *policy)
{
	const struct stock *stock = stock_in_use(policy);
	const struct shutdown_record *record = &policy->saved->last_shutdown;
	int64_t counted_us;

	if (stock->ungauged_leads)
		return UNKNOWN;
	if (!is_ordered_for_an_outage(policy->saved) || !known(record->runtime_us))
		return stock->runtime_us;
	counted_us = max64(0, record->runtime_us - age_of_order_us(policy));
	if (!known(stock->runtime_us))
		return counted_us;
	return policy->mode == MODE_LAST_ACT && record->trigger == TRIGGER_VOLTAGE
		       ? min64(stock->runtime_us, counted_us)
		       : stock->runtime_us;
}

/* How long a shutdown may take in all, with the reserve as it is now. INT64_MAX if that sets no bound. */
static int64_t patience_us(const struct policy *policy)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	const struct stock *stock = stock_in_use(policy);
	int64_t runtime_us = runtime_left_us(policy);
	int64_t permille = stock->ungauged_leads ? UNKNOWN : stock->permille;
	bool watched = stock->packs > 0 && (known(permille) || stock->floor_guards);

	/* A countdown is too rough for what little is left by now. */
	FOREACH_PACK(policy, pack)
		watched &= !pack->charge.frozen;
	if (stock->at_floor || stock->says_stop || known_below(runtime_us, LEAST_RUNTIME_US))
		return PATIENCE_AT_THE_END_US;
	if (stock->exhausted ||
	    known_below(runtime_us, min64(limits->runtime_below_us / SHARE_DIVISOR, MOST_RUNTIME_US)) ||
	    known_below(permille, min64(limits->charge_below_percent * 10 / SHARE_DIVISOR, MOST_PERMILLE)))
		return PATIENCE_US;
	return watched ? INT64_MAX : max64(FORCE_AFTER_RETRIES * limits->retry_us, PATIENCE_US);
}

static void note_when_due(const struct policy *policy, struct overdue *overdue)
{
	const struct config *config = policy->config;
	int64_t wait_us = config->nut.enabled ? config->nut.secondary_wait_us : 0;

	/* Once the service has been stopped, the machine is going down for certain. */
	if (policy->mode == MODE_LAST_ACT) {
		if (!overdue->due_since_us)
			overdue->due_since_us =
				policy->now_us - (policy->saved->shutdown_ordered
							  ? max64(0, age_of_order_us(policy) - wait_us)
							  : 0);
	} else if (!policy->shutdown.low) {
		overdue->due_since_us = 0;
	} else if (policy->shutdown.critical && !overdue->due_since_us) {
		overdue->due_since_us = policy->now_us + wait_us;
	}
}

void overdue_decide(struct policy *policy)
{
	struct overdue *overdue = &policy->shutdown.overdue;
	int64_t allowed_us;

	note_when_due(policy, overdue);
	overdue->reached = false;
	if (!overdue->due_since_us || !policy->ready)
		return;

	allowed_us = patience_us(policy);
	if (allowed_us == INT64_MAX)
		overdue->short_since_us = 0;
	else if (!overdue->short_since_us)
		overdue->short_since_us = policy->now_us;

	overdue->reached = overdue->short_since_us && overdue_is_possible(policy) &&
			   policy->now_us - overdue->short_since_us >= CONFIRM_US &&
			   policy->now_us - overdue->due_since_us >= allowed_us;
}

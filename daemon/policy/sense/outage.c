/* Tells since when an outage has lasted. It outlasts a blink of mains, and a restart of the daemon. */
#include "policy/policy.h"

/* Packs that have lost less than half of what the load takes in the time were not carrying it throughout. */
static bool mains_came_unwatched(const struct policy *policy, const struct saved *saved)
{
	const struct stock *stock = &policy->reserve.stock;
	int64_t lost_permille = saved->outage_permille - stock->permille;
	int64_t due_permille = stock->runtime_us > 0
				       ? (policy->now_us - saved->outage_seen_us) / USEC_PER_SEC *
						 stock->permille / max64(stock->runtime_us / USEC_PER_SEC, 1)
				       : 0;

	return lost_permille + 1 < due_permille / 2;
}

static void follow_watch(struct policy *policy, struct saved *saved)
{
	int64_t permille = policy->reserve.stock.permille;

	if (policy->source.power != POWER_BATTERY || !known(permille) || !policy->ready ||
	    policy->mode > MODE_LEAVING)
		return;
	if (known(saved->outage_since_us) && known(saved->outage_permille) &&
	    known_below(saved->outage_seen_us, policy->awake_since_us) && mains_came_unwatched(policy, saved))
		saved->outage_since_us = UNKNOWN;
	saved->outage_seen_us = policy->now_us;
	saved->outage_permille = permille;
}

void outage_remember(struct policy *policy, int64_t *saved_us, int64_t sum_us)
{
	policy->saved->boot_changed |= sum_us > *saved_us || (sum_us == 0 && *saved_us > 0);
	*saved_us = sum_us;
}

/* A process that starts blind goes by this. */
static void note_last_sight(const struct policy *policy, struct saved *saved)
{
	bool on_mains = policy->source.power == POWER_MAINS && !power_comes_from_packs(policy);

	if (policy->source.power == POWER_UNKNOWN || !policy->ready || saved->mains_seen_last == on_mains ||
	    (on_mains && !known(saved->outage_since_us) && !saved->shutdown_ordered))
		return;
	saved->mains_seen_last = on_mains;
	saved->boot_changed = true;
}

void outage_sense(struct policy *policy)
{
	struct saved *saved = policy->saved;
	int64_t stable_us = max64(policy->config->shutdown.confirm_us, MIN_STABLE_MAINS_US);

	follow_watch(policy, saved);
	note_last_sight(policy, saved);
	if (policy->source.power == POWER_BATTERY && !known(saved->outage_since_us)) {
		saved->outage_since_us = policy->source.outage_saved_us = policy->now_us;
		saved->boot_changed = true;
	}
	/* The age of the runtime file tells the next process whether to believe it. */
	if (known(saved->outage_since_us) &&
	    policy->now_us - policy->source.outage_saved_us >= OUTAGE_MEMORY_US / 10) {
		policy->source.outage_saved_us = policy->now_us;
		saved->boot_changed = true;
	}
	if (policy->source.power != POWER_MAINS || !known(saved->outage_since_us))
		return;
	if (policy->now_us - policy->source.last_power_since_us < stable_us ||
	    (policy->drain.carrying && !policy->drain.on_purpose)) {
		policy_wake_at(policy, policy->source.last_power_since_us + stable_us);
		return;
	}
	saved->outage_since_us = UNKNOWN;
	saved->boot_changed = true;
}

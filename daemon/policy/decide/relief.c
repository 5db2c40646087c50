#include "policy/decide/relief.h"

#include "policy/policy.h"

/* Readings recover a little whenever the load drops, so they must clear a threshold by this much. */
#define CLEAR_PERMILLE 20
#define CLEAR_CELL_MV 100

#define CALM_US (10 * USEC_PER_SEC)

/* A peak that has come back will do so again, and must not put the shutdown off each time. */
#define CALM_AFTER_RELAPSE_US (2 * USEC_PER_MINUTE)

static bool is_clear(const struct policy *policy, struct margin margin)
{
	const struct stock *stock = &policy->reserve.stock;

	margin.permille += CLEAR_PERMILLE;
	margin.runtime_us += policy->config->shutdown.runtime_below_us / 2;
	return policy->ready && power_is_exposed(policy) && known(stock->permille) &&
	       !stock->ungauged_leads && stock->fullest->heard_us == stock->fullest->read_us &&
	       reserve_is_believed(policy) && !pack_is_at_floor(policy, stock->fullest, CLEAR_CELL_MV) &&
	       limit_within(policy, &policy->reserve.remaining, &margin) == TRIGGER_NONE;
}

static bool has_stayed(const struct policy *policy, int64_t *since_us, bool clear)
{
	const struct relief *relief = &policy->shutdown.relief;
	int64_t calm_us = relief->relapsed ? CALM_AFTER_RELAPSE_US : CALM_US;

	if (!clear)
		*since_us = 0;
	else if (!*since_us)
		*since_us = policy->now_us;
	if (relief->fresh_us && *since_us - relief->fresh_us < CALM_US)
		calm_us = GLITCH_US;
	return clear && policy->now_us - *since_us >= calm_us;
}

void relief_decide(struct policy *policy)
{
	struct relief *relief = &policy->shutdown.relief;

	FOREACH_PACK(policy, pack) {
		if (pack->renewed && pack->usable) {
			relief->fresh_us = policy->now_us;
			relief->passed = relief->relapsed = false;
		}
	}
	if (shutdown_is_steadily_on_mains(policy))
		relief->passed = relief->relapsed = false;
	relief->from_limits =
		has_stayed(policy, &relief->clear_of_limits_us, is_clear(policy, (struct margin){ 0 }));
	relief->from_low = has_stayed(policy, &relief->clear_of_low_us, is_clear(policy, low_margin(policy)));
	relief->relapsed |= relief->passed && !relief->clear_of_limits_us;
	relief->passed |= relief->from_limits && policy->shutdown.low;
}

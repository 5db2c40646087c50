#include "policy/decide/protection.h"

#include "policy/policy.h"

#define QUICKEST_SHUTDOWN_US (20 * USEC_PER_SEC)
#define LEAST_PERMILLE 50

const char *unprotected_name(uint32_t reason)
{
	static const char *const names[UNPROTECTED_COUNT] = {
		"no-charger",       "not-read",         "shipping", "shipping-in-doubt", "procedure-crashed",
		"test-failed",      "cannot-discharge", "no-pack",  "outage-unseen",     "shutdown-disabled",
		"cannot-power-off", "no-limit",         "overload", "low-reserve",       "input-open",
	};

	return names[__builtin_ctz(reason)];
}

static bool a_limit_can_act(const struct policy *policy, const struct stock *stock)
{
	const struct shutdown_config *limits = &policy->config->shutdown;

	return limits->after_us || stock->floor_guards ||
	       (limits->charge_below_percent && known(stock->permille)) ||
	       (limits->runtime_below_us && known(stock->energy_mwh));
}

/* From a limit being reached until the disks are safe, on the quickest of machines. */
static int64_t needed_us(const struct config *config)
{
	return config->shutdown.confirm_us + (config->nut.enabled ? config->nut.secondary_wait_us : 0) +
	       QUICKEST_SHUTDOWN_US;
}

/* How long an outage may go unnoticed. */
static int64_t notice_us(const struct policy *policy)
{
	const struct poll_config *poll = &policy->config->poll;

	FOREACH_UNIT(policy, unit)
		if (!(unit->abilities & SMBC_CAN_REPORT_MAINS) || unit->pins.spares_the_bus)
			return unit->pins.spares_the_bus ? poll->pinned_status_us : poll->status_us;
	return min64(poll->mains_us, poll->status_us);
}

/* Whatever the limits are set to, packs that are all but empty protect nothing. */
bool stock_has_reserve(const struct policy *policy, const struct stock *stock)
{
	if (stock->packs == 0 || limit_reached(policy, stock) != TRIGGER_NONE)
		return false;
	if (stock->ungauged_leads)
		return true;
	if (known(stock->runtime_us))
		return stock->runtime_us >= notice_us(policy) + needed_us(policy->config);
	/* Where the voltage has lowered the charge, that is only a generous bound. */
	return !known_below(stock->permille,
			    LEAST_PERMILLE * (stock->permille < stock->counted_permille ? 2 : 1));
}

static bool limits_leave_time(const struct policy *policy, const struct stock *stock)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	int64_t left_us;

	if (!known(stock->runtime_us) || stock->ungauged_leads)
		return true;
	left_us = max64(reserve_at_limits_us(policy, stock), stock->floor_guards ? PLUNGE_NOTICE_US : 0);
	if (limits->after_us)
		left_us = max64(left_us, stock->runtime_us - limits->after_us + limits->confirm_us);
	return left_us >= needed_us(policy->config);
}

/* One pack that is unfit takes nothing from the others, so its reasons count only if they are not enough. */
static uint32_t judge_packs(const struct policy *policy)
{
	const struct stock *fit = &policy->reserve.fit;
	uint32_t reasons = 0;

	if (stock_has_reserve(policy, fit))
		return a_limit_can_act(policy, fit) && limits_leave_time(policy, fit) ? 0
										      : UNPROTECTED_NO_LIMIT;

	FOREACH_PACK(policy, pack)
		reasons |= pack->unit->report.passes == 0 ? UNPROTECTED_NOT_READ : pack->fitness.unfit;
	if (fit->packs > 0 || reasons != UNPROTECTED_NO_PACK)
		reasons &= ~(uint32_t)UNPROTECTED_NO_PACK;
	return fit->packs > 0 ? reasons | UNPROTECTED_LOW_RESERVE : reasons;
}

uint32_t protection_judge(const struct policy *policy)
{
	uint32_t reasons;

	if (policy->unit_count == 0)
		return UNPROTECTED_NO_CHARGER;
	reasons = judge_packs(policy);
	if ((policy->source.power == POWER_UNKNOWN || mains_pins_could_miss_outage(policy)) &&
	    !(reasons & UNPROTECTED_NOT_READ))
		reasons |= UNPROTECTED_OUTAGE_UNSEEN;
	if (!policy->config->shutdown.enabled)
		reasons |= UNPROTECTED_SHUTDOWN_DISABLED;
	else if (policy->inputs.cannot_power_off || policy->mode >= MODE_ONCE)
		reasons |= UNPROTECTED_CANNOT_POWER_OFF;
	if (policy->drain.path_was_open && policy->drain.carrying && !policy->drain.on_purpose)
		reasons |= UNPROTECTED_INPUT_OPEN;
	return reasons;
}

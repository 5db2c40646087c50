/* Tells of the charge timers: their alerts, and when each is reset next. */
#include "base/words.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

/* NULL for the catalogue's, which names a verb that only some set-ups can carry out. */
static const char *remedy_for_timeout(const struct policy *policy, const struct pack *pack)
{
	return cto_reset_is_possible(policy, pack)
		       ? NULL
		       : "a short discharge clears that: unplug mains for a minute";
}

void charge_timer_alert(struct policy *policy)
{
	const struct cto_config *cto = &policy->config->cto;
	bool undocked = policy->config->usage == USAGE_PORTABLE && policy->source.last_power == POWER_BATTERY;

	FOREACH_PACK(policy, pack) {
		if (!pack->history || !pack->usable)
			continue;

		int64_t allowance_us = charge_timer_allowance_us(policy, pack);

		if (pack->timer.timed_out)
			ALERT(policy,
			      ("charge-timed-out", .pack = pack, .remedy = remedy_for_timeout(policy, pack)),
			      "The pack takes no charge, as after its charge timeout");
		else if (known(pack->timer.stalled_since_us) &&
			 policy->now_us - pack->timer.stalled_since_us >= STALLED_AFTER_US &&
			 !has_flag(pack_sample(pack), "charge-stalled") &&
			 !has_flag(pack_sample(pack), "input-too-low"))
			ALERT(policy, ("charge-stalled", .pack = pack),
			      "The pack is at %s and takes no charge", PERCENT(pack->charge.permille));

		if (cto->method == CTO_METHOD_OFF || !charge_timer_is_due(policy, pack) || undocked)
			continue;
		if (pack->history->reset_failed)
			ALERT(policy, ("cto-reset-failed", .pack = pack),
			      "The charge timer could not be reset, so charging ends early to spare it; run "
			      "from the battery alone for a minute%s",
			      policy->pack_count == 1 && cto->method != CTO_METHOD_SHIPPING
				      ? ", or set cto.method = \"shipping\""
				      : "");
		else if (pack->history->charged_us >= allowance_us + USEC_PER_HOUR ||
			 (pack->history->charged_us >= allowance_us && !cto_reset_is_possible(policy, pack)))
			ALERT(policy, ("cto-due", .pack = pack),
			      "The pack has charged for %s without a discharge, and may stop for good at %s",
			      DURATION(pack->history->charged_us), DURATION(charge_timer_timeout_us(pack)));
	}
}

/* When the next reset is, at the latest; UNKNOWN when only more charging can make it due. */
static int64_t next_reset_in_us(const struct policy *policy, const struct pack *pack)
{
	const struct cto_config *cto = &policy->config->cto;
	int64_t steady_us =
		(policy->source.power == POWER_MAINS ? policy->source.last_power_since_us : policy->now_us) +
		STEADY_MAINS_US;
	int64_t at_us = max64(steady_us, policy->reset_retry_us);

	if (!known(charge_timer_timeout_us(pack)) || cto->method == CTO_METHOD_OFF ||
	    !cto_reset_is_possible(policy, pack))
		return UNKNOWN;
	if (!charge_timer_is_due(policy, pack)) {
		if (!cto->every_us || !known(pack->history->reset_us))
			return UNKNOWN;
		at_us = max64(at_us, pack->history->reset_us + cto->every_us);
	}
	return max64(0, at_us - policy->now_us);
}

int64_t explain_next_reset(const struct policy *policy, const struct pack *pack, struct answer *next)
{
	const struct cto_config *cto = &policy->config->cto;
	int64_t in_us = next_reset_in_us(policy, pack);
	struct answer obstacle;

	if (!pack->history)
		reply(next, 0, "None: no smart pack answers here");
	else if (!known(charge_timer_timeout_us(pack)))
		reply(next, 0, "None: this pack is not known to have a charge timer");
	else if (cto->method == CTO_METHOD_OFF)
		reply(next, 0, "Never: cto.method is \"off\"");
	else if (!cto_reset_is_possible(policy, pack))
		reply(next, 0, "This set-up cannot reset it; an outage of a minute does");
	else if (policy->procedure.kind == PROCEDURE_CTO_RESET)
		reply(next, 0, "Running now");
	else if (charge_timer_is_due(policy, pack) && in_us > 0)
		reply(next, 0, "Due; in %s, if mains stays steady", DURATION(in_us));
	else if (charge_timer_is_due(policy, pack))
		reply(next, 0, "Due, but waiting: %s",
		      cto_reset_check(policy, false, &obstacle) < 0 ? obstacle.text : "it is about to start");
	else
		reply(next, 0, "After %s more of charging%s%s",
		      DURATION(max64(0, charge_timer_allowance_us(policy, pack) -
						charge_timer_used_us(policy, pack))),
		      known(in_us) ? ", or in " : "", known(in_us) ? DURATION(in_us) : "");
	return in_us;
}

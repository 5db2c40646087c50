/* Resets the charge timers: by a short discharge, or by shipping and waking one pack at a time. */
#include <errno.h>

#include "base/words.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

/* 3 mAh at 100 mA take 108 s. */
#define LONGEST_DISCHARGE_US (2 * USEC_PER_MINUTE)
#define NO_CURRENT_AFTER_US (10 * USEC_PER_SEC)
#define MAX_BACK_OFF_DAYS 30

static bool may_discharge(const struct policy *policy)
{
	return policy->config->cto.method != CTO_METHOD_SHIPPING && discharge_is_possible(policy);
}

static bool may_ship(const struct policy *policy, const struct pack *pack)
{
	const uint32_t needed = SMBC_CAN_SHIP | SMBC_CAN_INHIBIT;
	enum cto_method method = policy->config->cto.method;

	return (pack->unit->abilities & needed) == needed && method != CTO_METHOD_DISCHARGE &&
	       (policy->pack_count > 1 || method == CTO_METHOD_SHIPPING);
}

bool cto_reset_is_possible(const struct policy *policy, const struct pack *pack)
{
	return may_discharge(policy) || may_ship(policy, pack);
}

/* A pack that has timed out will never reach the usual charge. */
static int64_t min_permille(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->timer.timed_out && pack->usable)
			return 0;
	return policy->config->cto.min_charge_percent * 10;
}

static bool others_can_carry(const struct policy *policy, const struct pack *pack)
{
	const struct removal removal = {
		.pack = pack,
		/* With a single pack, the config has accepted that an outage meanwhile is not bridged. */
		.keeps_backup = policy->pack_count > 1,
		.min_permille =
			max64(min_permille(policy), policy->config->shutdown.charge_below_percent * 20),
	};
	struct answer ignored;

	return gate_check(policy, &removal, &ignored) != -EPERM;
}

static bool can_ship_now(const struct policy *policy, const struct pack *pack)
{
	/* Waking it would also wake a pack that the operator has shipped behind the same charger. */
	return may_ship(policy, pack) && pack->usable && !(pack->unit->holds & HOLD_SHIPPING) &&
	       power_is_steady_mains(policy, 0) && pack->unit->report.mains.present != 0 &&
	       pack->charge.permille >= min_permille(policy) && others_can_carry(policy, pack);
}

static bool is_wanted(const struct policy *policy, const struct pack *pack, bool by_operator)
{
	return pack->usable && pack->history && (by_operator || charge_timer_is_due(policy, pack));
}

int cto_reset_check(const struct policy *policy, bool by_operator, struct answer *answer)
{
	const struct pack *wanted = NULL;
	bool shippable = false;
	int r = procedure_check_idle(policy, answer);

	if (r < 0)
		return r;
	FOREACH_PACK(policy, pack) {
		if (!is_wanted(policy, pack, by_operator))
			continue;
		wanted = pack;
		shippable |= may_ship(policy, pack);
		if (!may_discharge(policy) && can_ship_now(policy, pack))
			return 0;
	}
	if (!wanted)
		return reply(answer, -EPERM,
			     "No usable smart pack is there to reset; see `chargectl status`");
	if (may_discharge(policy))
		return discharge_check(policy, min_permille(policy), false, answer);
	if (!shippable)
		return reply(answer, -EOPNOTSUPP,
			     "This set-up can neither run the load from the battery nor ship and wake %s "
			     "with this cto.method; unplug mains for a minute instead",
			     wanted->name);
	return reply(answer, -EPERM,
		     "A reset by shipping needs mains, %s of charge, and another pack that can carry the "
		     "load meanwhile",
		     PERCENT(min_permille(policy)));
}

int cto_reset_start(struct policy *policy, bool by_operator, struct answer *answer)
{
	int r = cto_reset_check(policy, by_operator, answer);

	if (r < 0)
		return r;
	FOREACH_PACK(policy, pack) {
		pack->chosen = is_wanted(policy, pack, by_operator);
		pack->shipment.failure = NULL;
	}
	procedure_start(policy, PROCEDURE_CTO_RESET, "Resetting the charge timer");
	if (may_discharge(policy))
		discharge_begin(policy, LONGEST_DISCHARGE_US, min_permille(policy), false);
	return reply(answer, 0, "Resetting the charge timer");
}

static struct pack *first_unreset(struct policy *policy)
{
	struct pack *first = NULL;

	FOREACH_PACK(policy, pack) {
		if (pack->chosen && pack->history && pack->history->reset_us > policy->procedure.started_us)
			pack->chosen = false;
		if (pack->chosen && !first)
			first = pack;
	}
	return first;
}

static void finish_aborted(struct policy *policy, const char *why)
{
	policy->reset_retry_us = policy->now_us + STEADY_MAINS_US;
	procedure_finish(policy, policy->procedure.cancelled ? RESULT_CANCELLED : RESULT_FAILED,
			 "The charge-timer reset stopped because %s", why);
}

static void finish_failed(struct policy *policy, const struct pack *first)
{
	const char *why = first->shipment.failure;
	int64_t days = min64(INT64_C(1) << min64(policy->reset_failures++, 5), MAX_BACK_OFF_DAYS);

	FOREACH_PACK(policy, pack)
		if (pack->chosen && pack->history)
			pack->history->reset_failed = true;
	policy->saved->changed = true;
	policy->reset_retry_us = policy->now_us + days * USEC_PER_DAY;
	if (!why)
		why = may_discharge(policy)
			      ? "it gave no current (a bypass diode, a fuller neighbour or too small a "
				"load), and could not be shipped instead"
			      : "no other pack could carry the load meanwhile";
	procedure_finish(policy, RESULT_FAILED, "The charge timer of %s was not reset: %s", first->name, why);
}

/* Returns whether a pack is on its way. */
static bool cycle_next_pack(struct policy *policy)
{
	struct procedure *procedure = &policy->procedure;

	/* Each pack has one turn, in the order of the bays. */
	for (struct pack *pack = procedure->cycling ? procedure->cycling + 1 : policy->packs;
	     pack < policy->packs + policy->pack_count; pack++) {
		if (!pack->chosen || !can_ship_now(policy, pack))
			continue;
		procedure->cycling = pack;
		shipping_begin(policy, pack, GOAL_CYCLE);
		SET_TEXT(procedure->step, "Shipping and waking %s", pack->name);
		return true;
	}
	return false;
}

static void step_shipping(struct policy *policy, const struct pack *unreset)
{
	struct procedure *procedure = &policy->procedure;
	struct pack *cycling = procedure->cycling;

	if (procedure->cancelled || policy->source.power == POWER_BATTERY) {
		finish_aborted(policy, procedure->cancelled ? "it was cancelled" : "mains was lost");
	} else if (cycling && shipping_is_under_way(cycling)) {
		if (cycling->shipment.goal != GOAL_NONE && !others_can_carry(policy, cycling))
			finish_aborted(policy, "no other pack can carry the load any more");
	} else if (!unreset) {
		policy->reset_failures = 0;
		procedure_finish(policy, RESULT_DONE, "The charge timer was reset by %s",
				 cycling ? "shipping" : "a short discharge");
	} else if (!policy->drain.carrying && !cycle_next_pack(policy)) {
		finish_failed(policy, unreset);
	}
}

void cto_reset_step(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;
	const struct pack *unreset = first_unreset(policy);

	if (discharge->phase != DISCHARGE_NONE && discharge->phase != DISCHARGE_OVER) {
		int64_t dry_us = policy->now_us - max64(discharge->flowed_us, discharge->phase_us);

		discharge_step(policy, !unreset || dry_us >= NO_CURRENT_AFTER_US);
		if (discharge->phase != DISCHARGE_OVER)
			return;
	}
	if (discharge->abort[0])
		finish_aborted(policy, discharge->abort);
	else
		step_shipping(policy, unreset);
}

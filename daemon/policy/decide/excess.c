#include "policy/decide/excess.h"

#include "policy/steps.h"

/* A request that has just fallen may take a minute to be broadcast. */
#define PATIENCE_US (70 * USEC_PER_SEC)
#define TOLERANCE_MA 200

static bool is_far_above(int64_t current_ma, int64_t asked_ma)
{
	return current_ma > asked_ma * 5 / 4 + TOLERANCE_MA;
}

/* The gauge measures with a resistor of its own, and so shows a sense_resistor that is not the board's. */
static void watch_current(const struct policy *policy, struct unit *unit)
{
	const struct pack *pack = unit->packs;
	struct excess *excess = &unit->excess;
	int64_t asked_ma = reading(pack_sample(pack), SMBC_READING_REQUESTED_CURRENT_MA);
	int64_t setpoint_ma = reading(unit->report.charger, SMBC_READING_SETPOINT_CURRENT_MA);

	if (pack->renewed ||
	    (excess->stale_setpoint && known(setpoint_ma) && known(asked_ma) && setpoint_ma <= asked_ma))
		*excess = (struct excess){ 0 };
	/* The hold ends the current, so the lack of current never ends the hold. */
	if (excess->stopped || !pack->heard_now)
		return;
	/* A request for no current at all is left to pack_alarm.c. */
	if (asked_ma <= 0 || !is_far_above(pack->current_ma, asked_ma) || pack->flow.stands_still ||
	    policy->source.power != POWER_MAINS) {
		excess->since_us = 0;
		return;
	}
	if (!excess->since_us)
		excess->since_us = pack->heard_us;
	if (pack->heard_us - excess->since_us >= PATIENCE_US)
		*excess = (struct excess){ .stopped = true,
					   .stale_setpoint = is_far_above(setpoint_ma, asked_ma),
					   .taken_ma = pack->current_ma,
					   .asked_ma = asked_ma };
}

/* A sleeping pack broadcasts nothing, and its wake-up charge is ours, and scaled rightly. */
static bool may_get_wake_up_charge(const struct policy *policy, const struct unit *unit)
{
	int64_t until_us = unit->relay.wake_until_us;

	return policy->mode == MODE_SERVICE &&
	       reading(pack_sample(unit->packs), SMBC_READING_ANSWERING) == 0 &&
	       (until_us == 0 || policy->now_us < until_us);
}

static bool is_misscaled(const struct unit *unit)
{
	return smbc_charger_broadcast_percent(unit->profile) > 100;
}

bool excess_lasts(const struct unit *unit)
{
	return unit->excess.stopped || is_misscaled(unit);
}

void excess_hold(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		if (unit->abilities & (SMBC_CAN_RELAY | SMBC_CAN_FOLLOW_BROADCASTS))
			watch_current(policy, unit);
		/* The gauge goes on broadcasting when the daemon has gone, so this hold is left behind. */
		set_hold(unit, HOLD_EXCESS,
			 !unit->retiring && (unit->excess.stopped ||
					     (is_misscaled(unit) && !may_get_wake_up_charge(policy, unit))));
	}
}

void excess_alert(struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->excess.stopped)
			ALERT(policy,
			      ("current-doubled", .unit = unit,
			       .remedy =
				       unit->excess.stale_setpoint
					       ? "its setpoint does not follow the request, so check the bus "
						 "and the gauge's broadcasts"
					       : "correct sense_resistor, or run `chargectl charge resume` "
						 "to "
						 "try again"),
			      "The pack took %s although it asked for %s, so charging is held",
			      QUANTITY(SMBC_UNIT_MA, unit->excess.taken_ma),
			      QUANTITY(SMBC_UNIT_MA, unit->excess.asked_ma));
}

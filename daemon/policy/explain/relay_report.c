/* Alerts and reasons for chargers that are driven by the host, or by their pack's broadcasts. */
#include "base/words.h"
#include "policy/steps.h"

/* Gauges broadcast every 10 s to 60 s. */
#define BROADCAST_PATIENCE_US (70 * USEC_PER_SEC)
#define OVERRIDE_SHOWN_US (5 * USEC_PER_MINUTE)
#define TAKEOVER_US (15 * USEC_PER_SEC)
#define VOLTAGE_TOLERANCE_MV 16
#define CURRENT_TOLERANCE_MA 200

static bool differ(int64_t setpoint, int64_t requested, int64_t tolerance)
{
	return known(setpoint) && known(requested) && llabs(setpoint - requested) >= tolerance;
}

static void alert_on_broadcasts(struct policy *policy, struct unit *unit)
{
	const struct smbc_sample *battery = pack_sample(unit->packs);
	int64_t requested_ma = reading(battery, SMBC_READING_REQUESTED_CURRENT_MA);
	int64_t requested_mv = reading(battery, SMBC_READING_REQUESTED_VOLTAGE_MV);
	int64_t setpoint_ma = reading(unit->report.charger, SMBC_READING_SETPOINT_CURRENT_MA);
	int64_t setpoint_mv = reading(unit->report.charger, SMBC_READING_SETPOINT_VOLTAGE_MV);
	bool switched_off = unit->packs->usable && reading(battery, SMBC_READING_BROADCASTING) == 0;

	if (switched_off)
		ALERT(policy, ("broadcasts-missing", .unit = unit, .delay_us = GLITCH_US),
		      "The pack's BatteryMode has its broadcasts off, so nothing tells the charger to "
		      "charge");
	else if (broadcasts_are_missing(unit))
		ALERT(policy, ("broadcasts-missing", .unit = unit, .delay_us = BROADCAST_PATIENCE_US),
		      "The pack asks for %s, but no broadcast reaches the charger",
		      QUANTITY(SMBC_UNIT_MA, requested_ma));
	else if (broadcasts_can_be_judged(unit) &&
		 (differ(setpoint_ma, requested_ma, smbc_charger_current_step_ma(unit->profile)) ||
		  (setpoint_ma > 0 && differ(setpoint_mv, requested_mv, VOLTAGE_TOLERANCE_MV))))
		ALERT(policy, ("setpoints-differ", .unit = unit, .delay_us = BROADCAST_PATIENCE_US),
		      "The charger is set to %s and %s, but the pack asks for %s and %s",
		      QUANTITY(SMBC_UNIT_MV, setpoint_mv), QUANTITY(SMBC_UNIT_MA, setpoint_ma),
		      QUANTITY(SMBC_UNIT_MV, requested_mv), QUANTITY(SMBC_UNIT_MA, requested_ma));
}

/* The blocks that the pack's own state does not explain. */
static const struct explanation {
	const char *cause;
	struct alert_topic topic;
} explanations[] = {
	[BLOCK_STALE] = { "the pack's request is stale", { .id = "request-stale" } },
	[BLOCK_IMPLAUSIBLE] = { "the pack's request is implausible, unreadable or without a limit",
				{ .id = "request-implausible" } },
	[BLOCK_CONTENDED] = { "the pack's broadcasts or the charger's polling are still on",
			      { .id = "relay-blocked", .delay_us = TAKEOVER_US } },
	[BLOCK_TOO_COLD] = { "the pack is colder than its zones allow",
			     { .id = "outside-zones", .severity = SMBC_SEVERITY_INFO, .remedy = "warm it" } },
	[BLOCK_TOO_HOT] = { "the pack is hotter than its zones allow", { .id = "outside-zones" } },
	[BLOCK_LIMIT_UNKNOWN] = { "a limit needs the pack's temperature or cell count, which is unknown",
				  { .id = "limit-unknown" } },
	[BLOCK_BELOW_STEP] = { "the current that is asked for and allowed is below the charger's smallest "
			       "step",
			       { .id = "current-below-step" } },
};

static const struct explanation *explanation_of(const struct unit *unit)
{
	enum relay_block block = unit->relay.block;

	return (size_t)block < ARRAY_SIZE(explanations) && explanations[block].cause ? &explanations[block]
										     : NULL;
}

static void alert_on_relay(struct policy *policy, struct unit *unit)
{
	const struct explanation *why = explanation_of(unit);
	int64_t overridden_us = unit->report.overridden_us;

	if (why) {
		struct alert_topic topic = why->topic;

		topic.unit = unit;
		topic.delay_us = max64(topic.delay_us, GLITCH_US);
		alert_state(policy, &topic, "No charge is relayed because %s", why->cause);
	}
	if (overridden_us && policy->now_us - overridden_us < OVERRIDE_SHOWN_US)
		ALERT(policy, ("relay-overridden", .unit = unit),
		      "Another master raises the charger's setpoints, so the configured limits do not hold");
}

/* The gauge measures with a resistor of its own, and so shows a sense_resistor that is not the board's. */
static void alert_on_excess(struct policy *policy, struct unit *unit)
{
	int64_t setpoint_ma = reading(unit->report.charger, SMBC_READING_SETPOINT_CURRENT_MA);
	int64_t current_ma = unit->packs->current_ma;

	if (setpoint_ma > 0 && current_ma > setpoint_ma * 3 / 2 + CURRENT_TOLERANCE_MA)
		ALERT(policy, ("current-doubled", .unit = unit, .delay_us = TAKEOVER_US),
		      "The pack takes %s, but the charger is set to %s, so no current limit holds",
		      QUANTITY(SMBC_UNIT_MA, current_ma), QUANTITY(SMBC_UNIT_MA, setpoint_ma));
}

void relay_alert(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		if (!unit_is_online(policy, unit))
			continue;
		if (unit->abilities & SMBC_CAN_RELAY)
			alert_on_relay(policy, unit);
		else if (unit->abilities & SMBC_CAN_FOLLOW_BROADCASTS)
			alert_on_broadcasts(policy, unit);
		if (unit->abilities & (SMBC_CAN_RELAY | SMBC_CAN_FOLLOW_BROADCASTS))
			alert_on_excess(policy, unit);
	}
}

struct reason relay_explain_stop(const struct unit *unit)
{
	if (explanation_of(unit))
		return REASON(explanation_of(unit)->topic.id, explanation_of(unit)->cause);
	if (unit->abilities & SMBC_CAN_FOLLOW_BROADCASTS && broadcasts_are_missing(unit))
		return REASON("broadcasts-missing", "no broadcast of the pack has reached the charger");
	if (unit->relay.block == BLOCK_NONE && unit->abilities & SMBC_CAN_RELAY &&
	    relay_withholds_charge(unit))
		return REASON("voltage-limit", "the pack has reached the configured voltage");
	return NO_REASON;
}

const char *relay_explain_limit(const struct unit *unit)
{
	const struct relay *relay = &unit->relay;
	int64_t requested_ma = reading(pack_sample(unit->packs), SMBC_READING_REQUESTED_CURRENT_MA);

	if (unit->desired.relay.action != RELAY_PASS)
		return NULL;
	if (relay_withholds_charge(unit))
		return relay->voltage.source;
	return relay->current.value < requested_ma ? relay->current.source : NULL;
}

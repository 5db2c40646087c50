#include "policy/explain/charging.h"

#include <ctype.h>
#include <string.h>

#include "base/words.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

/* Some chargers tell what they do to a pack that has no gauge. */
static const char *state_by_flags(const struct smbc_sample *battery)
{
	if (has_flag(battery, "constant-current") || has_flag(battery, "constant-voltage"))
		return "charging";
	return has_flag(battery, "charge-done") ? "full" : "unknown";
}

const char *explain_pack_state(const struct policy *policy, const struct pack *pack)
{
	if (pack->present == 0)
		return "absent";
	if (pack_ship_state(pack) != SHIP_NONE &&
	    (pack_ship_state(pack) != SHIP_PENDING || pack->silent_reads > 0))
		return "shipping";
	if (pack->failed)
		return "failed";
	if (!pack_is_valid(policy, pack))
		return "unknown";
	if (!known(pack->flow.ma) || (!known(pack->told_ma) && pack->flow.ma == 0))
		return policy->source.power == POWER_BATTERY ? "discharging"
							     : state_by_flags(pack_sample(pack));
	if (pack->flow.ma >= CHARGING_FROM_MA)
		return "charging";
	if (pack->flow.giving)
		return "discharging";
	return has_status(pack_sample(pack), SMBC_BATTERY_FULLY_CHARGED) ? "full" : "idle";
}

/* The setting's value as text, or NULL when it is off or unknown. */
static const char *level(const struct unit *unit, const char *name, char *buffer)
{
	int index = wanted_index(unit, name);
	const struct setting_report *report = index < 0 ? NULL : &unit->report.settings[index];

	if (!report || !report->actual_known || report->actual.unit == SMBC_UNIT_OFF)
		return NULL;
	return smbc_setting_format(unit->settings[index].setting, &report->actual, buffer,
				   SMBC_QUANTITY_TEXT_SIZE);
}

static const char *explain_hold(const struct unit *unit)
{
	if (unit->holds & HOLD_SHIPPING)
		return "the pack is in shipping mode until `chargectl wake`";
	if ((unit->holds & HOLD_PROCEDURE) && unit->packs[0].shipment.goal == GOAL_NONE)
		return "a half-minute pause makes sure that no shipping command is still pending";
	if (unit->holds & HOLD_PROCEDURE)
		return "the pack is entering shipping mode";
	if (unit->holds & HOLD_OPERATOR)
		return "stopped by the operator until `chargectl charge resume`";
	if (unit->holds & HOLD_BALANCE)
		return "held for balance until the other packs catch up";
	if (unit->holds & HOLD_CHARGE_TIMER)
		return "held to spare the pack's charge timer, which could not be reset";
	/* A failure or a timeout is the reason for the alarm, and so the better one to give. */
	if (unit->holds & HOLD_ALARM && !unit->packs[0].failed && !unit->packs[0].timer.timed_out)
		return unit->pack_alarm.cause;
	return NULL;
}

static const char *worst_fault(const struct smbc_sample *sample)
{
	const struct smbc_flag *flag, *worst = NULL;

	for (size_t i = 0; (flag = smbc_sample_flag_at(sample, i)); i++)
		if (flag->severity >= SMBC_SEVERITY_WARNING && (!worst || flag->severity > worst->severity))
			worst = flag;
	return worst ? worst->message : NULL;
}

static const char *explain_outside(const struct policy *policy, const struct unit *unit,
				   const struct pack *pack)
{
	if (unit->report.mains.present == 0 || policy->source.power == POWER_BATTERY)
		return "there is no mains";
	if (unit->desired.input_open_until_us)
		return policy->procedure.kind == PROCEDURE_SELF_TEST
			       ? "a self-test is running the load from the battery"
			       : "the pack's charge timer is being reset";
	if (pack_ship_state(pack) == SHIP_WAKING)
		return "the pack is waking from shipping mode";
	if (unit->desired.relay.action == RELAY_WAKE)
		return "no pack answers, so a small wake-up charge is offered for a few minutes";
	if (pack->present == 0)
		return "no pack is inserted";
	return explain_hold(unit);
}

static const char *explain_pack(const struct policy *policy, const struct pack *pack)
{
	const char *fault = worst_fault(pack->unit->report.charger);

	if (!pack_is_valid(policy, pack))
		return fault ? fault : "the pack does not answer";
	if (pack->failed)
		return "the pack has failed";
	if (relay_explain_stop(pack->unit))
		return relay_explain_stop(pack->unit);
	if (pack->timer.timed_out)
		return "the pack's charge timer has run out";
	if (has_status(pack_sample(pack), SMBC_BATTERY_FULLY_CHARGED))
		return "the pack is full";
	if (fault)
		return fault;
	if (has_status(pack_sample(pack), SMBC_BATTERY_OVER_TEMPERATURE))
		return "the pack is too hot";
	if (reading(pack_sample(pack), SMBC_READING_REQUESTED_CURRENT_MA) == 0)
		return "the pack asks for no current";
	if (pack->unit->relay.block == BLOCK_ALARM)
		return "the pack has raised an alarm";
	if (known_below(pack->current_ma, DISCHARGING_BELOW_MA))
		return "the pack is carrying the load";
	return "the charger gives no current just now";
}

/* The pack that tells most about its charger. */
static const struct pack *telling_pack(const struct unit *unit)
{
	const struct pack *best = &unit->packs[0];

	for (const struct pack *pack = best + 1; pack < unit->packs + unit->bays; pack++)
		if (pack->present == 1 && (best->present != 1 || pack->current_ma > best->current_ma))
			best = pack;
	return best;
}

static void explain_current(const struct unit *unit, const struct pack *pack, char *buffer, size_t size)
{
	const char *limit = level(unit, "charge_limit", WORDS_BUFFER);
	const char *current = QUANTITY(SMBC_UNIT_MA, pack->current_ma / 10 * 10);
	const char *bound = relay_explain_limit(unit);

	if (bound)
		snprintf(buffer, size, "Charging at %s, limited by %s.", current, bound);
	else if (limit)
		snprintf(buffer, size, "Charging at %s, up to the charge limit of %s.", current, limit);
	else
		snprintf(buffer, size, "Charging at %s%s.", current,
			 known(unit->saved->full_until_us) ? ", to full this once" : "");
}

/* A fault's message is made of whole sentences. */
static void explain_stop(const char *cause, char *buffer, size_t size)
{
	snprintf(buffer, size, "Not charging: %c%s%s", tolower((unsigned char)cause[0]), cause + 1,
		 cause[strlen(cause) - 1] == '.' ? "" : ".");
}

void explain_charging(const struct policy *policy, const struct unit *unit, char *buffer, size_t size)
{
	const struct pack *pack = telling_pack(unit);
	const char *outside = explain_outside(policy, unit, pack);
	const char *limit = level(unit, "charge_limit", WORDS_BUFFER);
	const char *recharge = level(unit, "recharge_below", WORDS_BUFFER);
	bool at_limit = limit && charge_limit_is_reached(pack, "charge_limit");
	bool above_threshold = recharge && charge_limit_is_reached(pack, "recharge_below");

	if (!unit_is_online(policy, unit))
		snprintf(buffer, size, "Unknown: the charger %s.",
			 unit->report.passes ? "cannot be reached" : "has not been read yet");
	else if (outside)
		snprintf(buffer, size, "Not charging: %s.", outside);
	else if (pack->current_ma >= CHARGING_FROM_MA && !unit->holds && unit->relay.block == BLOCK_NONE)
		explain_current(unit, pack, buffer, size);
	else if (limit && recharge && (at_limit || above_threshold))
		snprintf(buffer, size,
			 "Not charging: held at the charge limit of %s until the pack is below %s.", limit,
			 recharge);
	else if (at_limit)
		snprintf(buffer, size, "Not charging: held at the charge limit of %s.", limit);
	else if (above_threshold)
		snprintf(buffer, size, "Not charging: it starts again below %s (recharge_below).", recharge);
	else if (pack_is_valid(policy, pack) && !known(pack->current_ma) &&
		 !worst_fault(unit->report.charger))
		snprintf(buffer, size, "Charging is allowed, but the pack's current is unknown.");
	else
		explain_stop(explain_pack(policy, pack), buffer, size);
}

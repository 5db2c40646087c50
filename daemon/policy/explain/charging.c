#include "policy/explain/charging.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "base/words.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"
#include "util/text.h"

/* The driver's words for why this pack gets no charge to speak of; else NULL. */
static const char *stall_of(const struct pack *pack)
{
	const struct smbc_flag *flag;

	for (size_t i = 0; (flag = smbc_sample_flag_at(pack_sample(pack), i)); i++)
		if (strcmp(flag->id, "charge-stalled") == 0 ||
		    (strcmp(flag->id, "input-too-low") == 0 && pack->current_ma < CHARGING_FROM_MA &&
		     !has_flag(pack_sample(pack), "constant-current")))
			return flag->message;
	return NULL;
}

/* Some chargers tell what they do to a pack that has no gauge. */
static const char *state_by_flags(const struct pack *pack)
{
	const struct smbc_sample *battery = pack_sample(pack);

	if (pack->unit->pins.signs & (SMBC_SIGN_CHARGING | SMBC_SIGN_NOT_CHARGING))
		return pack->unit->pins.signs & SMBC_SIGN_CHARGING ? "charging" : "idle";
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
	if (stall_of(pack) && !pack->flow.giving)
		return "idle";
	if (!known(pack->flow.ma) || (!known(pack->told_ma) && pack->flow.ma == 0))
		return policy->source.power == POWER_BATTERY ? "discharging" : state_by_flags(pack);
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

static struct reason explain_hold(const struct unit *unit)
{
	if (unit->holds & HOLD_SHIPPING)
		return REASON("shipping", "the pack is in shipping mode until `chargectl wake`");
	if ((unit->holds & HOLD_PROCEDURE) && unit->packs[0].shipment.goal == GOAL_NONE)
		return REASON("shipping-check",
			      "a half-minute pause makes sure that no shipping command is still pending");
	if (unit->holds & HOLD_PROCEDURE)
		return REASON("entering-shipping", "the pack is entering shipping mode");
	if (unit->holds & HOLD_OPERATOR)
		return REASON("operator", "stopped by the operator until `chargectl charge resume`");
	if (unit->holds & HOLD_EXCESS)
		return REASON("current-doubled",
			      "held because the charger would give far more current than the pack asks for");
	if (unit->holds & HOLD_TRANSPORT)
		return REASON("transport", "kept low for transport until `chargectl charge resume`, a reboot "
					   "or a day has passed");
	if (unit->holds & HOLD_TEST)
		return REASON("self-test", "a self-test measures the pack from rest");
	if (unit->holds & HOLD_BALANCE)
		return REASON("balance", "held for balance until the other packs catch up");
	if (unit->holds & HOLD_CHARGE_TIMER)
		return REASON("charge-timer",
			      "held to spare the pack's charge timer, which could not be reset");
	/* A failure or a timeout is the reason for the alarm, and so the better one to give. */
	if (unit->holds & HOLD_ALARM && !unit->packs[0].failed && !unit->packs[0].timer.timed_out)
		return REASON("alarm", unit->pack_alarm.cause);
	return NO_REASON;
}

static const char *worst_fault(const struct smbc_sample *sample)
{
	const struct smbc_flag *flag, *worst = NULL;

	for (size_t i = 0; (flag = smbc_sample_flag_at(sample, i)); i++)
		if (flag->severity >= SMBC_SEVERITY_WARNING && (!worst || flag->severity > worst->severity))
			worst = flag;
	return worst ? worst->message : NULL;
}

static struct reason explain_outside(const struct policy *policy, const struct unit *unit,
				     const struct pack *pack)
{
	if ((unit->report.mains.present == 0 && !unit->pins.flag_outvoted) ||
	    policy->source.power == POWER_BATTERY)
		return REASON("no-mains", "there is no mains");
	if (unit->desired.input_open_until_us && policy->procedure.kind == PROCEDURE_UNPLUG)
		return REASON("unplug", "the packs have the load, so that the supply can be pulled");
	if (unit->desired.input_open_until_us && policy->procedure.kind == PROCEDURE_DISCHARGE)
		return REASON("discharge", "the pack is being discharged for transport");
	if (unit->holds & HOLD_LEARNING)
		return REASON("learning-cycle", "a learning cycle is resting or discharging the pack");
	if (unit->desired.input_open_until_us)
		return policy->procedure.kind == PROCEDURE_SELF_TEST
			       ? REASON("self-test", "a self-test is running the load from the battery")
			       : REASON("cto-reset", "the pack's charge timer is being reset");
	if (pack_ship_state(pack) == SHIP_WAKING)
		return REASON("waking", "the pack is waking from shipping mode");
	if (unit->desired.relay.action == RELAY_WAKE)
		return REASON("wake-up-charge",
			      "no pack answers, so a small wake-up charge is offered for a few minutes");
	if (pack->present == 0)
		return REASON("no-pack", "no pack is inserted");
	return explain_hold(unit);
}

static struct reason explain_pack(const struct policy *policy, const struct pack *pack)
{
	const char *fault = worst_fault(pack->unit->report.charger);

	if (!pack_is_valid(policy, pack))
		return fault ? REASON("fault", fault) : REASON("battery-silent", "the pack does not answer");
	if (pack->failed)
		return REASON("battery-failed", "the pack has failed");
	if (relay_explain_stop(pack->unit).id)
		return relay_explain_stop(pack->unit);
	if (pack->timer.timed_out)
		return REASON("charge-timed-out", "the pack's charge timer has run out");
	if (has_status(pack_sample(pack), SMBC_BATTERY_FULLY_CHARGED))
		return REASON("full", "the pack is full");
	if (fault)
		return REASON("fault", fault);
	if (has_status(pack_sample(pack), SMBC_BATTERY_OVER_TEMPERATURE))
		return REASON("too-hot", "the pack is too hot");
	if (reading(pack_sample(pack), SMBC_READING_REQUESTED_CURRENT_MA) == 0)
		return REASON("no-request", "the pack asks for no current");
	if (pack->unit->relay.block == BLOCK_ALARM)
		return REASON("alarm", "the pack has raised an alarm");
	if (known_below(pack->current_ma, DISCHARGING_BELOW_MA))
		return REASON("carrying-load", "the pack is carrying the load");
	return REASON("no-current", "the charger gives no current just now");
}

/* The pack that tells most about its charger. */
static const struct pack *telling_pack(const struct unit *unit)
{
	const struct pack *best = &unit->packs[0];

	for (const struct pack *pack = best + 1; pack < unit->packs + unit->bays; pack++)
		if (pack->present == 1 &&
		    (best->present != 1 || pack->current_ma > best->current_ma ||
		     (stall_of(best) && has_flag(pack_sample(pack), "constant-current"))))
			best = pack;
	return best;
}

/* Writes the sentence, and returns the id. */
PRINTF_LIKE(4, 5) static const char *say(const char *id, char *text, size_t size, const char *format, ...)
{
	FORMAT_ARGUMENTS(text, size, format);
	return id;
}

static const char *explain_current(const struct unit *unit, const struct pack *pack, char *text, size_t size)
{
	const char *limit = level(unit, "charge_limit", WORDS_BUFFER);
	const char *current = QUANTITY(SMBC_UNIT_MA, pack->current_ma / 10 * 10);
	const char *bound = relay_explain_limit(unit);

	if (bound)
		return say("charging", text, size, "Charging at %s, limited by %s.", current, bound);
	if (limit)
		return say("charging-to-limit", text, size, "Charging at %s, up to the charge limit of %s.",
			   current, limit);
	return say("charging", text, size, "Charging at %s%s.", current,
		   known(unit->saved->full_until_us) ? ", to full this once" : "");
}

/* A fault's message is made of whole sentences. */
static const char *explain_stop(struct reason reason, char *text, size_t size)
{
	return say(reason.id, text, size, "Not charging: %c%s%s", tolower((unsigned char)reason.words[0]),
		   reason.words + 1, reason.words[strlen(reason.words) - 1] == '.' ? "" : ".");
}

const char *explain_charging(const struct policy *policy, const struct unit *unit, char *text, size_t size)
{
	const struct pack *pack = telling_pack(unit);
	struct reason outside = explain_outside(policy, unit, pack);
	const char *stall = stall_of(pack);
	const char *limit = level(unit, "charge_limit", WORDS_BUFFER);
	const char *recharge = level(unit, "recharge_below", WORDS_BUFFER);
	bool at_limit = limit && charge_limit_is_reached(pack, "charge_limit");
	bool above_threshold = recharge && charge_limit_is_reached(pack, "recharge_below");

	if (unit_is_unpowered(policy, unit))
		return say("no-mains", text, size, "Not charging: neither mains nor a pack powers it.");
	if (unit->report.error == -EMEDIUMTYPE)
		return say("wrong-chip", text, size, "Unknown: the chip is not the configured model.");
	if (!unit_is_online(policy, unit) && !(unit->pins.supply_is_gone && outside.id))
		return say("offline", text, size, "Unknown: the charger %s.",
			   unit->report.passes ? "cannot be reached" : "has not been read yet");
	if (outside.id)
		return explain_stop(outside, text, size);
	if (stall && !pack->timer.timed_out)
		return explain_stop(REASON("charge-stalled", stall), text, size);
	if (pack->current_ma >= CHARGING_FROM_MA && !unit->holds && unit->relay.block == BLOCK_NONE)
		return explain_current(unit, pack, text, size);
	if (limit && recharge && (at_limit || above_threshold))
		return say("charge-limit", text, size,
			   "Not charging: held at the charge limit of %s until the pack is below %s.", limit,
			   recharge);
	if (at_limit)
		return say("charge-limit", text, size, "Not charging: held at the charge limit of %s.",
			   limit);
	if (above_threshold)
		return say("charge-limit", text, size,
			   "Not charging: it starts again below %s (recharge_below).", recharge);
	if (!known(pack->current_ma) && unit->pins.signs & SMBC_SIGN_CHARGING)
		return say("charging", text, size, "Charging, at a current that is unknown.");
	if (pack_is_valid(policy, pack) && !known(pack->current_ma) && !worst_fault(unit->report.charger) &&
	    !(unit->pins.signs & SMBC_SIGN_NOT_CHARGING))
		return say("current-unknown", text, size,
			   "Charging is allowed, but the pack's current is unknown.");
	return explain_stop(explain_pack(policy, pack), text, size);
}

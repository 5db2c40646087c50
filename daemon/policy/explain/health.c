/* Alerts on chargers, packs and the protection of the machine. */
#include <inttypes.h>

#include "policy/steps.h"
#include "policy/words.h"

/* One failed pass is not worth an alert. */
#define GLITCH_US (2 * USEC_PER_SEC)
#define PENDING_PATIENCE_US (2 * USEC_PER_MINUTE)
#define WORN_BELOW_PERCENT 60
#define MAX_CELL_SPREAD_MV 200

static void alert_on_flags(struct policy *policy, struct unit *unit, struct pack *pack)
{
	const struct smbc_sample *sample = pack ? pack_sample(pack) : unit->report.charger;
	const struct smbc_flag *flag;

	for (size_t i = 0; (flag = smbc_sample_flag_at(sample, i)); i++)
		if (flag->severity != SMBC_SEVERITY_NONE)
			ALERT(policy, (flag->id, flag->severity, .unit = unit, .pack = pack), "%s",
			      flag->message);
}

/* A charger has one alert of each kind, which the last call words. Its weightiest settings come first. */
static void alert_on_settings(struct policy *policy, struct unit *unit)
{
	bool nothing_to_wait_for = unit->report.mains.present == 1 && unit->packs[0].usable;

	for (size_t i = unit->report.setting_count; i-- > 0;) {
		const struct setting_report *report = &unit->report.settings[i];
		const char *name = smbc_setting_name(unit->settings[i].setting);

		if (unit->settings[i].unreadable)
			ALERT(policy, ("override-invalid", SMBC_SEVERITY_WARNING, .unit = unit),
			      "The saved value of %s is not valid for this charger and is ignored; set or "
			      "unset it",
			      name);
		if (report->state == SETTING_FAILED)
			ALERT(policy, ("setting-failed", SMBC_SEVERITY_WARNING, .unit = unit),
			      "%s is not in force: %s", name, report->note);
		else if (report->state == SETTING_PENDING && nothing_to_wait_for)
			ALERT(policy,
			      ("setting-pending", SMBC_SEVERITY_WARNING, .unit = unit,
			       .delay_us = PENDING_PATIENCE_US),
			      "%s may not be in force: %s", name, report->note);
		else if (report->state != SETTING_PENDING && report->note[0])
			ALERT(policy, ("setting-caution", SMBC_SEVERITY_INFO, .unit = unit), "%s%s%s",
			      strstr(report->note, name) ? "" : name, strstr(report->note, name) ? "" : ": ",
			      report->note);
	}
}

static void alert_on_charger(struct policy *policy, struct unit *unit)
{
	const struct report *report = &unit->report;

	if (report->input >= INPUT_MAYBE_OPEN && !unit->desired.input_open_until_us)
		ALERT(policy, ("input-open", SMBC_SEVERITY_CRITICAL, .unit = unit, .delay_us = GLITCH_US),
		      "The power path could not be closed, so the packs may be carrying the load; check the "
		      "bus");

	if (!unit_is_online(policy, unit)) {
		ALERT(policy,
		      ("charger-offline", SMBC_SEVERITY_CRITICAL, .unit = unit,
		       .delay_us = unit->was_online || report->passes == 0 ? GLITCH_US : 0),
		      "%s",
		      report->error_text[0]
			      ? report->error_text
			      : "The bus is hanging, or very slow; check its wiring and adapter");
		return;
	}
	if (report->control_error[0])
		ALERT(policy, ("control-failed", SMBC_SEVERITY_WARNING, .unit = unit, .delay_us = GLITCH_US),
		      "%s", report->control_error);
	if (report->battery_error[0])
		ALERT(policy,
		      ("battery-unreachable", SMBC_SEVERITY_WARNING, .unit = unit, .delay_us = GLITCH_US),
		      "%s", report->battery_error);
	if (report->mains.present == 0 && policy->power == POWER_MAINS)
		ALERT(policy, ("supply-missing", SMBC_SEVERITY_WARNING, .unit = unit, .delay_us = GLITCH_US),
		      "This charger has no supply while another has; check its cable and fuse");
	alert_on_flags(policy, unit, NULL);
	alert_on_settings(policy, unit);
}

static void alert_on_wear(struct policy *policy, struct pack *pack)
{
	const struct smbc_sample *sample = pack_sample(pack);
	int64_t health = reading(sample, SMBC_READING_HEALTH_PERCENT);
	int64_t lowest_mv = reading(sample, SMBC_READING_CELL_MIN_VOLTAGE_MV);
	int64_t highest_mv = reading(sample, SMBC_READING_CELL_MAX_VOLTAGE_MV);

	/* A gauge that has not seen a discharge for months can lose half its capacity on paper. */
	if (reading(sample, SMBC_READING_MAX_ERROR_PERCENT) >= 100)
		ALERT(policy, ("learning-cycle", SMBC_SEVERITY_WARNING, .pack = pack),
		      "The gauge no longer trusts its capacity; give the pack a learning cycle: charge it "
		      "fully, discharge it, and let it rest");
	else if (known_below(health, WORN_BELOW_PERCENT))
		ALERT(policy, ("battery-worn", SMBC_SEVERITY_WARNING, .pack = pack),
		      "The pack holds %" PRId64 "%% of its design capacity; replace it", health);

	if (known(lowest_mv) && known(highest_mv) && highest_mv - lowest_mv > MAX_CELL_SPREAD_MV)
		ALERT(policy, ("cell-imbalance", SMBC_SEVERITY_WARNING, .pack = pack, .delay_us = GLITCH_US),
		      "The cells are %s apart; charge the pack fully so that it balances them, or replace it",
		      QUANTITY(SMBC_UNIT_MV, highest_mv - lowest_mv));
}

static void alert_on_pack(struct policy *policy, struct pack *pack)
{
	if (shipping_is_under_way(pack) || pack_ship_state(pack) == SHIP_SHIPPED)
		return;
	if (pack->unit->saved->shipping_in_doubt)
		ALERT(policy, ("shipping-in-doubt", SMBC_SEVERITY_WARNING, .pack = pack),
		      "Mains returned soon after a shipping command, so the pack may switch off in the next "
		      "outage; with nothing important running, unplug mains for half a minute, or take the "
		      "pack out for as long");
	if (pack->shipment.woke_unasked)
		ALERT(policy, ("woke-from-shipping", SMBC_SEVERITY_WARNING, .pack = pack),
		      "The shipped pack woke because its charger restarted; ship it again, or run `chargectl "
		      "wake`");

	/* Spare bays of a charger with several are normal. */
	if (pack->present == 0 && pack->unit->bays == 1 && policy->usable_packs > 0)
		ALERT(policy, ("battery-lost", SMBC_SEVERITY_WARNING, .pack = pack),
		      "The pack is absent, so the runtime is shorter; insert one");
	else if (pack->present == 1 && pack->silent_reads > 0 && pack->unit->report.online)
		ALERT(policy, ("battery-silent", SMBC_SEVERITY_WARNING, .pack = pack, .delay_us = GLITCH_US),
		      "The pack is there but does not answer; it may be deeply discharged or in shipping "
		      "mode, which charging ends, or have a bad contact");
	else if (pack->failed)
		ALERT(policy, ("battery-failed", SMBC_SEVERITY_CRITICAL, .pack = pack),
		      "The pack is lost: it has failed or reports no capacity, and is not counted; replace "
		      "it");
	if (!pack_is_valid(policy, pack))
		return;

	if (pack->frozen)
		ALERT(policy, ("readings-stale", SMBC_SEVERITY_WARNING, .pack = pack),
		      "The readings are stale: they have not changed on battery, so the charge is counted "
		      "down instead");
	if (pack->usable && floor_is_unfit(policy, pack))
		ALERT(policy, ("floor-unfit", SMBC_SEVERITY_WARNING, .pack = pack),
		      "The voltage floor is above what these cells can reach, so it is ignored; lower "
		      "shutdown.cell_voltage_below, or correct battery.cells");
	alert_on_flags(policy, pack->unit, pack);
	if (pack->usable)
		alert_on_wear(policy, pack);
}

static bool nothing_can_tell_an_outage(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if ((pack->unit->abilities & SMBC_CAN_REPORT_MAINS) ||
		    known(reading(pack_sample(pack), SMBC_READING_ANSWERING)))
			return false;
	return true;
}

static bool awaits_first_readings(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->report.passes == 0)
			return policy->usable_packs == 0;
	return false;
}

static const char *why_unprotected(const struct policy *policy)
{
	if (awaits_first_readings(policy))
		return "no pack has been read yet, as the bus is slow or hanging; check its wiring and "
		       "adapter";
	if (policy->unit_count == 0)
		return "no charger is configured; `chargectl detect BUS` finds them and prints a config";
	FOREACH_PACK(policy, pack)
		if (policy->usable_packs == 0 && pack_ship_state(pack) != SHIP_NONE)
			return pack_ship_state(pack) == SHIP_SHIPPED
				       ? "the pack is in shipping mode; run `chargectl wake`"
				       : "the pack is entering or leaving shipping mode";
	if (policy->usable_packs == 0)
		return "no usable pack is there; insert a good one, or see `chargectl doctor`";
	if (policy->power == POWER_UNKNOWN)
		return nothing_can_tell_an_outage(policy)
			       ? "neither the charger nor the pack can tell an outage; use a pack with a "
				 "gauge, and name it in battery.gauge"
			       : "an outage could not be seen; see `chargectl doctor`";
	if (!policy->config->shutdown.enabled)
		return "shutdown.enabled is off, so something else must shut the machine down";
	if (policy->cannot_power_off)
		return "the program in shutdown.command cannot be run; correct it, or make it executable";
	if (!policy->has_trigger)
		return known(policy->permille)
			       ? "none of the shutdown limits can act; set shutdown.charge_below"
			       : "the pack tells neither its charge nor its cell voltage; set shutdown.after";
	FOREACH_PACK(policy, pack)
		if (pack->usable && policy->power == POWER_MAINS &&
		    charge_limit_is_reached(pack, "charge_limit"))
			return "the packs are at a shutdown limit even at their charge limit; raise "
			       "charge_limit, or lower the load";
	return "the packs are at a shutdown limit; let them charge, or lower the load";
}

static void alert_on_runtime(struct policy *policy)
{
	int64_t required_us = policy->config->shutdown.required_runtime_us;
	const struct test_record *test = &policy->saved->last_test;

	if (test->valid && !test->passed)
		ALERT(policy, ("self-test-failed", SMBC_SEVERITY_WARNING), "%s", test->message);
	if (!required_us || power_is_exposed(policy) || policy->usable_packs == 0)
		return;

	if (!known(policy->expected_runtime_us))
		ALERT(policy, ("runtime-unknown", SMBC_SEVERITY_INFO, .delay_us = GLITCH_US),
		      "shutdown.required_runtime cannot be checked until a self-test or an outage has shown "
		      "the load");
	else if (energy_bridged_us(policy) < required_us)
		ALERT(policy, ("runtime-short", SMBC_SEVERITY_WARNING, .delay_us = GLITCH_US),
		      "The packs would bridge %s at the present %s, and %s is required; let them charge, "
		      "lower the load or replace them",
		      DURATION(energy_bridged_us(policy)),
		      QUANTITY(SMBC_UNIT_MW, policy->load_mw / 100 * 100), DURATION(required_us));
}

static void alert_on_machine(struct policy *policy)
{
	bool by_choice = !policy->config->shutdown.enabled && policy->usable_packs > 0;

	if (policy->draining)
		ALERT(policy, ("draining", SMBC_SEVERITY_CRITICAL),
		      "Mains is reported, but the packs keep draining; check that the supply is strong "
		      "enough");
	if (policy->low)
		ALERT(policy, ("battery-low", SMBC_SEVERITY_CRITICAL, .never_lingers = true),
		      "A shutdown is near; restore mains");
	else if (!policy->protected && policy->procedure.kind != PROCEDURE_CTO_RESET &&
		 !(power_is_exposed(policy) && policy->usable_packs > 0 && !by_choice))
		ALERT(policy,
		      ("not-protected", by_choice ? SMBC_SEVERITY_INFO : SMBC_SEVERITY_CRITICAL,
		       .delay_us = awaits_first_readings(policy) ? GLITCH_US : 0),
		      "The machine is not protected: %s", why_unprotected(policy));
	if (policy->supply_problem[0])
		ALERT(policy, ("supply-exceeded", SMBC_SEVERITY_WARNING), "%s", policy->supply_problem);
	alert_on_runtime(policy);
}

void health_alert(struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		alert_on_charger(policy, unit);
	FOREACH_PACK(policy, pack)
		alert_on_pack(policy, pack);
	if (policy->mode != MODE_ONCE)
		alert_on_machine(policy);
}

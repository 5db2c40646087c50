/* Alerts on chargers and packs. */
#include <inttypes.h>

#include "base/words.h"
#include "policy/explain/life.h"
#include "policy/steps.h"

#define PENDING_PATIENCE_US (2 * USEC_PER_MINUTE)
#define MAX_CELL_SPREAD_MV 200

static void alert_on_flags(struct policy *policy, struct unit *unit, struct pack *pack)
{
	const struct smbc_sample *sample = pack ? pack_sample(pack) : unit->report.charger;
	const struct smbc_flag *flag;

	for (size_t i = 0; (flag = smbc_sample_flag_at(sample, i)); i++)
		/* A charger that needs its supply to answer is rightly silent in an outage. */
		if (flag->severity != SMBC_SEVERITY_NONE &&
		    !(policy->source.last_power == POWER_BATTERY && strcmp(flag->id, "charger-silent") == 0))
			ALERT(policy, (flag->id, .fault = flag, .unit = unit, .pack = pack), "%s",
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
			ALERT(policy, ("override-invalid", .unit = unit),
			      "The saved value of %s is not valid for this charger and is ignored", name);
		if (report->state == SETTING_FAILED)
			ALERT(policy, ("setting-failed", .unit = unit), "%s is not in force: %s", name,
			      report->note);
		else if (report->state == SETTING_PENDING && nothing_to_wait_for)
			ALERT(policy, ("setting-pending", .unit = unit, .delay_us = PENDING_PATIENCE_US),
			      "%s may not be in force: %s", name, report->note);
		else if (report->state != SETTING_PENDING && report->note[0])
			ALERT(policy, ("setting-caution", .unit = unit), "%s%s%s",
			      strstr(report->note, name) ? "" : name, strstr(report->note, name) ? "" : ": ",
			      report->note);
	}
}

static void alert_on_charger(struct policy *policy, struct unit *unit)
{
	const struct report *report = &unit->report;
	bool may_lack_a_pack = policy->source.last_power == POWER_BATTERY && policy->pack_count > 1;

	if ((report->input >= INPUT_MAYBE_OPEN && !unit->desired.input_open_until_us) ||
	    policy->not_protected & UNPROTECTED_INPUT_OPEN)
		ALERT(policy, ("input-open", .unit = unit, .delay_us = GLITCH_US),
		      "The power path could not be closed, so the packs may be carrying the load");

	if (report->adapter.renamed)
		ALERT(policy, ("adapter-renamed", .unit = unit),
		      "No adapter is named \"%s\", so \"%s\" is used, which bus = \"%s\" would name",
		      unit->config->bus, report->adapter.name,
		      report->adapter.lasting[0] ? report->adapter.lasting : report->adapter.name);

	if (unit_is_unpowered(policy, unit))
		return;
	if (!unit_is_online(policy, unit)) {
		/* A charger that needs its supply to answer, with no gauge to show that the bus is sound */
		if (unit->pins.supply_is_gone && pins_vouch_for_cell(unit->packs))
			return;
		ALERT(policy,
		      ("charger-offline", .unit = unit,
		       .delay_us =
			       unit->was_online || report->passes == 0 || may_lack_a_pack ? GLITCH_US : 0),
		      "%s",
		      report->error_text[0]
			      ? report->error_text
			      : "The bus is hanging, or very slow; check its wiring and adapter");
		return;
	}
	if (report->control_error[0])
		ALERT(policy, ("control-failed", .unit = unit, .delay_us = GLITCH_US), "%s",
		      report->control_error);
	if (report->battery_error[0])
		ALERT(policy, ("battery-unreachable", .unit = unit, .delay_us = GLITCH_US), "%s",
		      report->battery_error);
	if (report->mains.present == 0 && policy->source.power == POWER_MAINS && !unit->pins.flag_outvoted)
		ALERT(policy, ("supply-missing", .unit = unit, .delay_us = GLITCH_US),
		      "This charger has no supply while another has");
	alert_on_flags(policy, unit, NULL);
	alert_on_settings(policy, unit);
}

static void alert_on_wear(struct policy *policy, struct pack *pack)
{
	const struct smbc_sample *sample = pack_sample(pack);
	int64_t lowest_mv = reading(sample, SMBC_READING_CELL_MIN_VOLTAGE_MV);
	int64_t highest_mv = reading(sample, SMBC_READING_CELL_MAX_VOLTAGE_MV);

	/* A gauge that has not seen a discharge for months can lose half its capacity on paper. */
	if (reading(sample, SMBC_READING_MAX_ERROR_PERCENT) >= 100)
		ALERT(policy, ("learning-cycle", .pack = pack), "The gauge no longer trusts its capacity");
	else
		life_alert_on_wear(policy, pack);

	if (known(lowest_mv) && known(highest_mv) && highest_mv - lowest_mv > MAX_CELL_SPREAD_MV)
		ALERT(policy, ("cell-imbalance", .pack = pack, .delay_us = GLITCH_US),
		      "The cells are %s apart", QUANTITY(SMBC_UNIT_MV, highest_mv - lowest_mv));
}

static void alert_on_gauge(struct policy *policy, struct pack *pack)
{
	struct alert_topic topic = { "gauge-contradiction", .pack = pack, .delay_us = GLITCH_US };

	switch (pack->charge.contradiction) {
	case CONTRADICTION_CAPACITY:
		alert_state(policy, &topic,
			    "The gauge's percentage and its remaining capacity disagree, and %s is taken for "
			    "the charge",
			    PERCENT(pack->charge.permille));
		break;
	case CONTRADICTION_TOO_HIGH:
	case CONTRADICTION_TOO_LOW:
		/* A charge current lifts the voltage by as much as the pack's resistance makes it. */
		if (pack->charge.contradiction == CONTRADICTION_TOO_LOW && pack->flow.ma > 0 &&
		    !known(pack->cells.resistance_mohm))
			topic.remedy = "stop its charging with `chargectl charge`, which tells a high "
				       "resistance from a gauge that needs a learning cycle";
		alert_state(policy, &topic,
			    "The gauge says %s, which cannot be true at %s a cell, and %s is taken for the "
			    "charge",
			    PERCENT(pack->charge.gauge_permille), QUANTITY(SMBC_UNIT_MV, pack->cell_mv),
			    PERCENT(pack->charge.permille));
		break;
	case CONTRADICTION_STUCK:
		alert_state(policy, &topic,
			    "The gauge stays at %s although the pack gives current, so the charge is counted "
			    "down instead",
			    PERCENT(pack->charge.gauge_permille));
		break;
	case CONTRADICTION_CURRENT:
		topic.remedy = "have the gauge calibrated, or replace the pack";
		alert_state(policy, &topic,
			    "The gauge's current does not fit the way that its charge and voltage go, so it "
			    "is ignored");
		break;
	default:
		break;
	}
}

static const char *why_no_discharge(const struct pack *pack)
{
	const struct smbc_flag *flag;

	for (size_t i = 0; (flag = smbc_sample_flag_at(pack_sample(pack), i)); i++)
		if (strcmp(flag->id, "pres-open") == 0)
			return flag->message;
	if (!pack->fitness.says_stop)
		return "It showed no current while packs of a lower voltage carried the load, so its switch "
		       "is open or its gauge has hung. Check its contacts, or replace it.";
	return "It says that the discharge must stop. Check its temperature and its other alerts, or replace "
	       "it.";
}

static void alert_on_fitness(struct policy *policy, struct pack *pack)
{
	if (pack->fitness.cannot_discharge)
		ALERT(policy, ("cannot-discharge", .pack = pack),
		      "The pack cannot be counted on to carry the load. %s", why_no_discharge(pack));
	if (pack->fitness.unfit & UNPROTECTED_PROCEDURE_CRASHED)
		ALERT(policy, ("procedure-crashed", .pack = pack),
		      "The machine died while a test or a reset ran the load from this pack, which may have "
		      "collapsed");
	if (pack->fitness.unfit & UNPROTECTED_TEST_FAILED)
		ALERT(policy,
		      ("self-test-failed", .pack = pack,
		       .remedy = "replace it, or lower the load and run `chargectl test --force`"),
		      "The pack gave way under the load, and is not relied on");
}

static void alert_on_pack(struct policy *policy, struct pack *pack)
{
	bool portable = policy->config->usage == USAGE_PORTABLE;

	if (pack->shipment.unconfirmed != SMBC_SEVERITY_NONE)
		ALERT(policy, ("shipping-unconfirmed", .pack = pack, .severity = pack->shipment.unconfirmed),
		      "The pack was to be shipped at the last poweroff, and is awake: it did not obey, or "
		      "mains has woken it since");
	if (shipping_is_under_way(pack) || pack_ship_state(pack) == SHIP_SHIPPED)
		return;
	/* Where nothing senses the pack, one that is only silent counts as absent. */
	if (pack->fitness.unfit & UNPROTECTED_SHIPPING_IN_DOUBT ||
	    (pack_may_switch_off(pack) && reading(pack_sample(pack), SMBC_READING_PRESENT) != 0))
		ALERT(policy, ("shipping-in-doubt", .pack = pack),
		      "The pack may have had a shipping command, and may switch off in the next outage");
	if (pack->shipment.woke_unasked)
		ALERT(policy, ("woke-from-shipping", .pack = pack),
		      "The shipped pack woke because its charger restarted");

	/* Spare bays of a charger with several are normal. */
	if (pack->present == 0 && pack->unit->bays == 1 && policy->reserve.stock.packs > 0)
		ALERT(policy,
		      ("battery-lost", .pack = pack, .never_lingers = portable,
		       .severity = portable ? SMBC_SEVERITY_INFO : SMBC_SEVERITY_NONE),
		      "The pack is absent, so the runtime is shorter");
	else if (pack->present == 1 && pack->silent_reads > 0 && pack->unit->report.online)
		ALERT(policy, ("battery-silent", .pack = pack, .delay_us = GLITCH_US),
		      "The pack is there but does not answer; it may be deeply discharged or in shipping "
		      "mode, which charging ends, or have a bad contact");
	else if (pack->failed)
		ALERT(policy, ("battery-failed", .pack = pack),
		      "The pack is lost: it has failed or reports no capacity, and is not counted");
	if (!pack_is_valid(policy, pack))
		return;

	alert_on_fitness(policy, pack);
	findings_alert(policy, pack);
	if (!pack->failed)
		alert_on_gauge(policy, pack);
	if (pack->charge.frozen)
		ALERT(policy, ("readings-stale", .pack = pack),
		      "The readings are stale: they stand still although current must be flowing, so on "
		      "battery the charge is counted down instead");
	if (pack->usable && floor_is_unfit(policy, pack))
		ALERT(policy, ("floor-unfit", .pack = pack),
		      "The voltage floor is above what these cells can reach, so it is ignored");
	alert_on_flags(policy, pack->unit, pack);
	if (pack->usable)
		alert_on_wear(policy, pack);
}

void health_alert(struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		alert_on_charger(policy, unit);
	FOREACH_PACK(policy, pack)
		alert_on_pack(policy, pack);
}

#include "outputs/nut/variables.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>

enum combination {
	SUM,
	LOWEST,
	HIGHEST,
};

struct measure {
	const char *name;
	enum smbc_reading reading; /* in thousandths of NUT's charger, unless it is whole */
	enum combination combination;
	int decimals;
	bool whole;
};

static const struct measure measures[] = {
	/* Behind their diodes, the highest pack sets the voltage. */
	{ "battery.voltage", SMBC_READING_VOLTAGE_MV, HIGHEST, 2, false },
	{ "battery.voltage.nominal", SMBC_READING_DESIGN_VOLTAGE_MV, HIGHEST, 1, false },
	{ "battery.voltage.cell.min", SMBC_READING_CELL_MIN_VOLTAGE_MV, LOWEST, 3, false },
	{ "battery.voltage.cell.max", SMBC_READING_CELL_MAX_VOLTAGE_MV, HIGHEST, 3, false },
	{ "battery.current", SMBC_READING_CURRENT_MA, SUM, 2, false },
	{ "battery.temperature", SMBC_READING_TEMPERATURE, HIGHEST, 1, false },
	{ "battery.capacity", SMBC_READING_FULL_MAH, SUM, 2, false },
	{ "battery.capacity.nominal", SMBC_READING_DESIGN_MAH, SUM, 2, false },
	{ "experimental.battery.health", SMBC_READING_HEALTH_PERCENT, LOWEST, 0, true },
	{ "experimental.battery.cycles", SMBC_READING_CYCLE_COUNT, HIGHEST, 0, true },
	{ "input.voltage", SMBC_READING_INPUT_VOLTAGE_MV, HIGHEST, 2, false },
	{ "input.current", SMBC_READING_INPUT_CURRENT_MA, SUM, 2, false },
	{ "ups.temperature", SMBC_READING_CHARGER_TEMPERATURE, HIGHEST, 1, false },
};

static int64_t combine(int64_t so_far, int64_t value, enum combination combination)
{
	if (!known(so_far) || !known(value))
		return known(value) ? value : so_far;
	if (combination == SUM)
		return so_far + value;
	return combination == LOWEST ? min64(so_far, value) : max64(so_far, value);
}

/* Over the usable packs, or over the chargers that answer. */
static int64_t overall(const struct view *view, enum smbc_reading which, enum combination combination)
{
	int64_t value = UNKNOWN;

	if (smbc_reading_traits(which) & SMBC_READING_OF_BATTERY) {
		FOREACH_BAY(view, pack)
			if (pack->usable)
				value = combine(value, reading(pack->sample, which), combination);
		return value;
	}
	FOREACH_CHARGER(view, charger)
		value = combine(value, reading(charger->sample, which), combination);
	return value;
}

static void put_scaled(struct nut_table *table, const char *name, int64_t value, int64_t divisor,
		       int decimals)
{
	if (known(value))
		nut_put(table, name, "%.*f", decimals, (double)value / (double)divisor);
}

static void put_text(struct nut_table *table, const char *name, const struct pack_view *pack,
		     enum smbc_reading which)
{
	const char *text = smbc_sample_text(pack->sample, which);

	if (text)
		nut_put(table, name, "%s", text);
}

static void put_identity(struct nut_table *table, const struct view *view)
{
	const char *model = view->charger_count ? smbc_model_title(view->chargers->config->model) : "";

	nut_put(table, "driver.name", "smbcharger");
	nut_put(table, "driver.version", "%s", view->version);
	nut_put(table, "driver.version.internal", "%s", view->version);
	nut_put(table, "device.type", "ups");
	nut_put(table, "device.mfr", "smbcharger");
	nut_put(table, "ups.mfr", "smbcharger");
	nut_put(table, "device.model", "%s", model);
	nut_put(table, "ups.model", "%s", model);

	/* No serial number: chargers have none, and clients would take a swapped pack for another UPS. */
	FOREACH_BAY(view, pack) {
		if (!pack->usable)
			continue;
		put_text(table, "battery.type", pack, SMBC_READING_CHEMISTRY);
		put_text(table, "battery.mfr.date", pack, SMBC_READING_MANUFACTURE_DATE);
		put_text(table, "experimental.battery.mfr", pack, SMBC_READING_MANUFACTURER);
		put_text(table, "experimental.battery.model", pack, SMBC_READING_DEVICE_NAME);
		break;
	}
}

static void put_battery(struct nut_table *table, const struct view *view)
{
	const struct shutdown_config *limits = &view->config->shutdown;
	size_t present = 0, bad = 0;

	FOREACH_BAY(view, pack) {
		present += pack->installed;
		bad += pack->detected && pack->failed;
	}
	nut_put(table, "battery.packs", "%zu", present);
	nut_put(table, "battery.packs.bad", "%zu", bad);
	put_scaled(table, "battery.charge", view->permille, 10, 0);
	put_scaled(table, "battery.runtime",
		   known(view->runtime_us) ? view->runtime_us : view->expected_runtime_us, USEC_PER_SEC, 0);
	put_scaled(table, "ups.realpower", view->load_mw, 1000, 0);
	if (limits->charge_below_percent)
		nut_put(table, "battery.charge.low", "%" PRId64, limits->charge_below_percent);
	if (limits->runtime_below_us)
		put_scaled(table, "battery.runtime.low", limits->runtime_below_us, USEC_PER_SEC, 0);
}

static void put_test(struct nut_table *table, const struct view *view)
{
	const struct test_record *test = &view->saved->last_test;
	time_t when = (time_t)(test->wall_us / USEC_PER_SEC);
	const char *result = test->passed ? "Done and passed" : "Done and error";
	struct tm day;

	if (!view->can_discharge)
		return;
	if (view->procedure == PROCEDURE_SELF_TEST)
		result = "In progress";
	else if (view->last_procedure->kind == PROCEDURE_SELF_TEST && !view->last_procedure->judged)
		result = "Aborted";
	else if (!test->valid)
		result = "No test initiated";
	nut_put(table, "ups.test.result", "%s", result);

	if (test->valid && known(test->wall_us) && gmtime_r(&when, &day))
		nut_put(table, "ups.test.date", "%04d-%02d-%02d", day.tm_year + 1900, day.tm_mon + 1,
			day.tm_mday);
	if (view->config->self_test.every_us)
		put_scaled(table, "ups.test.interval", view->config->self_test.every_us, USEC_PER_SEC, 0);
}

struct alarms {
	char text[NUT_VALUE_SIZE];
	bool replace_battery;
	bool overload;
};

static void gather_alarms(struct alarms *alarms, const struct view *view)
{
	static const char *const worn_out[] = { "battery-worn", "battery-failed", "charge-timed-out" };

	for (size_t at = 0; at < view->alert_count; at++) {
		const struct alert *alert = view->alerts[at];
		size_t used = strlen(alarms->text);

		if (alert->severity < SMBC_SEVERITY_WARNING)
			continue;
		snprintf(alarms->text + used, sizeof(alarms->text) - used, "%s%s%s%s", used ? ", " : "",
			 alert->subject, alert->subject[0] ? ": " : "", alert->id);
		for (size_t i = 0; i < ARRAY_SIZE(worn_out); i++)
			alarms->replace_battery |= strcmp(alert->id, worn_out[i]) == 0;
		alarms->overload |= strcmp(alert->id, "overload") == 0 || strcmp(alert->id, "draining") == 0;
	}
}

/*
 * Never CAL: upsmon 2.8.0 remembers it, and no longer shuts down. Never ALARM: from 2.8.3 on, upsmon shuts
 * down at the first failed poll after it, even on mains.
 */
static void put_status(struct nut_table *table, const struct view *view)
{
	int64_t current_ma = overall(view, SMBC_READING_CURRENT_MA, SUM);
	/* upsmon heeds LB only with OB, so mains that has let the packs run out counts as none. */
	bool on_battery = view->on_battery || view->critical;
	bool discharging = on_battery || known_below(current_ma, DISCHARGING_BELOW_MA);
	bool charging = !discharging && current_ma >= CHARGING_FROM_MA;
	struct alarms alarms = { 0 };

	gather_alarms(&alarms, view);
	nut_put(table, "ups.alarm", "%s", alarms.text);

	if (discharging)
		nut_put(table, "battery.charger.status", "discharging");
	else if (known(current_ma))
		nut_put(table, "battery.charger.status", "%s", charging ? "charging" : "resting");

	if (!view->power_was_known && !on_battery)
		return;
	nut_put(table, "ups.status", "%s%s%s%s%s%s%s", view->takes_others_down ? "FSD " : "",
		on_battery ? "OB" : "OL", view->critical ? " LB" : "", alarms.replace_battery ? " RB" : "",
		charging ? " CHRG" : "", discharging ? " DISCHRG" : "", alarms.overload ? " OVER" : "");
}

void nut_describe(struct nut_table *table, const struct view *view)
{
	put_identity(table, view);
	for (const struct measure *measure = measures; measure < measures + ARRAY_SIZE(measures); measure++)
		put_scaled(table, measure->name, overall(view, measure->reading, measure->combination),
			   measure->whole ? 1 : 1000, measure->decimals);
	put_battery(table, view);
	put_test(table, view);
	put_status(table, view);
}

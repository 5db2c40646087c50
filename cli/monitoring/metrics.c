#include "monitoring/metrics.h"

#include <string.h>

#include "base/fields.h"
#include "base/protection.h"
#include "util/macros.h"
#include "util/text.h"

#define PREFIX "smbcharger_"
#define MILLI 0.001
#define PERCENT 0.01
#define JOULES_PER_MWH 3.6

struct metric {
	const char *key; /* of a number, a boolean or a time */
	double scale;
	const char *name; /* a counter if it ends in _total */
	const char *help;
};

static const struct metric system_metrics[] = {
	{ "stale", 1, "stale", "1 when no device has been read for three status periods." },
	{ "age_s", 1, "reading_age_seconds", "Age of the newest reading." },
	{ "protected", 1, "protected", "1 when an outage now would be bridged and end in a safe shutdown." },
	{ "battery_low", 1, "battery_low", "1 when on battery and near a shutdown limit." },
	{ "charge_percent", PERCENT, "charge_ratio", "Energy over full energy of the usable packs." },
	{ "runtime_s", 1, "runtime_seconds", "Time left, while on battery." },
	{ "expected_runtime_s", 1, "expected_runtime_seconds", "Runtime at the present charge and load." },
	{ "time_to_full_s", 1, "time_to_full_seconds", "Time until the packs are at their charge limit." },
	{ "shutdown_in_s", 1, "shutdown_in_seconds", "The countdown of shutdown.grace or shutdown.after." },
	{ "charged_runtime_s", 1, "charged_runtime_seconds",
	  "Runtime once the packs are at their charge limit." },
	{ "on_battery_s", 1, "outage_duration_seconds", "How long this outage has lasted." },
	{ "load_mw", MILLI, "load_watts", "Power that the load takes." },
	{ 0 },
};

static const struct metric limit_metrics[] = {
	{ "enabled", 1, "shutdown_enabled", "1 when the daemon shuts the machine down at a limit." },
	{ "charge_below_percent", PERCENT, "shutdown_charge_ratio", "Charge below which it shuts down." },
	{ "runtime_below_s", 1, "shutdown_runtime_seconds", "Runtime below which it shuts down." },
	{ "required_runtime_s", 1, "required_runtime_seconds", "Runtime that the config requires." },
	{ 0 },
};

static const struct metric test_metrics[] = {
	{ "time", 1, "last_test_timestamp_seconds", "When the last self-test ended." },
	{ "passed", 1, "last_test_passed", "1 when the last self-test passed." },
	{ "sag_mv", MILLI, "last_test_sag_volts", "Voltage sag in the last self-test." },
	{ 0 },
};

static const struct metric shutdown_metrics[] = {
	{ "time", 1, "last_shutdown_timestamp_seconds", "When the daemon last shut the machine down." },
	{ 0 },
};

static const struct metric charger_metrics[] = {
	{ "online", 1, "charger_online", "1 when the charger answers as the configured model." },
	{ "mains", 1, "charger_mains", "1 when the charger has its supply." },
	{ "inhibited", 1, "charger_inhibited", "1 when charging is switched off." },
	{ "input_voltage_mv", MILLI, "charger_input_voltage_volts", "Voltage of the supply." },
	{ "input_current_ma", MILLI, "charger_input_current_amperes", "Current from the supply." },
	{ "input_power_mw", MILLI, "charger_input_power_watts", "Power from the supply." },
	{ "temperature_c", 1, "charger_temperature_celsius", "Temperature of the charger." },
	{ "flash_writes", 1, "charger_flash_writes_total",
	  "Flash and EEPROM writes since the daemon started." },
	{ "transfers", 1, "charger_transfers_total", "Bus transfers since the daemon started." },
	{ "retries", 1, "charger_retries_total", "Repeated bus transfers since the daemon started." },
	{ 0 },
};

static const struct metric battery_metrics[] = {
	{ "present", 1, "battery_present", "1 when the bay holds a pack." },
	{ "usable", 1, "battery_usable", "1 when the pack counts towards charge and runtime." },
	{ "removable", 1, "battery_removable", "1 when the pack may be pulled now." },
	{ "age_s", 1, "battery_reading_age_seconds", "Age of the pack's newest reading." },
	{ "voltage_mv", MILLI, "battery_voltage_volts", "Voltage of the pack." },
	{ "current_ma", MILLI, "battery_current_amperes", "Current, positive into the pack." },
	{ "temperature_c", 1, "battery_temperature_celsius", "Temperature of the pack." },
	{ "charge_percent", PERCENT, "battery_charge_ratio", "Charge over the full charge." },
	{ "health_percent", PERCENT, "battery_health_ratio", "Full capacity over the design capacity." },
	{ "cycle_count", 1, "battery_cycles_total", "Charge cycles that the pack has counted." },
	{ "remaining_mwh", JOULES_PER_MWH, "battery_energy_joules", "Energy left." },
	{ "full_mwh", JOULES_PER_MWH, "battery_full_energy_joules", "Energy when full." },
	{ "design_mwh", JOULES_PER_MWH, "battery_design_energy_joules", "Energy when full and new." },
	{ "charge_of_design_percent", PERCENT, "battery_design_charge_ratio",
	  "Charge over the design capacity." },
	{ "resistance_mohm", MILLI, "battery_resistance_ohms", "Resistance in the last test or outage." },
	{ "resistance_baseline_mohm", MILLI, "battery_baseline_resistance_ohms",
	  "Resistance at the pack's best." },
	{ "charge_timer_s", 1, "battery_charge_timer_seconds",
	  "Charging time since the timer was last reset." },
	{ 0 },
};

/* No counters: a power cut takes back what was not saved, which Prometheus would read as a reset. */
static const struct metric life_metrics[] = {
	{ "first_seen", 1, "battery_first_seen_timestamp_seconds", "When this machine first saw the pack." },
	{ "energy_out_wh", JOULES_PER_MWH / MILLI, "battery_energy_out_joules",
	  "Energy that it has given since." },
	{ "equivalent_cycles", 1, "battery_equivalent_cycles", "That energy over its design energy." },
	{ "watched_s", 1, "battery_watched_seconds", "Time for which it has been watched." },
	{ "hot_s", 1, "battery_hot_seconds", "Time that it has spent at 40 degrees Celsius or more." },
	{ "full_s", 1, "battery_full_seconds", "Time that it has spent at a charge of 95% or more." },
	{ "deeply_discharged_s", 1, "battery_deeply_discharged_seconds",
	  "Time that it has spent below a charge of 10%." },
	{ 0 },
};

static const struct metric forecast_metrics[] = {
	{ "replace_below_percent", PERCENT, "battery_replace_health_ratio",
	  "Health below which it must be replaced." },
	{ "earliest", 1, "battery_replace_earliest_timestamp_seconds", "When it may fall below that." },
	{ "likely", 1, "battery_replace_likely_timestamp_seconds", "When it is likely to." },
	{ 0 },
};

static const char *const severities[] = { "info", "warning", "critical" };
static const char *const states[] = { "charging", "discharging", "idle",   "full",
				      "shipping", "absent",      "failed", "unknown" };

static json_t *find_or_add_family(json_t *metrics, const char *short_name, const char *help)
{
	const char *suffix = strrchr(short_name, '_');
	json_t *family;
	char name[96];

	snprintf(name, sizeof(name), PREFIX "%s", short_name);
	family = field_find_named(metrics, "metrics", name);
	if (family)
		return family;
	family = json_pack("{sssssss[]}", "name", name, "type",
			   suffix && strcmp(suffix, "_total") == 0 ? "counter" : "gauge", "help", help,
			   "samples");
	return json_array_append_new(json_object_get(metrics, "metrics"), family) == 0 ? family : NULL;
}

/* Takes over labels. */
static void add(json_t *metrics, const char *name, const char *help, json_t *labels, double value)
{
	CLEANUP(json_decrefp) json_t *own_labels = labels ? labels : json_object();
	json_t *family = isfinite(value) ? find_or_add_family(metrics, name, help) : NULL;

	/* One repeated series would cost the whole scrape. */
	FOREACH_ITEM(sample, family, "samples")
		if (json_equal(json_object_get(sample, "labels"), own_labels))
			return;
	if (family)
		json_array_append_new(json_object_get(family, "samples"),
				      json_pack("{sOsf}", "labels", own_labels, "value", value));
}

static double value_of(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	if (json_is_boolean(value))
		return json_is_true(value);
	return json_is_string(value) ? field_time(object, key) : field_number(object, key);
}

static json_t *with_label(json_t *labels, const char *name, const char *value)
{
	json_t *copy = json_copy(labels);

	json_object_set_new(copy, name, json_string(value));
	return copy;
}

static void add_table(json_t *metrics, const struct metric *table, const json_t *object, json_t *labels)
{
	for (; table->key; table++)
		add(metrics, table->name, table->help, json_incref(labels),
		    value_of(object, table->key) * table->scale);
}

/* Readings without a metric of their own, so that a new model needs no change here. */
static void add_other_readings(json_t *metrics, const char *name, const struct metric *table, json_t *object,
			       json_t *labels)
{
	const char *key;
	json_t *value;

	json_object_foreach(object, key, value) {
		const struct metric *metric = table;

		while (metric->key && strcmp(metric->key, key) != 0)
			metric++;
		if (!metric->key && !json_is_string(value) && strcmp(key, "serial") != 0)
			add(metrics, name, "A further reading, named and scaled as its JSON key.",
			    with_label(labels, "key", key), value_of(object, key));
	}
}

static void add_battery(json_t *metrics, json_t *pack, json_t *charger_labels)
{
	CLEANUP(json_decrefp)
	json_t *labels = with_label(charger_labels, "battery", field_text(pack, "name", ""));
	static const char *const identity[] = { "manufacturer", "device_name", "chemistry",
						"manufacture_date" };
	double serial = field_number(pack, "serial");
	json_t *info = with_label(labels, "serial", isnan(serial) ? "" : phrase_number(serial, 0, "").text);

	for (size_t i = 0; i < ARRAY_SIZE(identity); i++)
		json_object_set_new(info, identity[i], json_string(field_text(pack, identity[i], "")));
	add(metrics, "battery_info", "The pack's identity.", info,
	    field_equals(pack, "state", "absent") ? NAN : 1);
	for (size_t i = 0; i < ARRAY_SIZE(states); i++)
		add(metrics, "battery_state", "1 for the state that the pack is in.",
		    with_label(labels, "state", states[i]),
		    strcmp(field_text(pack, "state", "unknown"), states[i]) == 0);
	add_table(metrics, battery_metrics, pack, labels);
	add_table(metrics, life_metrics, field_object(pack, "life"), labels);
	add_table(metrics, forecast_metrics, field_object(field_object(pack, "life"), "forecast"), labels);
	add_other_readings(metrics, "battery_reading", battery_metrics, pack, labels);
}

static void add_charger(json_t *metrics, json_t *charger)
{
	CLEANUP(json_decrefp) json_t *labels = json_pack("{ss}", "charger", field_text(charger, "name", ""));

	add(metrics, "charger_info", "The charger's model.",
	    with_label(labels, "model", field_text(charger, "model", "")), 1);
	add(metrics, "charger_faults", "Faults that the charger reports.", json_incref(labels),
	    field_false(charger, "online") ? NAN : (double)field_count(charger, "faults"));
	add_table(metrics, charger_metrics, charger, labels);
	add_other_readings(metrics, "charger_reading", charger_metrics, charger, labels);
	FOREACH_ITEM(pack, charger, "batteries")
		add_battery(metrics, pack, labels);
}

static void add_alerts(json_t *metrics, const json_t *status)
{
	for (size_t i = 0; i < ARRAY_SIZE(severities); i++) {
		int count = 0;

		FOREACH_ITEM(alert, status, "alerts")
			count += field_equals(alert, "severity", severities[i]);
		add(metrics, "alerts", "Number of raised alerts.",
		    json_pack("{ss}", "severity", severities[i]), count);
	}
	FOREACH_ITEM(alert, status, "alerts")
		add(metrics, "alert", "1 for each raised alert.",
		    json_pack("{ssssss}", "id", field_text(alert, "id", ""), "severity",
			      field_text(alert, "severity", ""), "subject", field_text(alert, "subject", "")),
		    1);
}

static void add_pin(json_t *metrics, const json_t *pin)
{
	CLEANUP(json_decrefp) json_t *labels = json_pack("{ss}", "pin", field_text(pin, "name", ""));

	add(metrics, "pin_ok", "1 when the pin's line works, and nothing is against its word.",
	    json_incref(labels), !field_text(pin, "error", NULL) && !field_text(pin, "doubt", NULL));
	if (field_text(pin, "state", NULL))
		add(metrics, "pin_state", "1 for what the pin shows or does.",
		    with_label(labels, "state", field_text(pin, "state", "")), 1);
}

static void add_reason(json_t *metrics, const char *id, double value)
{
	if (id)
		add(metrics, "not_protected", "1 for each reason why the machine is not protected.",
		    json_pack("{ss}", "reason", id), value);
}

static void add_not_protected(json_t *metrics, const json_t *status)
{
	if (!json_is_array(json_object_get(status, "not_protected")))
		return;
	FOREACH_ITEM(id, status, "not_protected")
		add_reason(metrics, json_string_value(id), 1);
	/* add() keeps the first value of a series, so these fill in only the others. */
	for (const struct protection_reason *reason = protection_reasons; reason->id; reason++)
		add_reason(metrics, reason->id, 0);
}

json_t *metrics_collect(const json_t *status, double now)
{
	json_t *metrics = json_pack("{s[]}", "metrics");

	add(metrics, "up", "1 when smbchargerd answered.", NULL, status != NULL);
	add(metrics, "last_update_timestamp_seconds", "When these metrics were written.", NULL, now);
	if (!status)
		return metrics;
	add(metrics, "on_battery", "1 in an outage, 0 on mains.", NULL,
	    field_equals(status, "power", "battery") ? 1
	    : field_equals(status, "power", "mains") ? 0
						     : NAN);
	add(metrics, "portable", "1 when battery is the machine's normal state.", NULL,
	    field_equals(status, "usage", "portable"));
	if (field_text(status, "level", NULL))
		add(metrics, "level", "1 for the warning level in force.",
		    json_pack("{ss}", "level", field_text(status, "level", "")), 1);
	add(metrics, "shutting_down", "1 once a shutdown has been ordered.", NULL,
	    field_object(status, "shutdown") != NULL);
	add(metrics, "procedure_running", "1 while a procedure runs.", NULL,
	    field_object(status, "procedure") != NULL);
	add_table(metrics, system_metrics, status, NULL);
	add_not_protected(metrics, status);
	add_table(metrics, limit_metrics, field_object(status, "limits"), NULL);
	add_table(metrics, test_metrics, field_object(status, "last_test"), NULL);
	add_table(metrics, shutdown_metrics, field_object(status, "last_shutdown"), NULL);
	add_alerts(metrics, status);
	FOREACH_ITEM(pin, status, "pins")
		add_pin(metrics, pin);
	FOREACH_ITEM(charger, status, "chargers")
		add_charger(metrics, charger);
	return metrics;
}

void metrics_add_outages(json_t *metrics, const json_t *answer)
{
	size_t count = field_count(answer, "outages");
	double total_s = 0;

	if (!answer)
		return;
	FOREACH_ITEM(outage, answer, "outages")
		total_s += field_number(outage, "duration_s");
	add(metrics, "recorded_outages", "Outages on record.", NULL, (double)count);
	add(metrics, "recorded_outage_seconds", "Their summed length.", NULL, total_s);
	add(metrics, "last_outage_timestamp_seconds", "When the last outage began.", NULL,
	    field_time(json_array_get(json_object_get(answer, "outages"), count - 1), "start"));
}

static void write_labels(FILE *out, json_t *labels)
{
	char separator = '{', printable[1024];
	const char *name;
	json_t *value;

	json_object_foreach(labels, name, value) {
		fprintf(out, "%c%s=\"", separator, name);
		for (const char *c = text_printable(json_string_value(value), printable, sizeof(printable));
		     *c; c++)
			fprintf(out, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
		fputc('"', out);
		separator = ',';
	}
	if (json_object_size(labels))
		fputc('}', out);
}

void metrics_write(FILE *out, const json_t *metrics)
{
	FOREACH_ITEM(family, metrics, "metrics") {
		const char *name = field_text(family, "name", "");

		fprintf(out, "# HELP %s %s\n", name, field_text(family, "help", ""));
		fprintf(out, "# TYPE %s %s\n", name, field_text(family, "type", ""));
		FOREACH_ITEM(sample, family, "samples") {
			fputs(name, out);
			write_labels(out, json_object_get(sample, "labels"));
			fprintf(out, " %.15g\n", field_number(sample, "value"));
		}
	}
}

#include "format/json.h"
#include "policy/decide/protection.h"
#include "policy/explain/charging.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

static json_t *tristate(int64_t value)
{
	return known(value) ? json_boolean(value) : json_null();
}

static json_t *age_json(int64_t now_us, int64_t when_us)
{
	return known(when_us) ? json_scaled(max64(0, now_us - when_us) / (100 * USEC_PER_MS), 10)
			      : json_null();
}

static json_t *reading_json(const struct smbc_sample *sample, enum smbc_reading which)
{
	const char *text;

	switch (smbc_reading_unit(which)) {
	case SMBC_UNIT_TEXT:
		text = smbc_sample_text(sample, which);
		return text ? json_string(text) : json_null();
	case SMBC_UNIT_BOOL:
		return tristate(reading(sample, which));
	case SMBC_UNIT_MILLICELSIUS:
		return json_scaled(reading(sample, which), 1000);
	default:
		return json_known(reading(sample, which));
	}
}

void json_put_readings(json_t *object, const struct smbc_sample *sample, bool of_battery, bool valid)
{
	for (size_t i = 0; i < smbc_reading_count(); i++) {
		uint32_t traits = smbc_reading_traits(i);

		if (((traits & SMBC_READING_OF_BATTERY) != 0) == of_battery &&
		    ((traits & SMBC_READING_COMMON) || smbc_sample_offers(sample, i)))
			json_put(object, smbc_reading_key(i), valid ? reading_json(sample, i) : json_null());
	}
}

static json_t *pack_json(const struct policy *policy, const struct pack *pack, int64_t now_us)
{
	bool valid = now_us <= pack->unit->report.valid_until_us;
	json_t *object = json_object(), *flags = json_array();
	const struct smbc_flag *flag;

	json_put(object, "name", json_string(pack->name));
	json_put(object, "present", json_null()); /* keeps its place ahead of the readings */
	json_put(object, "usable", json_boolean(pack->usable));
	json_put(object, "state", json_string(explain_pack_state(policy, pack)));
	json_put_readings(object, pack_sample(pack), true, valid);
	json_put(object, "present", tristate(pack_ship_state(pack) == SHIP_SHIPPED ? 1 : pack->present));

	for (size_t i = 0; valid && (flag = smbc_sample_flag_at(pack_sample(pack), i)); i++)
		json_array_append_new(flags, json_string(flag->id));
	json_put(object, "flags", flags);
	json_put(object, "charge_timer_s", json_seconds(charge_timer_used_us(policy, pack)));
	json_put(object, "age_s", age_json(now_us, pack->heard_us));
	return object;
}

static json_t *names_json(uint32_t mask, const char *(*name_of)(uint32_t bit))
{
	json_t *names = json_array();

	for (uint32_t bit = 1; bit && bit <= mask; bit <<= 1)
		if (mask & bit)
			json_array_append_new(names, json_string(name_of(bit)));
	return names;
}

static const char *hold_name(uint32_t hold)
{
	static const char *const names[] = { "operator", "balance",      "limit", "procedure",
					     "shipping", "charge-timer", "alarm" };

	return names[__builtin_ctz(hold)];
}

static json_t *faults_json(const struct smbc_sample *sample)
{
	json_t *faults = json_array();
	const struct smbc_flag *flag;

	for (size_t i = 0; (flag = smbc_sample_flag_at(sample, i)); i++)
		if (flag->severity != SMBC_SEVERITY_NONE)
			json_array_append_new(faults, json_pack("{s:s, s:s, s:s}", "id", flag->id, "severity",
								severity_name(flag->severity), "message",
								flag->message));
	return faults;
}

static json_t *adapter_json(const struct adapter_report *adapter)
{
	if (!adapter->path[0])
		return json_null();
	return json_pack("{s:o, s:o, s:b, s:b, s:b}", "path", json_text(adapter->path), "name",
			 json_text(adapter->name), "plain_i2c", adapter->features & SMBC_BUS_PLAIN_I2C, "pec",
			 adapter->features & SMBC_BUS_PEC, "block_read",
			 adapter->features & SMBC_BUS_BLOCK_READ);
}

static json_t *unit_json(const struct policy *policy, const struct unit *unit, int64_t now_us)
{
	const struct report *report = &unit->report;
	bool online = report->online && now_us <= report->valid_until_us;
	json_t *object = json_object(), *batteries = json_array();
	char reason[MESSAGE_SIZE];
	const char *reason_id = explain_charging(policy, unit, reason, sizeof(reason));

	json_put(object, "name", json_string(unit->config->name));
	json_put(object, "model", json_string(smbc_model_name(unit->config->model)));
	json_put(object, "bus", json_text(unit->config->bus));
	json_put(object, "online", json_boolean(online));
	json_put(object, "error", json_text(report->error_text));
	json_put(object, "error_id", json_text(report_error_id(report)));
	json_put(object, "reason", json_text(reason));
	json_put(object, "reason_id", json_string(reason_id));
	json_put_readings(object, report->charger, false, online);
	json_put(object, "mains", tristate(online ? report->mains.present : UNKNOWN));
	json_put(object, "holds", names_json(unit->holds, hold_name));
	json_put(object, "faults", faults_json(report->charger));
	json_put(object, "abilities", names_json(unit->abilities, smbc_ability_name));
	json_put(object, "traits", names_json(smbc_model_traits(unit->config->model), smbc_model_trait_name));
	json_put(object, "adapter", adapter_json(&report->adapter));
	json_put(object, "flash_writes", json_integer((json_int_t)report->flash_writes));
	json_put(object, "transfers", json_integer((json_int_t)report->transfers));
	json_put(object, "retries", json_integer((json_int_t)report->retries));

	for (size_t bay = 0; bay < unit->bays; bay++)
		json_array_append_new(batteries, pack_json(policy, &unit->packs[bay], now_us));
	json_put(object, "batteries", batteries);
	return object;
}

static void append_alerts(json_t *array, const struct alert_list *list, enum smbc_severity severity)
{
	for (size_t i = 0; i < list->count; i++) {
		const struct alert *alert = &list->alerts[i];

		if (alert->raised && alert->severity == severity)
			json_array_append_new(array, json_pack("{s:s, s:s, s:o, s:o, s:o}", "id", alert->id,
							       "severity", severity_name(severity), "subject",
							       json_text(alert->subject), "message",
							       json_text(alert->message), "remedy",
							       json_text(alert->remedy)));
	}
}

json_t *alerts_json(const struct policy *policy)
{
	json_t *alerts = json_array();

	for (enum smbc_severity severity = SMBC_SEVERITY_CRITICAL; severity > SMBC_SEVERITY_NONE;
	     severity--) {
		append_alerts(alerts, &policy->alerts, severity);
		FOREACH_UNIT(policy, unit)
			append_alerts(alerts, &unit->alerts, severity);
	}
	return alerts;
}

static json_t *not_protected_json(const struct policy *policy)
{
	json_t *ids = json_array();

	for (uint32_t reason = 1; reason < 1U << UNPROTECTED_COUNT; reason <<= 1)
		if (policy->not_protected & reason)
			json_array_append_new(ids, json_string(unprotected_name(reason)));
	return ids;
}

static int64_t unless_off(int64_t limit)
{
	return limit ? limit : UNKNOWN;
}

static json_t *limits_json(const struct shutdown_config *config)
{
	static const char *const cut_power[] = { "after-outage", "on-battery", "never" };

	return json_pack("{s:b, s:o, s:o, s:o, s:o, s:o, s:o, s:s, s:b}", "enabled", config->enabled,
			 "charge_below_percent", json_known(unless_off(config->charge_below_percent)),
			 "runtime_below_s", json_seconds(unless_off(config->runtime_below_us)),
			 "cell_voltage_below_mv", json_known(unless_off(config->cell_voltage_below_mv)),
			 "after_s", json_seconds(unless_off(config->after_us)), "when_blind_s",
			 json_seconds(unless_off(config->when_blind_us)), "required_runtime_s",
			 json_seconds(unless_off(config->required_runtime_us)), "cut_power",
			 cut_power[config->cut_power], "uses_command", config->command != NULL);
}

static json_t *shutdown_json(const struct shutdown_record *record, bool shown)
{
	if (!shown || record->trigger == TRIGGER_NONE)
		return json_null();
	return json_pack("{s:o, s:s, s:o, s:o, s:o, s:o}", "time", json_time(record->wall_us), "trigger",
			 shutdown_trigger_names[record->trigger], "message", json_text(record->message),
			 "charge_percent", json_scaled(record->charge_permille, 10), "runtime_s",
			 json_seconds(record->runtime_us), "voltage_mv", json_known(record->voltage_mv));
}

static json_t *procedure_json(const struct procedure *procedure, int64_t now_us)
{
	if (procedure->kind == PROCEDURE_NONE)
		return json_null();
	return json_pack("{s:I, s:s, s:o, s:o}", "id", (json_int_t)procedure->id, "name",
			 procedure_name(procedure->kind), "step", json_text(procedure->step), "elapsed_s",
			 json_seconds(now_us - procedure->started_us));
}

static json_t *outcome_json(const struct procedure_outcome *outcome)
{
	if (outcome->kind == PROCEDURE_NONE)
		return json_null();
	return json_pack("{s:I, s:s, s:s, s:o}", "id", (json_int_t)outcome->id, "name",
			 procedure_name(outcome->kind), "result", procedure_result_name(outcome->result),
			 "message", json_text(outcome->message));
}

static json_t *test_json(const struct test_record *test)
{
	if (!test->valid)
		return json_null();
	return json_pack("{s:o, s:b, s:o, s:o, s:o, s:o}", "time", json_time(test->wall_us), "passed",
			 test->passed, "message", json_text(test->message), "sag_mv",
			 json_known(test->sag_mv), "load_mw", json_known(test->load_mw), "runtime_s",
			 json_seconds(test->runtime_us));
}

static json_t *machine_json(const struct policy *policy, int64_t now_us, int64_t wall_us)
{
	const struct saved *saved = policy->saved;
	bool ordered = saved->shutdown_ordered && known(policy->shutdown.ordered_us);
	bool in_outage = policy->source.last_power == POWER_BATTERY && known(saved->outage_since_us);
	json_t *object = json_object();

	json_put(object, "schema", json_integer(1));
	json_put(object, "time", json_time(wall_us));
	json_put(object, "power", json_string(power_name(policy->source.power)));
	json_put(object, "protected", json_boolean(policy_protects(policy)));
	json_put(object, "not_protected", not_protected_json(policy));
	json_put(object, "battery_low", json_boolean(policy->shutdown.low));
	json_put(object, "battery_critical", json_boolean(policy->shutdown.critical));
	json_put(object, "charge_percent", json_scaled(policy->reserve.stock.permille, 10));
	json_put(object, "runtime_s", json_seconds(policy->reserve.runtime_us));
	json_put(object, "expected_runtime_s", json_seconds(policy->reserve.stock.runtime_us));
	json_put(object, "load_mw", json_known(policy->load.mw));
	json_put(object, "on_battery_s", json_seconds(in_outage ? now_us - saved->outage_since_us : UNKNOWN));
	json_put(object, "age_s", age_json(now_us, policy->sight.read_us));
	json_put(object, "stale", json_boolean(policy->sight.stale));
	json_put(object, "limits", limits_json(&policy->config->shutdown));
	json_put(object, "shutdown",
		 shutdown_json(&saved->last_shutdown, ordered && !known(policy->shutdown.reprieved_us)));
	json_put(object, "last_shutdown", shutdown_json(&saved->last_shutdown, !ordered));
	json_put(object, "procedure", procedure_json(&policy->procedure, now_us));
	json_put(object, "last_procedure", outcome_json(&policy->last_procedure));
	json_put(object, "last_test", test_json(&saved->last_test));
	json_put(object, "alerts", alerts_json(policy));
	return object;
}

json_t *status_json(const struct policy *policy, int64_t now_us, int64_t wall_us)
{
	json_t *object = machine_json(policy, now_us, wall_us), *chargers = json_array();

	FOREACH_UNIT(policy, unit)
		json_array_append_new(chargers, unit_json(policy, unit, now_us));
	json_put(object, "chargers", chargers);
	return object;
}

/* Takes over the value. */
static bool print_after(FILE *stream, const char *before, json_t *value, size_t flags)
{
	CLEANUP(freep) char *text = json_dumps(value, JSON_TEXT_FLAGS | flags);

	json_decref(value);
	return text && fputs(before, stream) >= 0 && fputs(text, stream) >= 0;
}

char *status_text(const struct policy *policy, int64_t now_us, int64_t wall_us)
{
	char *text = NULL;
	size_t size;
	FILE *stream = open_memstream(&text, &size);
	bool whole;

	if (!stream)
		return NULL;
	whole = print_after(stream, "{", machine_json(policy, now_us, wall_us), JSON_EMBED) &&
		fputs(", \"chargers\": [", stream) >= 0;
	FOREACH_UNIT(policy, unit)
		whole &= print_after(stream, unit == policy->units ? "" : ", ",
				     unit_json(policy, unit, now_us), 0);
	whole &= fputs("]}", stream) >= 0;
	if (fclose(stream) == 0 && whole)
		return text;
	free(text);
	return NULL;
}

json_t *event_json(const struct event *event)
{
	json_t *object = json_pack("{s:o, s:s, s:o, s:o}", "time", json_time(event->wall_us), "event",
				   event_name(event->kind), "subject", json_text(event->subject), "message",
				   json_text(event->message));

	switch (event->kind) {
	case EVENT_SHUTDOWN_STARTED:
		json_put(object, "trigger", json_text(event->name));
		break;
	case EVENT_ALERT_RAISED:
	case EVENT_ALERT_CLEARED:
		json_put(object, "id", json_text(event->name));
		json_put(object, "severity", json_string(severity_name(event->severity)));
		break;
	case EVENT_PROCEDURE_STARTED:
	case EVENT_PROCEDURE_FINISHED:
		json_put(object, "procedure", json_text(event->name));
		json_put(object, "procedure_id", json_integer(event->procedure_id));
		if (event->kind == EVENT_PROCEDURE_FINISHED)
			json_put(object, "result", json_text(event->detail));
		break;
	case EVENT_SETTING_CHANGED:
		json_put(object, "setting", json_text(event->name));
		json_put(object, "value", json_text(event->detail));
		break;
	default:
		break;
	}
	return object;
}

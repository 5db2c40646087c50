#include "format/json.h"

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

static void put_readings(json_t *object, const struct smbc_sample *sample, const struct smbc_sample *offered,
			 bool of_battery)
{
	for (size_t i = 0; i < smbc_reading_count(); i++) {
		uint32_t traits = smbc_reading_traits(i);

		if (((traits & SMBC_READING_OF_BATTERY) != 0) == of_battery &&
		    ((traits & SMBC_READING_COMMON) || smbc_sample_offers(offered, i)))
			json_put(object, smbc_reading_key(i), reading_json(sample, i));
	}
}

static json_t *pack_json(const struct pack_view *pack, int64_t now_us)
{
	json_t *object = json_object(), *flags = json_array();
	const struct smbc_flag *flag;

	json_put(object, "name", json_string(pack->name));
	json_put(object, "present", json_null()); /* keeps its place ahead of the readings */
	json_put(object, "usable", json_boolean(pack->usable));
	json_put(object, "removable", json_boolean(pack->removable));
	json_put(object, "removable_reason", json_string(pack->removable_reason));
	json_put(object, "removable_reason_id", json_string(pack->removable_reason_id));
	json_put(object, "state", json_string(pack->state));
	put_readings(object, pack->sample, pack->last_sample, true);
	json_put(object, "present", tristate(pack->present));

	for (size_t i = 0; (flag = smbc_sample_flag_at(pack->sample, i)); i++)
		json_array_append_new(flags, json_string(flag->id));
	json_put(object, "flags", flags);
	json_put(object, "charge_timer_s", json_seconds(pack->charge_timer_us));
	json_put(object, "charge_of_design_percent", json_scaled(pack->of_design_permille, 10));
	json_put(object, "resistance_mohm", json_known(pack->resistance_mohm));
	json_put(object, "resistance_baseline_mohm", json_known(pack->baseline_mohm));
	json_put(object, "last_measurement", measurement_json(pack->resistance));
	json_put(object, "life", life_json(pack->life));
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
	static const char *const names[] = { "operator",  "balance",      "limit",         "procedure",
					     "shipping",  "charge-timer", "alarm",         "excess-current",
					     "self-test", "transport",    "learning-cycle" };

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

json_t *charger_json(const struct charger_view *charger, int64_t now_us)
{
	const struct report *report = charger->report;
	json_t *object = json_object(), *batteries = json_array();

	json_put(object, "name", json_string(charger->name));
	json_put(object, "model", json_string(charger->model));
	json_put(object, "bus", json_text(charger->config->bus));
	json_put(object, "online", json_boolean(charger->online));
	json_put(object, "error",
		 json_text(charger->unpowered ? "Neither mains nor a pack powers it" : report->error_text));
	json_put(object, "error_id", json_text(charger->unpowered ? "unpowered" : report_error_id(report)));
	json_put(object, "reason", json_text(charger->reason));
	json_put(object, "reason_id", json_string(charger->reason_id));
	put_readings(object, charger->sample, report->charger, false);
	json_put(object, "mains", tristate(charger->mains));
	json_put(object, "holds", names_json(charger->holds, hold_name));
	json_put(object, "faults", faults_json(report->charger));
	json_put(object, "abilities", names_json(charger->abilities, smbc_ability_name));
	json_put(object, "traits",
		 names_json(smbc_model_traits(charger->config->model), smbc_model_trait_name));
	json_put(object, "adapter", adapter_json(&report->adapter));
	json_put(object, "flash_writes", json_integer((json_int_t)report->flash_writes));
	json_put(object, "transfers", json_integer((json_int_t)report->transfers));
	json_put(object, "retries", json_integer((json_int_t)report->retries));

	for (size_t bay = 0; bay < charger->bays; bay++)
		json_array_append_new(batteries, pack_json(&charger->packs[bay], now_us));
	json_put(object, "batteries", batteries);
	return object;
}

static json_t *alert_json(const struct alert *alert)
{
	return json_pack("{s:s, s:s, s:o, s:o, s:o}", "id", alert->id, "severity",
			 severity_name(alert->severity), "subject", json_text(alert->subject), "message",
			 json_text(alert->message), "remedy", json_text(alert->remedy));
}

json_t *alerts_json(const struct view *view, bool (*is_wanted)(const char *id))
{
	json_t *alerts = json_array();

	for (enum smbc_severity severity = SMBC_SEVERITY_CRITICAL; severity > SMBC_SEVERITY_NONE; severity--)
		for (size_t i = 0; i < view->alert_count; i++)
			if (view->alerts[i]->severity == severity &&
			    (!is_wanted || is_wanted(view->alerts[i]->id)))
				json_array_append_new(alerts, alert_json(view->alerts[i]));
	return alerts;
}

static int64_t unless_off(int64_t limit)
{
	return limit ? limit : UNKNOWN;
}

static json_t *limits_json(const struct shutdown_config *config)
{
	static const char *const cut_power[] = { "after-outage", "on-battery", "never" };

	return json_pack("{s:b, s:o, s:o, s:o, s:o, s:o, s:o, s:s, s:b, s:o, s:s}", "enabled",
			 config->enabled, "charge_below_percent",
			 json_known(unless_off(config->charge_below_percent)), "runtime_below_s",
			 json_seconds(unless_off(config->runtime_below_us)), "cell_voltage_below_mv",
			 json_known(unless_off(config->cell_voltage_below_mv)), "after_s",
			 json_seconds(unless_off(config->after_us)), "when_blind_s",
			 json_seconds(unless_off(config->when_blind_us)), "required_runtime_s",
			 json_seconds(unless_off(config->required_runtime_us)), "cut_power",
			 cut_power[config->cut_power], "uses_command", config->command != NULL, "grace_s",
			 json_seconds(config->grace_us), "action",
			 config->action == ACTION_HIBERNATE ? "hibernate" : "poweroff");
}

static json_t *shutdown_json(const struct shutdown_record *record)
{
	if (!record || record->trigger == TRIGGER_NONE)
		return json_null();
	return json_pack("{s:o, s:s, s:o, s:o, s:o, s:o}", "time", json_time(record->wall_us), "trigger",
			 shutdown_trigger_names[record->trigger], "message", json_text(record->message),
			 "charge_percent", json_scaled(record->charge_permille, 10), "runtime_s",
			 json_seconds(record->runtime_us), "voltage_mv", json_known(record->voltage_mv));
}

/* Rounded up, so that 0 means now. */
static json_t *countdown_json(int64_t left_us, int64_t since_us)
{
	return json_seconds(known(left_us) ? max64(0, left_us - since_us) + USEC_PER_SEC - 1 : UNKNOWN);
}

static json_t *procedure_json(const struct view *view, int64_t now_us)
{
	if (view->procedure == PROCEDURE_NONE)
		return json_null();
	return json_pack("{s:I, s:s, s:o, s:o, s:o, s:o}", "id", (json_int_t)view->procedure_id, "name",
			 view->procedure_name, "step", json_text(view->procedure_step), "elapsed_s",
			 json_seconds(now_us - view->procedure_started_us), "phase",
			 json_text(view->procedure_phase), "remaining_s",
			 json_seconds(view->procedure_remaining_us));
}

static json_t *outcome_json(const struct procedure_outcome *outcome)
{
	if (outcome->kind == PROCEDURE_NONE)
		return json_null();
	return json_pack("{s:I, s:s, s:s, s:o}", "id", (json_int_t)outcome->id, "name",
			 procedure_name(outcome->kind), "result", procedure_result_name(outcome->result),
			 "message", json_text(outcome->message));
}

static json_t *machine_json(const struct view *view, int64_t now_us, int64_t wall_us)
{
	json_t *object = json_object();

	json_put(object, "schema", json_integer(1));
	json_put(object, "time", json_time(wall_us));
	json_put(object, "usage", json_string(view->usage));
	json_put(object, "power", json_string(view->power_name));
	json_put(object, "protected", json_boolean(view->is_protected));
	json_put(object, "not_protected", names_json(view->not_protected, unprotected_name));
	json_put(object, "battery_low", json_boolean(view->low));
	json_put(object, "battery_critical", json_boolean(view->critical));
	json_put(object, "level", json_text(view->level));
	json_put(object, "shutdown_pending", json_boolean(view->shutdown_pending));
	json_put(object, "shutdown_in_s", countdown_json(view->shutdown_in_us, now_us - view->now_us));
	json_put(object, "swap_next", json_text(view->swap_next));
	json_put(object, "charge_percent", json_scaled(view->permille, 10));
	json_put(object, "runtime_s", json_seconds(view->runtime_us));
	json_put(object, "expected_runtime_s", json_seconds(view->expected_runtime_us));
	json_put(object, "time_to_full_s", json_seconds(view->time_to_full_us));
	json_put(object, "charged_runtime_s", json_seconds(view->charged_runtime_us));
	json_put(object, "load_mw", json_known(view->load_mw));
	json_put(object, "on_battery_s",
		 json_seconds(known(view->outage_since_us) ? now_us - view->outage_since_us : UNKNOWN));
	json_put(object, "age_s", age_json(now_us, view->read_us));
	json_put(object, "stale", json_boolean(view->stale));
	json_put(object, "limits", limits_json(&view->config->shutdown));
	json_put(object, "shutdown", shutdown_json(view->shutdown));
	json_put(object, "last_shutdown", shutdown_json(view->last_shutdown));
	json_put(object, "procedure", procedure_json(view, now_us));
	json_put(object, "last_procedure", outcome_json(view->last_procedure));
	json_put(object, "last_test", last_test_json(view));
	json_put(object, "pins", pins_json(view));
	json_put(object, "muted", json_boolean(view->muted));
	json_put(object, "alerts", alerts_json(view, NULL));
	return object;
}

/* Takes over the value. */
static bool print_after(FILE *stream, const char *before, json_t *value, size_t flags)
{
	CLEANUP(freep) char *text = json_dumps(value, JSON_TEXT_FLAGS | flags);

	json_decref(value);
	return text && fputs(before, stream) >= 0 && fputs(text, stream) >= 0;
}

char *status_text(const struct view *view, int64_t now_us, int64_t wall_us)
{
	char *text = NULL;
	size_t size;
	FILE *stream = open_memstream(&text, &size);
	bool whole;

	if (!stream)
		return NULL;
	whole = print_after(stream, "{", machine_json(view, now_us, wall_us), JSON_EMBED) &&
		fputs(", \"chargers\": [", stream) >= 0;
	FOREACH_CHARGER(view, charger)
		whole &= print_after(stream, charger == view->chargers ? "" : ", ",
				     charger_json(charger, now_us), 0);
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
		json_put(object, "action", json_text(event->detail));
		break;
	case EVENT_SHUTDOWN_PENDING:
		json_put(object, "trigger", json_text(event->name));
		json_put(object, "shutdown_in_s", countdown_json(event->shutdown_in_us, 0));
		break;
	case EVENT_LEVEL_CHANGED:
		json_put(object, "level", json_text(event->name));
		break;
	case EVENT_BATTERY_INSERTED:
	case EVENT_BATTERY_REMOVED:
		json_put(object, "serial", json_known(event->serial));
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

#include <jansson.h>

#include "state/format.h"
#include "util/text.h"

static json_t *number(int64_t value)
{
	return known(value) ? json_integer(value) : json_null();
}

static json_t *age(int64_t when_us, const struct moment *moment)
{
	return known(when_us) ? json_integer(moment->now_us - when_us) : json_null();
}

static json_t *encode_setting(const struct saved_setting *setting)
{
	const struct write_record *record = &setting->record;
	json_t *object = json_object();

	if (setting->override[0]) {
		json_object_set_new(object, "override", json_string(setting->override));
		json_object_set_new(object, "once", json_boolean(setting->once));
	}
	if (record->valid) {
		/* Units are stored by number: the library's ABI fixes them. */
		json_object_set_new(
			object, "written",
			json_pack("[i,I]", record->written.unit, (json_int_t)record->written.value));
		json_object_set_new(
			object, "read_back",
			json_pack("[i,I]", record->read_back.unit, (json_int_t)record->read_back.value));
	}
	return object;
}

static json_t *encode_resistance(const struct resistance *measured)
{
	if (measured->by == MEASURED_NEVER)
		return json_null();
	return json_pack("{s:s, s:o, s:o, s:o, s:o, s:b}", "by", measured_by_names[measured->by], "mohm",
			 number(measured->mohm), "sag_mv", number(measured->sag_mv), "current_ma",
			 number(measured->current_ma), "wall_us", number(measured->wall_us), "comparable",
			 measured->comparable);
}

static json_t *encode_bay_tests(const struct bay_test *tests)
{
	json_t *list = json_array();

	for (const struct bay_test *test = tests;
	     test < tests + SMBC_MAX_BAYS && test->finding != FINDING_NONE; test++)
		json_array_append_new(list,
				      json_pack("{s:s, s:o, s:o, s:o}", "finding",
						finding_names[test->finding], "serial", number(test->serial),
						"measured", encode_resistance(&test->measured),
						"baseline_mohm", number(test->baseline_mohm)));
	return list;
}

static json_t *encode_trim(const struct voltage_trim *trim, const struct moment *moment)
{
	return json_pack("{s:o, s:o, s:o, s:o}", "percent", number(trim->percent), "voltage_mv",
			 number(trim->voltage_mv), "serial", number(trim->serial), "paid_age_us",
			 age(trim->paid_us, moment));
}

static json_t *encode_charger(const struct saved_charger *charger, const struct moment *moment)
{
	json_t *settings = json_object(), *shipping = json_array(), *object;

	for (size_t i = 0; i < charger->setting_count; i++) {
		const struct saved_setting *setting = &charger->settings[i];

		if (setting->override[0] || setting->record.valid)
			json_object_set_new(settings, setting->name, encode_setting(setting));
	}
	for (size_t bay = 0; bay < SMBC_MAX_BAYS; bay++)
		json_array_append_new(shipping, json_string(ship_state_names[charger->ship[bay]]));

	object = json_pack("{s:s, s:s, s:b, s:o, s:b, s:b, s:o*, s:b, s:o, s:o, s:o, s:o, s:o}", "name",
			   charger->name, "model", charger->model, "stopped", charger->stopped,
			   "full_end_age_us", age(charger->full_until_us, moment), "polling_paused",
			   charger->polling_paused, "shipping_in_doubt", charger->shipping_in_doubt != 0,
			   "doubted_bays",
			   charger->shipping_in_doubt > 1 ? json_integer(charger->shipping_in_doubt) : NULL,
			   "broadcasts_silenced", charger->broadcasts_silenced, "silenced_serial",
			   number(charger->silenced_serial), "transport_end_age_us",
			   age(charger->transport_until_us, moment), "tests",
			   encode_bay_tests(charger->tests), "shipping", shipping, "settings", settings);
	if (charger->trim.percent)
		json_object_set_new(object, "trim", encode_trim(&charger->trim, moment));
	if (moment->in_runtime_dir && charger->adapter_parent[0])
		json_object_set_new(object, "adapter_parent", json_string(charger->adapter_parent));
	return object;
}

static json_t *encode_pack(const struct pack_history *pack, const struct moment *moment)
{
	json_t *capacity = json_array();

	for (size_t i = 0; i < pack->capacity_count; i++) {
		const struct capacity_point *point = &pack->capacity[i];

		json_array_append_new(capacity,
				      json_pack("{s:o, s:o, s:o}", "wall_us", number(point->wall_us),
						"full_mwh", number(point->full_mwh), "cycle_count",
						number(point->cycle_count)));
	}
	return json_pack("{s:s, s:s, s:o, s:o, s:s, s:o, s:o, s:b, s:b, s:s, s:o, s:o, s:o, s:o, s:o, s:o, "
			 "s:o, s:o, s:o, s:o}",
			 "identity", pack->identity, "name", pack->name, "charged_us",
			 number(pack->charged_us), "counted_age_us", age(pack->counted_us, moment),
			 "reset_by", reset_means_names[pack->reset_by], "reset_age_us",
			 age(pack->reset_us, moment), "reset_wall_us", number(pack->reset_wall_us),
			 "reset_failed", pack->reset_failed, "on_trial", pack->on_trial, "distrust",
			 distrust_names[pack->distrust], "trial_mw", number(pack->trial_mw), "told_permille",
			 number(pack->countdown.told_permille), "given_uj", number(pack->countdown.given_uj),
			 "given_age_us", age(pack->countdown.counted_us, moment), "given_at_mv",
			 number(pack->countdown.voltage_mv), "resistance",
			 encode_resistance(&pack->resistance), "baseline_mohm", number(pack->baseline_mohm),
			 "design_mwh", number(pack->design_mwh), "capacity_age_us",
			 age(pack->capacity_noted_us, moment), "capacity", capacity);
}

/* A message that was cut to fit may end in half a character. */
static json_t *message(const char *text)
{
	char printable[MESSAGE_SIZE];

	return json_string(text_printable(text, printable, sizeof(printable)));
}

static json_t *encode_shutdown(const struct shutdown_record *record)
{
	if (record->trigger == TRIGGER_NONE)
		return json_null();
	return json_pack("{s:s, s:o, s:o, s:o, s:o, s:o, s:s, s:b, s:b}", "trigger",
			 shutdown_trigger_names[record->trigger], "wall_us", number(record->wall_us),
			 "message", message(record->message), "charge_permille",
			 number(record->charge_permille), "runtime_us", number(record->runtime_us),
			 "voltage_mv", number(record->voltage_mv), "transport_pack", record->transport_pack,
			 "mains_was_flagged", record->mains_was_flagged, "reported", record->reported);
}

static json_t *encode_test(const struct test_record *record)
{
	if (!record->valid)
		return json_null();
	return json_pack("{s:b, s:o, s:o, s:o, s:o, s:o}", "passed", record->passed, "wall_us",
			 number(record->wall_us), "message", message(record->message), "sag_mv",
			 number(record->sag_mv), "load_mw", number(record->load_mw), "runtime_us",
			 number(record->runtime_us));
}

static json_t *encode_pins(const struct saved *saved)
{
	json_t *pins = json_array();

	for (const struct saved_pin *pin = saved->pins; pin < saved->pins + saved->pin_count; pin++)
		json_array_append_new(
			pins, json_pack("{s:o, s:s, s:o, s:b, s:b, s:b, s:b, s:b, s:b}", "wiring",
					message(pin->wiring), "trust", pin_trust_names[pin->trust], "mains",
					number(pin->mains), "moved", pin->moved, "overruled", pin->overruled,
					"won", pin->won, "was_trusted", pin->was_trusted, "hides_outage",
					pin->hides_outage, "showed_supply", pin->showed_supply));
	return pins;
}

char *state_encode(const struct saved *saved, const struct moment *moment, bool unsaved)
{
	json_t *chargers = json_array(), *packs = json_array(), *root;
	bool complete = true;
	char *text;

	for (size_t i = 0; i < saved->charger_count; i++)
		complete &= json_array_append_new(chargers, encode_charger(saved->chargers[i], moment)) == 0;
	for (size_t i = 0; i < saved->pack_count; i++)
		complete &= json_array_append_new(packs, encode_pack(saved->packs[i], moment)) == 0;

	root = json_pack(
		"{s:i, s:s, s:I, s:I, s:b, s:o, s:o, s:o, s:o, s:o, s:o, s:b, s:b, s:o, s:o, s:o, s:o, s:o}",
		"format", STATE_FORMAT, "boot_id", moment->boot_id, "boot_us", (json_int_t)moment->now_us,
		"wall_us", (json_int_t)moment->wall_us, "unsaved", unsaved, "outage_age_us",
		age(saved->outage_since_us, moment), "outage_seen_age_us", age(saved->outage_seen_us, moment),
		"outage_permille", number(saved->outage_permille), "confirmed_us",
		number(saved->confirmed_us), "blind_us", number(saved->blind_us), "armed_wall_us",
		number(saved->armed_wall_us), "mains_seen_last", saved->mains_seen_last, "shutdown_ordered",
		saved->shutdown_ordered, "last_shutdown", encode_shutdown(&saved->last_shutdown), "last_test",
		encode_test(&saved->last_test), "test_age_us", age(saved->tested_us, moment), "chargers",
		chargers, "packs", packs);
	if (root && known(saved->grace_until_us))
		complete &= json_object_set_new(root, "grace_end_age_us",
						age(saved->grace_until_us, moment)) == 0;
	if (root && saved->pin_count > 0)
		complete &= json_object_set_new(root, "pins", encode_pins(saved)) == 0;
	text = root && complete ? json_dumps(root, JSON_INDENT(1)) : NULL;
	json_decref(root);
	return text;
}

/* Where the config's values come from, and which of them an override hides. */
#include "format/origins.h"

#include "util/text.h"

#define TEXT_SIZE 4096

json_t *config_values_json(const struct config *config)
{
	json_t *values = json_array();

	for (const struct config_value *value = config->values; value < config->values + config->value_count;
	     value++)
		json_array_append_new(values,
				      json_pack("{s:o, s:o, s:o}", "key", json_text(value->key), "value",
						json_text(value->text), "source", json_text(value->source)));
	return values;
}

void config_print_values(const struct config *config)
{
	char line[TEXT_SIZE], printable[TEXT_SIZE];

	/* With a single file there is nothing to tell. */
	for (size_t i = 0; config->drop_in_count > 0 && i < config->value_count; i++) {
		const struct config_value *value = &config->values[i];

		SET_TEXT(line, "%s: %s = %s", value->source, value->key, value->text);
		puts(text_printable(line, printable, sizeof(printable)));
	}
}

void put_setting_source(json_t *object, const struct charger_view *charger,
			const struct smbc_setting *setting)
{
	const struct config_setting *given = charger_config_setting(charger->config, setting);

	json_put(object, "configured", json_text(given ? SETTING_VALUE(setting, &given->value) : NULL));
	json_put(object, "source", json_text(given ? given->source : NULL));
}

static json_t *hidden_json(const struct charger_view *charger, const struct unit_setting *slot,
			   const struct config_setting *given)
{
	const char *name = smbc_setting_name(slot->setting);
	const char *override = SETTING_VALUE(slot->setting, &slot->value);
	json_t *object =
		json_pack("{s:s, s:s, s:s}", "charger", charger->name, "setting", name, "override", override);
	char message[2 * MESSAGE_SIZE];

	SET_TEXT(message,
		 "%s of %s stays at %s: an override hides the %s of %.256s; `chargectl unset %s %s` ends it",
		 name, charger->name, override, SETTING_VALUE(slot->setting, &given->value), given->source,
		 charger->name, name);
	put_setting_source(object, charger, slot->setting);
	json_put(object, "message", json_text(message));
	return object;
}

json_t *hidden_values_json(const struct view *view)
{
	json_t *hidden = json_array();

	FOREACH_CHARGER(view, charger)
		for (size_t i = 0; i < charger->report->setting_count; i++) {
			const struct unit_setting *slot = &charger->settings[i];
			const struct config_setting *given =
				charger_config_setting(charger->config, slot->setting);

			if (given && slot->origin == ORIGIN_OVERRIDE && !slot->once &&
			    !same_quantity(&given->value, &slot->value))
				json_array_append_new(hidden, hidden_json(charger, slot, given));
		}
	return hidden;
}

json_t *reload_json(const struct view *view, const char *message)
{
	json_t *hidden = hidden_values_json(view);
	char text[4 * MESSAGE_SIZE];

	SET_TEXT(text, "%s", message);
	for (size_t i = 0; i < json_array_size(hidden); i++)
		snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s%s", i ? ". And " : ", but ",
			 json_string_value(json_object_get(json_array_get(hidden, i), "message")));
	return json_pack("{s:o, s:o}", "message", json_text(text), "hidden", hidden);
}

/* The pins as JSON. */
#include "format/json.h"

static const char *level_name(const struct pin_view *pin)
{
	if (!pin->works)
		return NULL;
	if (pin->report->blinking)
		return "blinking";
	return pin->report->active != !!(pin->config->flags & SMBC_LINE_ACTIVE_LOW) ? "high" : "low";
}

static json_t *pin_json(const struct pin_view *pin)
{
	const struct pin_config *config = pin->config;
	json_t *object = json_object();

	json_put(object, "name", json_string(config->name));
	json_put(object, "charger", json_text(pin->charger_name));
	json_put(object, "line", json_text(config->line));
	json_put(object, "found_at", json_text(pin->report->place));
	json_put(object, "direction", json_string(pin_is_input(config) ? "input" : "output"));
	json_put(object, "active_level", json_string(config->flags & SMBC_LINE_ACTIVE_LOW ? "low" : "high"));
	json_put(object, "level", json_text(level_name(pin)));
	json_put(object, "state", json_text(pin->state));
	json_put(object, "meaning", json_string(pin->meaning));
	json_put(object, "polled", json_boolean(pin->report->polled));
	json_put(object, "trust", json_text(pin->trust));
	json_put(object, "doubt", json_text(pin->doubt));
	json_put(object, "error", json_text(pin->report->error));
	return object;
}

json_t *pins_json(const struct view *view)
{
	json_t *pins = json_array();
	struct pin_view pin;

	for (size_t i = 0; view_pin(view, i, &pin); i++)
		json_array_append_new(pins, pin_json(&pin));
	return pins;
}

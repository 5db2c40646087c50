/* Settings, charge timers, balance and capacities as JSON. */
#include <string.h>

#include "base/words.h"
#include "format/origins.h"

json_t *setting_json(const struct charger_view *charger, size_t index)
{
	static const char *const origins[] = { "device", "config", "override", "supply", "charge-full" };
	static const char *const states[] = {
		"unmanaged", "pending", "verified", "sent", "enforced", "failed"
	};
	static const char *const storages[] = { "volatile", "flash", "flash", "host" };
	const struct unit_setting *slot = &charger->settings[index];
	const struct setting_report *report = &charger->report->settings[index];
	const struct smbc_setting *setting = slot->setting;
	bool managed = slot->origin != ORIGIN_DEVICE;
	enum setting_state state =
		managed && report->state == SETTING_UNMANAGED ? SETTING_PENDING : report->state;
	json_t *object = json_object();
	struct smbc_quantity min, max;
	bool bounded = smbc_charger_setting_bounds(charger->profile, setting, &min, &max) >= 0;
	char range[MESSAGE_SIZE];

	json_put(object, "name", json_string(smbc_setting_name(setting)));
	json_put(object, "wanted", json_text(managed ? SETTING_VALUE(setting, &slot->value) : NULL));
	json_put(object, "actual",
		 json_text(report->actual_known ? SETTING_VALUE(setting, &report->actual) : NULL));
	json_put(object, "origin", json_string(origins[slot->origin]));
	put_setting_source(object, charger, setting);
	json_put(object, "state", json_string(states[state]));
	json_put(object, "note", json_text(report->note));
	json_put(object, "description", json_string(smbc_setting_description(setting)));
	json_put(object, "range",
		 json_text(smbc_charger_setting_range(charger->profile, setting, range, sizeof(range))));
	json_put(object, "min", json_text(bounded ? SETTING_VALUE(setting, &min) : NULL));
	json_put(object, "max", json_text(bounded ? SETTING_VALUE(setting, &max) : NULL));
	json_put(object, "storage",
		 json_string(storages[smbc_charger_setting_storage(charger->profile, setting,
								   managed ? &slot->value : NULL)]));
	json_put(object, "hazard", json_text(smbc_setting_hazard(setting)));
	json_put(object, "calibration",
		 json_boolean(smbc_setting_traits(setting) & SMBC_SETTING_CALIBRATION));
	return object;
}

json_t *settings_json(const struct charger_view *charger)
{
	json_t *settings = json_array();

	for (size_t i = 0; i < charger->report->setting_count; i++)
		json_array_append_new(settings, setting_json(charger, i));
	return json_pack("{s:s, s:o}", "charger", charger->name, "settings", settings);
}

static json_t *charge_timer_json(const struct view *view, const struct pack_view *pack, int64_t *shortest_us)
{
	const struct pack_history *history;
	json_t *object = json_object();
	struct timer_view timer;
	bool was_reset;

	view_charge_timer(view, pack - view->packs, &timer);
	history = timer.history;
	if (known(timer.timeout_us) && !known_below(*shortest_us, timer.timeout_us))
		*shortest_us = timer.timeout_us;
	was_reset = history && history->reset_by != RESET_NEVER;
	json_put(object, "name", json_string(pack->name));
	json_put(object, "used_s", json_seconds(pack->charge_timer_us));
	json_put(object, "timeout_s", json_seconds(timer.timeout_us));
	json_put(object, "can_reset", json_boolean(timer.can_reset));
	json_put(object, "history_known", json_boolean(was_reset));
	json_put(object, "last_reset", json_time(was_reset ? history->reset_wall_us : UNKNOWN));
	json_put(object, "last_reset_by", json_text(was_reset ? reset_means_names[history->reset_by] : NULL));
	json_put(object, "since_reset_s",
		 json_seconds(was_reset ? view->now_us - history->reset_us : UNKNOWN));
	json_put(object, "next_in_s", json_seconds(timer.next_in_us));
	json_put(object, "due", json_boolean(timer.due));
	json_put(object, "timed_out", json_boolean(timer.timed_out));
	json_put(object, "next", json_text(timer.next.text));
	return object;
}

json_t *charge_timers_json(const struct view *view)
{
	static const char *const methods[] = { "auto", "discharge", "shipping", "off" };
	const struct cto_config *cto = &view->config->cto;
	int64_t shortest_us = UNKNOWN;
	json_t *batteries = json_array();

	FOREACH_BAY(view, pack)
		json_array_append_new(batteries, charge_timer_json(view, pack, &shortest_us));
	return json_pack("{s:s, s:o, s:o, s:o, s:o}", "method", methods[cto->method], "after_charging_s",
			 json_seconds(cto->after_charging_us), "every_s",
			 json_seconds(cto->every_us ? cto->every_us : UNKNOWN), "timeout_s",
			 json_seconds(shortest_us), "batteries", batteries);
}

static int64_t input_limit_ma(const struct charger_view *charger)
{
	for (size_t i = 0; i < charger->report->setting_count; i++) {
		const struct unit_setting *slot = &charger->settings[i];
		const struct setting_report *report = &charger->report->settings[i];
		const struct smbc_quantity *limit = slot->origin != ORIGIN_DEVICE ? &slot->value
						    : report->actual_known        ? &report->actual
										  : NULL;

		if (limit && limit->unit == SMBC_UNIT_MA &&
		    strcmp(smbc_setting_name(slot->setting), "input_current_limit") == 0)
			return limit->value;
	}
	return UNKNOWN;
}

static json_t *balanced_pack_json(const struct charger_view *charger, const struct pack_view *pack)
{
	const struct smbc_sample *sample = pack->sample;
	json_t *object = json_object();

	json_put(object, "name", json_string(pack->name));
	json_put(object, "charger", json_string(charger->name));
	json_put(object, "usable", json_boolean(pack->usable));
	json_put(object, "charge_percent", json_scaled(pack->permille, 10));
	json_put(object, "health_percent", json_known(reading(sample, SMBC_READING_HEALTH_PERCENT)));
	json_put(object, "cycle_count", json_known(reading(sample, SMBC_READING_CYCLE_COUNT)));
	json_put(object, "device_name", json_text(smbc_sample_text(sample, SMBC_READING_DEVICE_NAME)));
	json_put(object, "manufacture_date",
		 json_text(smbc_sample_text(sample, SMBC_READING_MANUFACTURE_DATE)));
	json_put(object, "held", json_boolean(charger->holds & HOLD_BALANCE));
	json_put(object, "input_limit_ma", json_known(input_limit_ma(charger)));
	return object;
}

static bool concerns_balance(const char *id)
{
	return strcmp(id, "imbalance") == 0 || strncmp(id, "unequal-", strlen("unequal-")) == 0 ||
	       strcmp(id, "overload") == 0 || strcmp(id, "supply-exceeded") == 0;
}

json_t *balance_json(const struct view *view)
{
	const struct config *config = view->config;
	json_t *batteries = json_array();

	FOREACH_CHARGER(view, charger)
		for (size_t bay = 0; bay < charger->bays; bay++)
			json_array_append_new(batteries, balanced_pack_json(charger, &charger->packs[bay]));

	return json_pack("{s:o, s:o, s:b, s:b, s:o, s:o, s:o}", "spread_percent",
			 json_scaled(view->spread_permille, 10), "max_spread_percent",
			 json_known(config->balance.max_spread_percent), "hold_leaders",
			 config->balance.hold_leaders, "balanced", view->balanced, "supply_current_ma",
			 json_known(config->supply_current_ma ? config->supply_current_ma : UNKNOWN),
			 "alerts", alerts_json(view, concerns_balance), "batteries", batteries);
}

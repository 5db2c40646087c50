/* Settings, charge timers, balance and capacities as JSON. */
#include <string.h>

#include "base/words.h"
#include "format/json.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

json_t *setting_json(const struct unit *unit, size_t index)
{
	static const char *const origins[] = { "device", "config", "override", "supply", "charge-full" };
	static const char *const states[] = {
		"unmanaged", "pending", "verified", "sent", "enforced", "failed"
	};
	static const char *const storages[] = { "volatile", "flash", "flash", "host" };
	const struct unit_setting *slot = &unit->settings[index];
	const struct setting_report *report = &unit->report.settings[index];
	const struct smbc_setting *setting = slot->setting;
	bool managed = slot->origin != ORIGIN_DEVICE;
	enum setting_state state =
		managed && report->state == SETTING_UNMANAGED ? SETTING_PENDING : report->state;
	json_t *object = json_object();
	struct smbc_quantity min, max;
	bool bounded = smbc_charger_setting_bounds(unit->profile, setting, &min, &max) >= 0;
	char range[MESSAGE_SIZE];

	json_put(object, "name", json_string(smbc_setting_name(setting)));
	json_put(object, "wanted", json_text(managed ? SETTING_VALUE(setting, &slot->value) : NULL));
	json_put(object, "actual",
		 json_text(report->actual_known ? SETTING_VALUE(setting, &report->actual) : NULL));
	json_put(object, "origin", json_string(origins[slot->origin]));
	json_put(object, "state", json_string(states[state]));
	json_put(object, "note", json_text(report->note));
	json_put(object, "description", json_string(smbc_setting_description(setting)));
	json_put(object, "range",
		 json_text(smbc_charger_setting_range(unit->profile, setting, range, sizeof(range))));
	json_put(object, "min", json_text(bounded ? SETTING_VALUE(setting, &min) : NULL));
	json_put(object, "max", json_text(bounded ? SETTING_VALUE(setting, &max) : NULL));
	json_put(object, "storage",
		 json_string(storages[smbc_charger_setting_storage(unit->profile, setting,
								   managed ? &slot->value : NULL)]));
	json_put(object, "hazard", json_text(smbc_setting_hazard(setting)));
	json_put(object, "calibration",
		 json_boolean(smbc_setting_traits(setting) & SMBC_SETTING_CALIBRATION));
	return object;
}

json_t *settings_json(const struct unit *unit)
{
	json_t *settings = json_array();

	for (size_t i = 0; i < unit->report.setting_count; i++)
		json_array_append_new(settings, setting_json(unit, i));
	return json_pack("{s:s, s:o}", "charger", unit->config->name, "settings", settings);
}

/* When the next reset is, at the latest; UNKNOWN when only more charging can make it due. */
static int64_t next_reset_in_us(const struct policy *policy, const struct pack *pack)
{
	const struct cto_config *cto = &policy->config->cto;
	int64_t steady_us =
		(policy->source.power == POWER_MAINS ? policy->source.last_power_since_us : policy->now_us) +
		STEADY_MAINS_US;
	int64_t at_us = max64(steady_us, policy->reset_retry_us);

	if (!pack->history || cto->method == CTO_METHOD_OFF || !cto_reset_is_possible(policy, pack))
		return UNKNOWN;
	if (!charge_timer_is_due(policy, pack)) {
		if (!cto->every_us || !known(pack->history->reset_us))
			return UNKNOWN;
		at_us = max64(at_us, pack->history->reset_us + cto->every_us);
	}
	return max64(0, at_us - policy->now_us);
}

/* obstacle is why a reset that is due could not start now, or NULL. */
static void describe_next_reset(const struct policy *policy, const struct pack *pack, const char *obstacle,
				struct answer *next)
{
	const struct cto_config *cto = &policy->config->cto;
	int64_t in_us = next_reset_in_us(policy, pack);

	if (!pack->history)
		reply(next, 0, "None: no smart pack answers here");
	else if (cto->method == CTO_METHOD_OFF)
		reply(next, 0, "Never: cto.method is \"off\"");
	else if (!cto_reset_is_possible(policy, pack))
		reply(next, 0, "This set-up cannot reset it; an outage of a minute does");
	else if (policy->procedure.kind == PROCEDURE_CTO_RESET)
		reply(next, 0, "Running now");
	else if (charge_timer_is_due(policy, pack) && in_us > 0)
		reply(next, 0, "Due; in %s, if mains stays steady", DURATION(in_us));
	else if (charge_timer_is_due(policy, pack))
		reply(next, 0, "Due, but waiting: %s", obstacle ? obstacle : "it is about to start");
	else
		reply(next, 0, "After %s more of charging%s%s",
		      DURATION(max64(0, cto->after_charging_us - charge_timer_used_us(policy, pack))),
		      known(in_us) ? ", or in " : "", known(in_us) ? DURATION(in_us) : "");
}

static json_t *charge_timer_json(const struct policy *policy, const struct pack *pack, const char *obstacle)
{
	const struct pack_history *history = pack->history;
	bool was_reset = history && history->reset_by != RESET_NEVER;
	json_t *object = json_object();
	struct answer next;

	describe_next_reset(policy, pack, obstacle, &next);
	json_put(object, "name", json_string(pack->name));
	json_put(object, "used_s", json_seconds(charge_timer_used_us(policy, pack)));
	json_put(object, "history_known", json_boolean(was_reset));
	json_put(object, "last_reset", json_time(was_reset ? history->reset_wall_us : UNKNOWN));
	json_put(object, "last_reset_by", json_text(was_reset ? reset_means_names[history->reset_by] : NULL));
	json_put(object, "since_reset_s",
		 json_seconds(was_reset ? policy->now_us - history->reset_us : UNKNOWN));
	json_put(object, "next_in_s", json_seconds(next_reset_in_us(policy, pack)));
	json_put(object, "due", json_boolean(charge_timer_is_due(policy, pack)));
	json_put(object, "timed_out", json_boolean(pack->timer.timed_out));
	json_put(object, "next", json_text(next.text));
	return object;
}

json_t *charge_timers_json(const struct policy *policy)
{
	static const char *const methods[] = { "auto", "discharge", "shipping", "off" };
	const struct cto_config *cto = &policy->config->cto;
	json_t *batteries = json_array();
	struct answer obstacle;
	bool blocked = cto_reset_check(policy, false, &obstacle) < 0;

	FOREACH_PACK(policy, pack)
		json_array_append_new(batteries,
				      charge_timer_json(policy, pack, blocked ? obstacle.text : NULL));
	return json_pack("{s:s, s:o, s:o, s:o, s:o}", "method", methods[cto->method], "after_charging_s",
			 json_seconds(cto->after_charging_us), "every_s",
			 json_seconds(cto->every_us ? cto->every_us : UNKNOWN), "timeout_s",
			 json_seconds(CHARGE_TIMEOUT_US), "batteries", batteries);
}

static int64_t input_limit_ma(const struct unit *unit)
{
	int index = wanted_index(unit, "input_current_limit");
	const struct smbc_quantity *limit = NULL;

	if (index >= 0 && unit->settings[index].origin != ORIGIN_DEVICE)
		limit = &unit->settings[index].value;
	else if (index >= 0 && unit->report.settings[index].actual_known)
		limit = &unit->report.settings[index].actual;
	return limit && limit->unit == SMBC_UNIT_MA ? limit->value : UNKNOWN;
}

static json_t *balanced_pack_json(const struct pack *pack)
{
	const struct smbc_sample *sample = pack_sample(pack);
	json_t *object = json_object();

	json_put(object, "name", json_string(pack->name));
	json_put(object, "charger", json_string(pack->unit->config->name));
	json_put(object, "usable", json_boolean(pack->usable));
	json_put(object, "charge_percent", json_scaled(pack->charge.permille, 10));
	json_put(object, "health_percent", json_known(reading(sample, SMBC_READING_HEALTH_PERCENT)));
	json_put(object, "cycle_count", json_known(reading(sample, SMBC_READING_CYCLE_COUNT)));
	json_put(object, "device_name", json_text(smbc_sample_text(sample, SMBC_READING_DEVICE_NAME)));
	json_put(object, "manufacture_date",
		 json_text(smbc_sample_text(sample, SMBC_READING_MANUFACTURE_DATE)));
	json_put(object, "held", json_boolean(pack->unit->holds & HOLD_BALANCE));
	json_put(object, "input_limit_ma", json_known(input_limit_ma(pack->unit)));
	return object;
}

static bool concerns_balance(const char *id)
{
	return strcmp(id, "imbalance") == 0 || strncmp(id, "unequal-", strlen("unequal-")) == 0 ||
	       strcmp(id, "overload") == 0 || strcmp(id, "supply-exceeded") == 0;
}

json_t *balance_json(const struct policy *policy)
{
	const struct config *config = policy->config;
	json_t *batteries = json_array(), *all = alerts_json(policy), *alerts = json_array(), *alert;
	size_t index;

	FOREACH_PACK(policy, pack)
		json_array_append_new(batteries, balanced_pack_json(pack));
	json_array_foreach(all, index, alert)
		if (concerns_balance(json_string_value(json_object_get(alert, "id"))))
			json_array_append(alerts, alert);
	json_decref(all);

	return json_pack("{s:o, s:o, s:b, s:b, s:o, s:o, s:o}", "spread_percent",
			 json_scaled(policy->spread_permille, 10), "max_spread_percent",
			 json_known(config->balance.max_spread_percent), "hold_leaders",
			 config->balance.hold_leaders, "balanced", !policy->imbalanced, "supply_current_ma",
			 json_known(config->supply_current_ma ? config->supply_current_ma : UNKNOWN),
			 "alerts", alerts, "batteries", batteries);
}

json_t *capacities_json(const struct saved *saved)
{
	json_t *packs = json_array();

	for (size_t i = 0; i < saved->pack_count; i++) {
		const struct pack_history *history = saved->packs[i];
		json_t *points = json_array();

		for (const struct capacity_point *point = history->capacity;
		     point < history->capacity + history->capacity_count; point++)
			json_array_append_new(points,
					      json_pack("{s:o, s:o, s:o}", "time", json_time(point->wall_us),
							"full_mwh", json_known(point->full_mwh),
							"cycle_count", json_known(point->cycle_count)));
		json_array_append_new(packs, json_pack("{s:o, s:o, s:o, s:o}", "identity",
						       json_text(history->identity), "name",
						       json_text(history->name), "design_mwh",
						       json_known(history->design_mwh), "capacity", points));
	}
	return packs;
}

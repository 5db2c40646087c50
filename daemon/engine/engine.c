#include "engine/engine.h"

#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/persistence.h"
#include "engine/pins.h"
#include "policy/procedures/last_act.h"
#include "policy/procedures/procedure.h"

static bool is_on(const struct line *line, const struct charger_config *config)
{
	return line->name && config->bus && strcmp(line->name, config->bus) == 0;
}

static struct line *line_for(struct engine *engine, const struct charger_config *config)
{
	struct line **link = &engine->lines, *line;

	for (; *link; link = &(*link)->next)
		if (is_on(*link, config))
			return *link;

	line = *link = calloc(1, sizeof(*line));
	if (!line || !config->bus)
		return line;
	line->name = strdup(config->bus);
	if (!line->name || smbc_bus_new(config->bus, &line->bus) < 0)
		return NULL;
	smbc_bus_set_exclusive(line->bus, true);
	return line;
}

static struct device *make_room(struct line *line, struct unit *unit)
{
	struct device **devices = reallocarray(line->devices, line->count + 1, sizeof(struct device *));
	struct unit **units;

	if (!devices)
		return NULL;
	line->devices = devices;
	units = reallocarray(line->units, line->count + 1, sizeof(struct unit *));
	if (!units)
		return NULL;
	line->units = units;
	units[line->count] = unit;
	devices[line->count] = calloc(1, sizeof(struct device));
	return devices[line->count] ? devices[line->count++] : NULL;
}

static int add_device(struct engine *engine, struct unit *unit, struct device **ret)
{
	struct line *line = line_for(engine, unit->config);
	struct device *device = line ? make_room(line, unit) : NULL;
	int r = device ? device_init(device, unit->config, line->bus) : -ENOMEM;

	if (r < 0)
		return r;
	/* Looking it up anew might find a second adapter of its kind, and ship that one's packs. */
	if (engine->policy.mode < MODE_RECOVER)
		unit->saved->adapter_parent[0] = '\0';
	else if (line->bus)
		smbc_bus_keep_to_parent(line->bus, unit->saved->adapter_parent);
	device_take_over(device, &unit->report, &unit->desired);
	*ret = device;
	return 0;
}

/* Builds those that no line has yet. */
static int build_devices(struct engine *engine)
{
	struct policy *policy = &engine->policy;

	free(engine->devices);
	engine->device_count = 0;
	engine->devices = calloc(policy->unit_count + 1, sizeof(struct device *));
	if (!engine->devices)
		return -ENOMEM;
	FOREACH_LINE(engine->lines, line)
		for (size_t i = 0; i < line->count; i++)
			engine->devices[line->units[i] - policy->units] = line->devices[i];
	for (size_t i = 0; i < policy->unit_count; i++) {
		int r = engine->devices[i] ? 0 : add_device(engine, &policy->units[i], &engine->devices[i]);

		if (r < 0)
			return r;
	}
	engine->device_count = policy->unit_count;
	return 0;
}

static void retire_line(struct engine *engine, struct line **link)
{
	struct line *line = *link;

	*link = line->next;
	free(line->units);
	line->units = NULL;
	line->next = engine->retired_lines;
	engine->retired_lines = line;
}

static void free_line(struct line *line)
{
	for (size_t i = 0; i < line->count; i++) {
		device_done(line->devices[i]);
		free(line->devices[i]);
	}
	smbc_bus_free(line->bus);
	free(line->devices);
	free(line->name);
	free(line);
}

void engine_free_retired(struct engine *engine)
{
	for (struct line **link = &engine->retired_lines; *link;) {
		struct line *line = *link;

		if (line->worker) {
			link = &line->next;
		} else {
			*link = line->next;
			free_line(line);
		}
	}
}

static void report_last_shutdown(struct engine *engine)
{
	struct shutdown_record *record = &engine->saved.last_shutdown;

	if (record->trigger == TRIGGER_NONE || record->reported || engine->saved.shutdown_ordered)
		return;
	log_entry(LOG_NOTICE, "last-shutdown", NULL, "The last shutdown: %s", record->message);
	last_act_note_aftermath(&engine->policy, clock_wall_us());
	record->reported = engine->saved.changed = true;
}

/* Whatever the files cannot vouch for is in doubt. */
static void take_in_doubts(struct engine *engine)
{
	const struct store *store = &engine->store;

	if (store->new_boot || store->marks_found & STORE_MARK_TRIAL)
		trial_note_new_boot(&engine->policy, store->marks_found & STORE_MARK_TRIAL);
	if (store->new_boot)
		last_act_note_new_boot(&engine->policy, clock_wall_us());
	if (store->state_lost || store->marks_found & STORE_MARK_SHIPPING)
		last_act_note_unknown(&engine->policy);
}

int engine_init(struct engine *engine, struct config *config, const char *state_dir, const char *runtime_dir,
		enum policy_mode mode)
{
	int r;

	*engine = (struct engine){ .config = config,
				   .store = { .state_dir = state_dir, .runtime_dir = runtime_dir } };
	store_load(&engine->store, &engine->saved);
	engine->state_is_volatile = state_dir && folder_is_volatile(state_dir);
	engine->state_began_empty = state_dir && engine->saved.charger_count == 0;
	r = policy_init(&engine->policy, config, &engine->saved, mode, clock_now_us());
	if (r < 0)
		return r;
	if (mode != MODE_LAST_ACT)
		take_in_doubts(engine);
	if (mode == MODE_SERVICE)
		report_last_shutdown(engine);
	return build_devices(engine);
}

void engine_done(struct engine *engine)
{
	pin_thread_stop(engine->pin_thread);
	engine->pin_thread = NULL;
	while (engine->lines)
		retire_line(engine, &engine->lines);
	engine_free_retired(engine);
	free(engine->devices);
	engine->devices = NULL;
	engine->device_count = 0;
	store_done(&engine->store);
	policy_done(&engine->policy);
	saved_done(&engine->saved);
	config_free(engine->config);
	engine->config = NULL;
}

int engine_claim_buses(struct engine *engine)
{
	FOREACH_LINE(engine->lines, line) {
		if (line->bus && smbc_bus_open(line->bus) == -EADDRINUSE) {
			log_error("%s", smbc_bus_error(line->bus));
			return -EADDRINUSE;
		}
	}
	return 0;
}

bool engine_keeps_devices(const struct engine *engine, const struct config *config)
{
	if (config->charger_count != engine->config->charger_count)
		return false;
	for (size_t i = 0; i < config->charger_count; i++) {
		const struct charger_config *old = &engine->config->chargers[i];

		if (strcmp(old->name, config->chargers[i].name) != 0 ||
		    !charger_config_same_device(old, &config->chargers[i]))
			return false;
	}
	return true;
}

void engine_reconfigure(struct engine *engine, struct config *config)
{
	policy_reconfigure(&engine->policy, config);
	config_free(engine->config);
	engine->config = config;
}

static bool keeps_line(const struct config *config, const struct line *line)
{
	size_t count = 0;

	for (size_t i = 0; i < line->count; i++)
		if (!config_keeps_charger(config, line->units[i]->config))
			return false;
	for (size_t i = 0; i < config->charger_count; i++)
		count += is_on(line, &config->chargers[i]);
	return !line->name || count == line->count;
}

int engine_rebuild(struct engine *engine, struct config *config)
{
	struct policy next;
	int r = policy_init(&next, config, &engine->saved, MODE_SERVICE, clock_now_us());

	if (r < 0) {
		policy_done(&next);
		config_free(config);
		return r;
	}
	for (struct line **link = &engine->lines; *link;) {
		struct line *line = *link;

		if (!keeps_line(config, line)) {
			retire_line(engine, link);
			continue;
		}
		for (size_t i = 0; i < line->count; i++)
			line->units[i] = policy_find_successor(&next, line->units[i]);
		link = &line->next;
	}
	policy_replace_units(&engine->policy, &next);
	config_free(engine->config);
	engine->config = config;
	return build_devices(engine);
}

/* The first setting whose flash only the state keeps from being written at every start; else NULL. */
static const struct unit_setting *find_unaskable(const struct unit *unit)
{
	for (size_t i = 0; i < unit->report.setting_count; i++) {
		const struct unit_setting *slot = &unit->settings[i];

		if (slot->origin != ORIGIN_DEVICE &&
		    smbc_setting_traits(slot->setting) & SMBC_SETTING_WRITE_ONLY &&
		    smbc_charger_setting_storage(unit->profile, slot->setting, &slot->value) !=
			    SMBC_STORAGE_VOLATILE)
			return slot;
	}
	return NULL;
}

static void warn_of_flash_wear(struct engine *engine)
{
	if ((!engine->state_is_volatile && !engine->state_began_empty) || engine->policy.mode == MODE_RECOVER)
		return;
	FOREACH_UNIT(&engine->policy, unit) {
		const struct unit_setting *slot = find_unaskable(unit);
		const char *name = slot ? smbc_setting_name(slot->setting) : NULL;

		if (slot && engine->state_is_volatile)
			ALERT(&engine->policy, ("state-volatile", .unit = unit),
			      "%.200s does not persist, and %s cannot be read back, so every boot writes the "
			      "charger's flash",
			      engine->store.state_dir, name);
		/* A folder that is wiped at each boot looks just like a first start. */
		if (slot && engine->state_began_empty)
			log_entry(
				LOG_WARNING, NULL, unit->config->name,
				"The state is empty, and %s cannot be read back, so it is written to flash. "
				"If "
				"this comes at every start, %s does not persist, and the flash will wear out",
				name, engine->store.state_dir);
	}
	engine->state_began_empty = false;
}

static void alert_on_store(struct engine *engine)
{
	const struct store *store = &engine->store;

	warn_of_flash_wear(engine);
	if (store->damage[0])
		ALERT(&engine->policy, ("state-damaged"), "%s", store->damage);
	if (store->error[0])
		ALERT(&engine->policy, ("state-unsaved"), "%s", store->error);
	if (store->runtime_error[0])
		ALERT(&engine->policy, ("runtime-unsaved"), "%s", store->runtime_error);
}

/* For --recover, the guard and the last act. */
static void note_adapters(struct engine *engine)
{
	FOREACH_UNIT(&engine->policy, unit) {
		const struct adapter_report *adapter = &unit->report.adapter;

		if (!adapter->path[0] || strcmp(unit->saved->adapter_parent, adapter->parent) == 0)
			continue;
		SET_TEXT(unit->saved->adapter_parent, "%s", adapter->parent);
		engine->saved.boot_changed = true;
	}
}

void engine_decide(struct engine *engine)
{
	struct store *store = &engine->store;
	bool was_unsaved = store->runtime_unsaved;

	store_collect(store);
	engine_collect_pins(&engine->pin_thread, &engine->policy);
	alert_on_store(engine);
	policy_step(&engine->policy, &(struct policy_inputs){
					     .now_us = clock_now_us(),
					     .wall_us = clock_wall_us(),
					     .sleeps = clock_sleeps(),
					     .saving = store_is_saving(store),
					     .cannot_save = store->unsaved && store->runtime_unsaved,
					     .cannot_power_off = engine->cannot_power_off,
				     });
	store->marks_wanted = (policy_doubts_shipping(&engine->policy) ? STORE_MARK_SHIPPING : 0) |
			      (trial_must_be_remembered(&engine->policy) ? STORE_MARK_TRIAL : 0);
	if (engine->policy.mode <= MODE_LEAVING)
		note_adapters(engine);
	store_save(store, &engine->saved);
	pin_thread_publish(engine->pin_thread, &engine->policy.pins);
	if (store->runtime_unsaved != was_unsaved)
		policy_wake_at(&engine->policy, engine->policy.now_us + USEC_PER_MS);
}

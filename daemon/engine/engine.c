#include "engine/engine.h"

#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "policy/procedures/last_act.h"
#include "policy/procedures/procedure.h"

static struct line *line_for(struct engine *engine, const struct charger_config *config)
{
	struct line *line;

	for (line = engine->lines; config->bus && line < engine->lines + engine->line_count; line++)
		if (line->bus && strcmp(line->name, config->bus) == 0)
			return line;

	line = &engine->lines[engine->line_count++];
	line->name = config->bus;
	if (config->bus) {
		if (smbc_bus_new(config->bus, &line->bus) < 0)
			return NULL;
		smbc_bus_set_exclusive(line->bus, true);
	}
	return line;
}

static int add_device(struct engine *engine, const struct charger_config *config, const struct unit *unit)
{
	struct line *line = line_for(engine, config);
	size_t *members = line ? reallocarray(line->members, line->member_count + 1, sizeof(*members)) : NULL;
	struct device *device;
	int r;

	if (!members)
		return -ENOMEM;
	line->members = members;
	members[line->member_count++] = engine->device_count;

	device = &engine->devices[engine->device_count++];
	r = device_init(device, config, line->bus);
	if (r >= 0)
		report_copy(&device->report, &unit->report); /* for the records of earlier writes */
	return r;
}

static int build_devices(struct engine *engine)
{
	const struct config *config = engine->config;
	int r = 0;

	engine->devices = calloc(config->charger_count + 1, sizeof(*engine->devices));
	engine->lines = calloc(config->charger_count + 1, sizeof(*engine->lines));
	if (!engine->devices || !engine->lines)
		return -ENOMEM;
	for (size_t i = 0; i < config->charger_count && r >= 0; i++)
		r = add_device(engine, &config->chargers[i], &engine->policy.units[i]);
	return r;
}

static void free_devices(struct engine *engine)
{
	for (size_t i = 0; i < engine->device_count; i++)
		device_done(&engine->devices[i]);
	for (size_t i = 0; i < engine->line_count; i++) {
		smbc_bus_free(engine->lines[i].bus);
		free(engine->lines[i].members);
	}
	free(engine->devices);
	free(engine->lines);
	engine->devices = NULL;
	engine->lines = NULL;
	engine->device_count = engine->line_count = 0;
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
	free_devices(engine);
	policy_done(&engine->policy);
	saved_done(&engine->saved);
	config_free(engine->config);
	engine->config = NULL;
}

int engine_claim_buses(struct engine *engine)
{
	for (const struct line *line = engine->lines; line < engine->lines + engine->line_count; line++) {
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
	for (struct line *line = engine->lines; line < engine->lines + engine->line_count; line++)
		line->name = config->chargers[line->members[0]].bus;
	policy_reconfigure(&engine->policy, config);
	config_free(engine->config);
	engine->config = config;
}

int engine_rebuild(struct engine *engine, struct config *config)
{
	struct policy old = engine->policy;
	int r;

	free_devices(engine);
	r = policy_init(&engine->policy, config, &engine->saved, MODE_SERVICE, clock_now_us());
	if (r >= 0)
		policy_hand_over(&old, &engine->policy);
	policy_done(&old);
	config_free(engine->config);
	engine->config = config;
	return r < 0 ? r : build_devices(engine);
}

static void alert_on_store(struct engine *engine)
{
	const struct store *store = &engine->store;

	if (store->damage[0])
		ALERT(&engine->policy, ("state-damaged"), "%s", store->damage);
	if (store->error[0])
		ALERT(&engine->policy, ("state-unsaved"), "%s", store->error);
	if (store->runtime_error[0])
		ALERT(&engine->policy, ("runtime-unsaved"), "%s", store->runtime_error);
}

void engine_decide(struct engine *engine)
{
	struct store *store = &engine->store;
	bool was_unsaved = store->unsaved;

	alert_on_store(engine);
	policy_step(&engine->policy, &(struct policy_inputs){
					     .now_us = clock_now_us(),
					     .wall_us = clock_wall_us(),
					     .sleeps = clock_sleeps(),
					     .cannot_save = store->unsaved && store->runtime_unsaved,
					     .cannot_power_off = engine->cannot_power_off,
				     });
	store->marks_wanted = (policy_doubts_shipping(&engine->policy) ? STORE_MARK_SHIPPING : 0) |
			      (trial_must_be_remembered(&engine->policy) ? STORE_MARK_TRIAL : 0);
	store_save(store, &engine->saved);
	if (store->unsaved != was_unsaved)
		policy_wake_at(&engine->policy, engine->policy.now_us + USEC_PER_MS);
}

static void make_pass(struct engine *engine, struct device *device)
{
	int64_t began_us = clock_now_us();

	device_pass(device);
	for (size_t i = 0; i < engine->device_count; i++)
		device_note_wait(&engine->devices[i], clock_now_us() - began_us);
}

int64_t engine_next_due_us(struct engine *engine)
{
	int64_t due_us = INT64_MAX;

	for (size_t i = 0; i < engine->device_count; i++) {
		device_set_desired(&engine->devices[i], &engine->policy.units[i].desired);
		due_us = min64(due_us, device_next_due_us(&engine->devices[i]));
	}
	return due_us;
}

bool engine_run_devices(struct engine *engine)
{
	bool news = false;

	for (size_t i = 0; i < engine->device_count; i++) {
		device_set_desired(&engine->devices[i], &engine->policy.units[i].desired);
		news |= device_watch_mains(&engine->devices[i]);
	}
	for (size_t i = 0; i < engine->device_count; i++) {
		struct device *device = &engine->devices[i];
		bool due = device_pass_is_due(device, clock_now_us());

		if (due)
			make_pass(engine, device);
		unit_take_report(&engine->policy.units[i], &device->report, due);
		news |= due;
	}
	return news;
}

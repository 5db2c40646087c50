/* Starting and stopping the workers, for the start, a reload and the exit. */
#include <errno.h>
#include <string.h>

#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/log.h"
#include "config/config.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"
#include "service/manager.h"

#define LEAVE_DEADLINE_US (5 * USEC_PER_SEC)
#define STOP_DEADLINE_US (2 * USEC_PER_SEC)

int lifecycle_start_workers(struct manager *manager)
{
	struct engine *engine = &manager->engine;

	manager->workers = calloc(engine->line_count + 1, sizeof(struct worker *));
	if (!manager->workers)
		return -ENOMEM;
	for (size_t i = 0; i < engine->line_count; i++) {
		int r = worker_start(engine, &engine->lines[i], manager->wake_fd, &manager->workers[i]);

		if (r < 0)
			return r;
		manager->worker_count++;
	}
	return 0;
}

static void begin_leaving(struct manager *manager)
{
	struct policy *policy = &manager->engine.policy;
	int64_t patience_us = LEAVE_DEADLINE_US;

	if (manager->lifecycle != LIFECYCLE_RUNNING)
		return;
	FOREACH_UNIT(policy, unit)
		if (unit->holds & HOLD_PROCEDURE)
			patience_us = LEAVE_DEADLINE_US + SHIP_DELAY_US;
	policy->mode = MODE_LEAVING;
	manager->lifecycle = LIFECYCLE_LEAVING;
	manager->lifecycle_deadline_us = clock_now_us() + patience_us;
}

void lifecycle_exit(struct manager *manager, int status)
{
	sd_notify(false, "STOPPING=1");
	manager->exiting = true;
	manager->exit_status = status;
	begin_leaving(manager);
}

static void note_reloaded(struct manager *manager)
{
	store_keep_config(&manager->engine.store, manager->engine.config);
	poweroff_reconfigure(&manager->poweroff);
	log_info("Reloaded %s.", manager->config_path);
}

static int check_reloadable(const struct manager *manager, bool rebuild, char **ret_text)
{
	const struct policy *policy = &manager->engine.policy;
	struct answer answer;
	int r = 0;

	if (manager->lifecycle != LIFECYCLE_RUNNING)
		r = reply(&answer, -EBUSY, "The daemon is reloading or stopping; try again in a moment");
	else if (policy->procedure.kind != PROCEDURE_NONE || (rebuild && policy->shutdown.wants_poweroff))
		r = procedure_check_idle(policy, &answer);
	if (r >= 0)
		return 0;
	log_warning("Not reloaded: %s.", answer.text);
	*ret_text = strdup(answer.text);
	return -EBUSY;
}

int lifecycle_reload(struct manager *manager, char **ret_text)
{
	struct config *config;
	bool rebuild;
	int r = config_load(manager->config_path, &config, ret_text);

	if (r < 0) {
		log_lines(LOG_ERR, *ret_text ? *ret_text : strerror(-r));
		log_error("Not reloaded: the running config stays in force.");
		return -EBADMSG;
	}
	rebuild = !engine_keeps_devices(&manager->engine, config);
	r = check_reloadable(manager, rebuild, ret_text);
	if (r < 0) {
		config_free(config);
	} else if (rebuild) {
		engine_retire(&manager->engine, config);
		manager->next_config = config;
		begin_leaving(manager);
	} else {
		engine_reconfigure(&manager->engine, config);
		note_reloaded(manager);
	}
	return r;
}

static bool workers_have_ended(struct manager *manager)
{
	for (size_t i = 0; i < manager->worker_count; i++)
		if (!worker_has_ended(manager->workers[i]))
			return false;
	return true;
}

static void free_workers(struct manager *manager)
{
	for (size_t i = 0; i < manager->worker_count; i++)
		worker_free(manager->workers[i]);
	free(manager->workers);
	manager->workers = NULL;
	manager->worker_count = 0;
}

static void finish_reload(struct manager *manager)
{
	int r;

	dbus_devices_leave(&manager->dbus);
	r = engine_rebuild(&manager->engine, manager->next_config);
	manager->next_config = NULL;
	manager->lifecycle = LIFECYCLE_RUNNING;
	if (r >= 0)
		r = lifecycle_start_workers(manager);
	if (r < 0) {
		sd_event_exit(manager->event, r);
		return;
	}
	dbus_devices_arrive(&manager->dbus);
	note_reloaded(manager);
	manager_wake_at(manager, clock_now_us());
}

static void finish_exit(struct manager *manager)
{
	/* So that the next start knows up to when the charge timers were watched. */
	manager->engine.saved.changed = true;
	store_save(&manager->engine.store, &manager->engine.saved);
	if (policy_is_settled(&manager->engine.policy))
		store_note_settled(&manager->engine.store);
	sd_event_exit(manager->event, 0);
}

void lifecycle_step(struct manager *manager)
{
	int64_t now_us = clock_now_us();
	bool late = now_us >= manager->lifecycle_deadline_us;

	if (manager->lifecycle == LIFECYCLE_LEAVING && (late || policy_is_settled(&manager->engine.policy))) {
		for (size_t i = 0; i < manager->worker_count; i++)
			worker_stop(manager->workers[i]);
		manager->lifecycle = LIFECYCLE_STOPPING;
		manager->lifecycle_deadline_us = now_us + STOP_DEADLINE_US;
		late = false;
	}

	if (manager->lifecycle == LIFECYCLE_STOPPING && workers_have_ended(manager)) {
		free_workers(manager);
		if (manager->exiting)
			finish_exit(manager);
		else
			finish_reload(manager);
	} else if (manager->lifecycle == LIFECYCLE_STOPPING && manager->exiting && late) {
		finish_exit(manager);
	} else if (manager->lifecycle != LIFECYCLE_RUNNING && !late) {
		manager_wake_at(manager, manager->lifecycle_deadline_us);
	}
}

#include "service/service.h"

#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "format/origins.h"

#define LEAVE_DEADLINE_US (5 * USEC_PER_SEC)
#define SAVE_DEADLINE_US (15 * USEC_PER_SEC)
#define STOP_DEADLINE_US (2 * USEC_PER_SEC)

/* Calls a function of each output that was started and has it. */
#define TELL_OUTPUTS(service, function, ...)                                                           \
	for (size_t at = 0; at < MAX_OUTPUTS && (service)->output_states[at]; at++) {                  \
		if ((service)->outputs[at]->function)                                                  \
			(service)->outputs[at]->function((service)->output_states[at], ##__VA_ARGS__); \
	}

static int update_view(struct service *service)
{
	return service->needs_view ? view_update(&service->view, &service->engine.policy) : 0;
}

int service_start(struct service *service, struct config *config, const char *state_dir)
{
	struct engine *engine = &service->engine;
	int r = engine_init(engine, config, state_dir, service->host.runtime_dir, MODE_SERVICE);

	if (r < 0)
		return r;
	r = engine_claim_buses(engine);
	if (r < 0)
		return r;
	service->event_log = (struct journal){ .type = &event_log_type, .directory = state_dir };
	service->host.state_dir = state_dir;
	service->host.event_log = &service->event_log;
	service->host.view = &service->view;
	service->host.policy = &engine->policy;
	for (size_t i = 0; service->outputs[i]; i++) {
		service->output_states[i] = calloc(1, service->outputs[i]->size);
		if (!service->output_states[i])
			return -ENOMEM;
		service->outputs[i]->start(service->output_states[i], &service->host);
		service->needs_view |= service->outputs[i]->publish != NULL;
	}
	r = update_view(service);
	if (r < 0)
		return r;

	store_keep_config(&engine->store, config);
	engine->saved.boot_changed = true;
	log_info("Started with %zu charger%s from %s.", config->charger_count,
		 config->charger_count == 1 ? "" : "s", service->config_path);
	return workers_start(service);
}

void service_done(struct service *service)
{
	/* First, since a finished job goes back to its output. */
	bool stopped = workers_stop(service);
	int64_t until_us = clock_now_us() + DISK_PATIENCE_US;

	if (service->phase == SERVICE_ENDED) {
		store_flush(&service->engine.store, &service->engine.saved, until_us);
		journal_flush(&service->event_log, until_us);
	}
	journal_done(&service->event_log);
	TELL_OUTPUTS(service, stop);
	for (size_t i = 0; i < MAX_OUTPUTS; i++)
		free(service->output_states[i]);
	view_done(&service->view);
	config_free(service->next_config);
	/* A worker that is stuck in a transfer still uses its devices. */
	if (stopped)
		engine_done(&service->engine);
}

static void enter(struct service *service, enum service_phase phase, int64_t longest_us)
{
	service->phase = phase;
	service->deadline_us = clock_now_us() + longest_us;
	output_wake_at(&service->host, 0);
}

void service_exit(struct service *service)
{
	if (service->exiting)
		return;
	service->exiting = true;
	enter(service, SERVICE_LEAVING, LEAVE_DEADLINE_US + policy_leave(&service->engine.policy));
}

/* `systemctl reload` shows no answer. */
static void log_hidden_values(struct service *service)
{
	json_t *hidden = update_view(service) < 0 ? NULL : hidden_values_json(service->host.view);

	for (size_t i = 0; i < json_array_size(hidden); i++)
		log_warning("%s.", json_string_value(json_object_get(json_array_get(hidden, i), "message")));
	json_decref(hidden);
}

static void note_reloaded(struct service *service)
{
	store_keep_config(&service->engine.store, service->engine.config);
	poweroff_reconfigure(&service->poweroff);
	log_info("Reloaded %s.", service->config_path);
	log_hidden_values(service);
	output_wake_at(&service->host, 0);
}

int service_reload(struct service *service, struct config *config, char **ret_text)
{
	struct engine *engine = &service->engine;
	bool rebuild = !engine_keeps_devices(engine, config);
	struct answer answer;

	if (policy_check_reload(&engine->policy, rebuild, &answer) < 0) {
		log_warning("Not reloaded: %s.", answer.text);
		*ret_text = strdup(answer.text);
		config_free(config);
		return -EBUSY;
	}
	if (rebuild) {
		service->next_config = config;
		enter(service, SERVICE_RELOADING, LEAVE_DEADLINE_US + policy_retire(&engine->policy, config));
	} else {
		engine_reconfigure(engine, config);
		note_reloaded(service);
	}
	return 0;
}

static int finish_reload(struct service *service)
{
	int r;

	TELL_OUTPUTS(service, reconfigure, DEVICES_LEAVE);
	r = engine_rebuild(&service->engine, service->next_config);
	service->next_config = NULL;
	if (r < 0)
		return r;
	r = update_view(service);
	if (r < 0)
		return r;
	TELL_OUTPUTS(service, reconfigure, DEVICES_ARRIVE);
	note_reloaded(service);
	return workers_start(service);
}

static void begin_saving(struct service *service)
{
	struct saved *saved = &service->engine.saved;

	/* So that the next start knows up to when the charge timers were watched. An order has just saved
	 * that. */
	saved->changed |= !saved->shutdown_ordered;
	saved->boot_changed = true;
	journal_save_now(&service->event_log);
	store_save(&service->engine.store, saved);
	enter(service, SERVICE_SAVING, SAVE_DEADLINE_US);
}

static void advance_phase(struct service *service)
{
	struct engine *engine = &service->engine;
	bool late = clock_now_us() >= service->deadline_us;

	if (service->phase == SERVICE_RELOADING && (late || policy_has_retired(&engine->policy))) {
		service->error = finish_reload(service);
		service->phase = service->error < 0 ? SERVICE_ENDED : SERVICE_RUNNING;
	} else if (service->phase == SERVICE_LEAVING && (late || policy_is_settled(&engine->policy))) {
		begin_saving(service);
	} else if (service->phase == SERVICE_SAVING &&
		   (late || (!store_is_saving(&engine->store) && !service->event_log.writer))) {
		enter(service, SERVICE_STOPPING, STOP_DEADLINE_US);
	} else if (service->phase == SERVICE_STOPPING && (workers_stop(service) || late)) {
		if (policy_is_settled(&engine->policy))
			store_note_settled(&engine->store);
		service->phase = SERVICE_ENDED;
	} else if (service->phase != SERVICE_RUNNING) {
		output_wake_at(&service->host, service->deadline_us);
	}
}

static int priority_of(const struct config *config, const struct event *event)
{
	switch (event->kind) {
	case EVENT_SHUTDOWN_STARTED:
		return LOG_CRIT;
	case EVENT_MAINS_LOST:
		return config->usage == USAGE_PORTABLE ? LOG_NOTICE : LOG_WARNING;
	case EVENT_SHUTDOWN_PENDING:
	case EVENT_BATTERY_LOW:
		return LOG_WARNING;
	case EVENT_ALERT_RAISED:
		return event->severity == SMBC_SEVERITY_CRITICAL  ? LOG_ERR
		       : event->severity == SMBC_SEVERITY_WARNING ? LOG_WARNING
								  : LOG_INFO;
	default:
		return LOG_NOTICE;
	}
}

static void announce_events(struct service *service)
{
	struct event_queue *queue = &service->engine.policy.events;

	for (size_t i = 0; i < queue->count; i++) {
		const struct event *event = &queue->events[i];

		log_entry(priority_of(service->engine.config, event), event_name(event->kind),
			  event->subject[0] ? event->subject : NULL, "%s", event->message);
		event_log_add(&service->event_log, event);
		TELL_OUTPUTS(service, event, event);
	}
	event_queue_clear(queue);
}

static void decide(struct service *service)
{
	struct engine *engine = &service->engine;
	unsigned dropped = log_dropped_lines();

	TELL_OUTPUTS(service, prepare);
	if (dropped > 0)
		ALERT(&engine->policy, ("log-blocked"), "The log is blocked, and %u line%s been dropped",
		      dropped, dropped == 1 ? " has" : "s have");
	poweroff_prepare(service);
	engine_decide(engine);
	service->host.unsaved = engine->store.unsaved ? engine->store.error : NULL;
	service->host.revision = engine->store.revision;
	service->host.tried_revision = engine->store.tried_revision;
	update_view(service);
}

void service_step(struct service *service)
{
	struct output_host *host = &service->host;

	host->wake_us = INT64_MAX;
	workers_collect(service);
	/* Before a command too, since it judges by the policy's estimates and time. */
	decide(service);
	while (host->commands) {
		struct command *command = host->commands;

		host->commands = command->next;
		command->run(command);
		decide(service);
	}
	workers_hand_out(service);

	announce_events(service);
	output_wake_at(host, journal_step(&service->event_log, clock_now_us()));
	TELL_OUTPUTS(service, publish, &service->view);
	output_wake_at(host, service->engine.policy.wake_us);
	if (service->needs_view)
		output_wake_at(host, service->view.expires_us);
	poweroff_step(service);
	advance_phase(service);
}

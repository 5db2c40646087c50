#include "service/manager.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/log.h"

/* The buses report at about the same time, and one step serves them all. */
#define GATHER_US (20 * USEC_PER_MS)

void manager_wake_at(struct manager *manager, int64_t when_us)
{
	if (when_us >= manager->timer_us)
		return;
	manager->timer_us = when_us;
	sd_event_source_set_time(manager->timer, when_us);
	sd_event_source_set_enabled(manager->timer, SD_EVENT_ONESHOT);
}

static int priority_of(const struct event *event)
{
	switch (event->kind) {
	case EVENT_SHUTDOWN_STARTED:
		return LOG_CRIT;
	case EVENT_MAINS_LOST:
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

static void announce_events(struct manager *manager)
{
	struct event_queue *queue = &manager->engine.policy.events;

	for (size_t i = 0; i < queue->count; i++) {
		const struct event *event = &queue->events[i];

		dbus_emit_event(&manager->dbus, event);
		log_entry(priority_of(event), event_name(event->kind),
			  event->subject[0] ? event->subject : NULL, "%s", event->message);
		event_log_add(&manager->event_log, event);
	}
	event_queue_clear(queue);
}

static void announce_readiness(struct manager *manager)
{
	if (manager->announced || !manager->engine.policy.ready)
		return;
	/* Clients that find the name should find readings too. */
	dbus_connect(&manager->dbus);
	manager->announced = true;
}

void manager_step(struct manager *manager)
{
	struct engine *engine = &manager->engine;

	manager->timer_us = INT64_MAX;
	for (size_t i = 0; i < manager->worker_count; i++)
		worker_collect(manager->workers[i]);
	poweroff_alert(manager);
	nut_alert(manager);
	engine_decide(engine);
	for (size_t i = 0; i < manager->worker_count; i++)
		worker_publish(manager->workers[i]);

	announce_readiness(manager);
	announce_events(manager);
	dbus_step(&manager->dbus);
	nut_step(manager);
	targets_step(manager);
	history_step(&manager->history, &engine->policy);
	manager_wake_at(manager, event_log_step(&manager->event_log, engine->policy.now_us));
	poweroff_step(manager);
	manager_wake_at(manager, engine->policy.wake_us);
	lifecycle_step(manager);
}

static int on_timer(sd_event_source *source, uint64_t usec, void *userdata)
{
	manager_step(userdata);
	return 0;
}

static int on_news(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
	struct manager *manager = userdata;
	bool urgent = manager->worker_count <= 1;
	eventfd_t count;

	eventfd_read(fd, &count);
	for (size_t i = 0; i < manager->worker_count && !urgent; i++)
		urgent = worker_has_urgent_news(manager->workers[i]);
	if (urgent)
		manager_step(manager);
	else
		manager_wake_at(manager, clock_now_us() + GATHER_US);
	return 0;
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *userdata)
{
	CLEANUP(freep) char *text = NULL;

	if (info->ssi_signo == SIGHUP)
		lifecycle_reload(userdata, &text);
	else
		lifecycle_exit(userdata, EXIT_SUCCESS);
	manager_step(userdata);
	return 0;
}

static int watch_signals(struct manager *manager)
{
	static const int handled[] = { SIGTERM, SIGINT, SIGHUP };
	sigset_t blocked;
	int r = 0;

	/* Before the first thread, which inherits the mask. */
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGCHLD);
	for (size_t i = 0; i < ARRAY_SIZE(handled); i++)
		sigaddset(&blocked, handled[i]);
	sigprocmask(SIG_BLOCK, &blocked, NULL);

	for (size_t i = 0; i < ARRAY_SIZE(handled) && r >= 0; i++)
		r = sd_event_add_signal(manager->event, NULL, handled[i], on_signal, manager);
	return r;
}

static int make_loop(struct manager *manager)
{
	sd_event_source *news;
	int r = sd_event_new(&manager->event);

	if (r < 0)
		return r;
	manager->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (manager->wake_fd < 0)
		return -errno;
	r = sd_event_add_io(manager->event, &news, manager->wake_fd, EPOLLIN, on_news, manager);
	if (r < 0)
		return r;
	/* However many clients ask, the devices come first. */
	sd_event_source_set_priority(news, SD_EVENT_PRIORITY_IMPORTANT);
	sd_event_source_set_floating(news, true);
	sd_event_source_unref(news);

	r = sd_event_add_time(manager->event, &manager->timer, CLOCK_BOOTTIME, 0, USEC_PER_MS, on_timer,
			      manager);
	if (r < 0)
		return r;
	sd_event_source_set_priority(manager->timer, SD_EVENT_PRIORITY_IMPORTANT);

	/* The loop itself feeds the watchdog, so a loop that has stopped is restarted. */
	r = sd_event_set_watchdog(manager->event, true);
	return r < 0 ? r : watch_signals(manager);
}

static int start(struct manager *manager, struct config *config, const char *state_dir,
		 const char *runtime_dir)
{
	int r = engine_init(&manager->engine, config, state_dir, runtime_dir, MODE_SERVICE);

	if (r >= 0)
		r = engine_claim_buses(&manager->engine);
	if (r >= 0)
		r = make_loop(manager);
	if (r < 0)
		return r;

	store_keep_config(&manager->engine.store, config);
	manager->engine.saved.boot_changed = true;
	log_info("Started with %zu charger%s from %s.", config->charger_count,
		 config->charger_count == 1 ? "" : "s", manager->config_path);
	return lifecycle_start_workers(manager);
}

int manager_run(struct config *config, const char *config_path, const char *state_dir,
		const char *runtime_dir)
{
	/* Static, because a worker that is stuck in a transfer outlives this function. */
	static struct manager manager;
	int r;

	manager = (struct manager){ .config_path = config_path,
				    .wake_fd = -1,
				    .event_log.directory = state_dir };
	dbus_init(&manager.dbus, &manager);
	r = start(&manager, config, state_dir, runtime_dir);
	if (r >= 0)
		r = sd_event_loop(manager.event);
	if (r < 0 && r != -EADDRINUSE)
		log_error("Cannot run: %s.", strerror(-r));

	event_log_done(&manager.event_log);
	nut_done(&manager.nut);
	poweroff_done(&manager.poweroff);
	dbus_done(&manager.dbus);
	history_done(&manager.history);
	sd_event_source_unref(manager.timer);
	sd_event_unref(manager.event);
	config_free(manager.next_config);
	if (manager.worker_count == 0)
		engine_done(&manager.engine);
	return r < 0 ? EXIT_FAILURE : manager.exit_status;
}

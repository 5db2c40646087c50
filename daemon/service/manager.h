/* The running service: one event loop that steps the engine and feeds every output. */
#pragma once

#include <systemd/sd-event.h>

#include "engine/engine.h"
#include "engine/worker.h"
#include "format/event_log.h"
#include "format/history.h"
#include "outputs/dbus/service.h"
#include "outputs/nut/server.h"
#include "outputs/systemd/targets.h"
#include "service/poweroff.h"

/* To exit, or to change the set of devices, the daemon first leaves them in order and then stops its workers.
 */
enum lifecycle {
	LIFECYCLE_RUNNING,
	LIFECYCLE_LEAVING,
	LIFECYCLE_STOPPING,
};

struct manager {
	const char *config_path;
	struct engine engine;
	sd_event *event;
	sd_event_source *timer;
	int64_t timer_us;
	int wake_fd;
	struct worker **workers; /* one for each of the engine's lines, then perhaps one for other jobs */
	size_t worker_count;
	size_t running_tasks;

	enum lifecycle lifecycle;
	int64_t lifecycle_deadline_us;
	bool exiting;
	int exit_status;
	struct config *next_config;
	bool announced;

	struct dbus_service dbus;
	struct nut_server nut;
	struct poweroff poweroff;
	struct targets targets;
	struct history history;
	struct event_log event_log;
};

/* Takes over the config and runs until told to stop. Returns the exit status. */
int manager_run(struct config *config, const char *config_path, const char *state_dir,
		const char *runtime_dir);

/* Takes the workers' reports, decides, and acts. */
void manager_step(struct manager *manager);

/* Asks for a step at this time at the latest. */
void manager_wake_at(struct manager *manager, int64_t when_us);

/* lifecycle.c */
int lifecycle_start_workers(struct manager *manager);
void lifecycle_step(struct manager *manager);
void lifecycle_exit(struct manager *manager, int status);

/* Fails with -EBADMSG and the mistakes in *ret_text, or with -EBUSY and the reason; the caller frees the
 * text. */
int lifecycle_reload(struct manager *manager, char **ret_text);

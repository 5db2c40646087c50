/* The service in a real process: the event loop, the signals and the table of outputs. */
#pragma once

#include <systemd/sd-bus.h>

#include "engine/worker.h"
#include "service/service.h"

struct loop {
	struct service service;
	sd_event_source *timer;
	int wake_fd;

	/* workers.c */
	struct worker **workers; /* one for each of the engine's lines, then perhaps one for other jobs */
	size_t worker_count;

	/* requests.c */
	pid_t command; /* 0 when it is not running */
	sd_bus_slot *call;
};

static inline struct loop *loop_of(struct service *service)
{
	return (struct loop *)service;
}

/* Takes over the config and runs until told to stop. Returns the exit status. */
int loop_run(struct config *config, const char *config_path, const char *state_dir, const char *runtime_dir);

int workers_submit(struct output_host *host, const struct charger_view *charger, struct job *job);

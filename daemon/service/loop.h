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
	struct worker *job_worker; /* for jobs that belong to no line; NULL until there is one */

	/* reload.c */
	struct config_read *config_read; /* under way, or NULL */
	uint64_t reloads_asked;

	/* requests.c */
	struct command_check *command_check; /* under way, or NULL */
	pid_t command;                       /* 0 when it is not running */
	sd_bus_slot *sleep_match;            /* once a hibernation has been asked for */
	sd_bus_slot *call;
};

static inline struct loop *loop_of(struct service *service)
{
	return (struct loop *)service;
}

/* Takes over the config and runs until told to stop. Returns the exit status. */
int loop_run(struct config *config, const char *config_path, const char *state_dir, const char *runtime_dir);

uint64_t reload_ask(struct output_host *host);
void reload_collect(struct loop *loop); /* hands a config that has been read to the service */
void reload_done(struct loop *loop);

bool workers_have_urgent_news(struct loop *loop); /* or there is no other bus to wait for */
int workers_submit(struct output_host *host, const struct charger_view *charger, struct job *job);

/*
 * The service's life: start, step, reload, exit. It has no threads and no D-Bus, so that the scenarios run it
 * too.
 */
#pragma once

#include "engine/engine.h"
#include "format/event_log.h"
#include "outputs/output.h"
#include "service/hibernation.h"
#include "service/poweroff.h"

#define MAX_OUTPUTS 8

/* The machine is guarded until the workers stop. */
enum service_phase {
	SERVICE_RUNNING,
	SERVICE_RELOADING, /* leaves the chargers in order that the next config drops or changes */
	SERVICE_LEAVING,   /* leaves all of them so, to exit */
	SERVICE_SAVING,
	SERVICE_STOPPING,
	SERVICE_ENDED,
};

struct service {
	/* The caller fills in the outputs, config_path, and the host's event, runtime_dir and functions. */
	struct output_host host;
	const struct output *outputs[MAX_OUTPUTS + 1];
	const char *config_path;

	void *output_states[MAX_OUTPUTS];
	struct engine engine;
	struct view view;
	bool needs_view;
	struct journal event_log;
	struct poweroff poweroff;
	struct hibernation hibernation;

	enum service_phase phase;
	int64_t deadline_us; /* of the phase */
	bool exiting;
	int error; /* that ended it */
	struct config *next_config;
};

/* Takes over the config. Call service_done() even after a failure. */
int service_start(struct service *service, struct config *config, const char *state_dir);
void service_done(struct service *service);

/* Takes the reports, runs the commands, decides and acts. Call it after new reports and at host.wake_us. */
void service_step(struct service *service);

/* Takes over the config. Fails with -EBUSY and the reason in *ret_text, which the caller frees. */
int service_reload(struct service *service, struct config *config, char **ret_text);

/* The steps that follow lead to SERVICE_ENDED. */
void service_exit(struct service *service);

/* What it needs of the system: workers.c and requests.c. The scenario runner links its own. */
int workers_start(struct service *service);     /* for new lines; those of the retired lines end */
void workers_collect(struct service *service);  /* their reports and finished jobs */
void workers_hand_out(struct service *service); /* the desired states */
bool workers_stop(struct service *service);     /* does not block, and returns whether all have ended */
bool system_can_power_off(struct service *service);
void system_ask_poweroff(struct service *service, enum poweroff_way way); /* poweroff.h takes the outcome */

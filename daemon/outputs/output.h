/*
 * An output shows the view to the world, and brings commands back. It never steps the policy: it queues a
 * command or asks for a step, and the loop does that once the output's handler has returned.
 */
#pragma once

#include "policy/commands.h"
#include "policy/view.h"

struct job;

/* run() is called in the next step, between two decisions, and may free the command. */
struct command {
	struct command *next;
	void (*run)(struct command *command);
};

struct reload_outcome {
	uint64_t number;
	int error;
	char *text; /* with an error: the mistakes or the reason; NULL without memory */
};

/* All that an output has of the service. */
struct output_host {
	struct sd_event *event;
	const char *runtime_dir;
	const char *state_dir;
	const struct view *view;
	struct journal *event_log;
	const char *unsaved;     /* why the state is not on the disk; NULL when it is */
	uint64_t revision;       /* of the state */
	uint64_t tried_revision; /* the last that the disk has taken or refused */
	struct reload_outcome last_reload;
	struct policy *policy; /* for the functions of commands.h */

	/* Has the config read again. Returns the number that last_reload will have reached by its end. */
	uint64_t (*reload)(struct output_host *host);
	/* Runs the job between two passes of the charger's bus, or with charger NULL on a thread of its own.
	 */
	int (*submit)(struct output_host *host, const struct charger_view *charger, struct job *job);

	/* The outputs write the rest. */
	int64_t wake_us;
	struct command *commands;
	struct records *records;
	bool is_second_daemon; /* and so it must exit */
	struct sd_bus *bus;    /* the system bus; NULL while there is no connection */
	unsigned bus_connections;
	bool bus_can_power_off; /* logind or systemd is on it */
	bool others_listen;     /* other machines can learn of a shutdown, so the poweroff waits for them */
};

enum reload_stage {
	DEVICES_LEAVE,  /* the view still shows the old ones */
	DEVICES_ARRIVE, /* it shows the new ones */
};

/* self is the output's own state of that size, zeroed at first. Any function but start may be NULL. */
struct output {
	size_t size;
	void (*start)(void *self, struct output_host *host);
	void (*reconfigure)(void *self, enum reload_stage stage); /* when a reload replaces the devices */
	void (*prepare)(void *self);                              /* before each decision, to state alerts */
	void (*event)(void *self, const struct event *event);
	void (*publish)(void *self, const struct view *view); /* after each step's events */
	void (*stop)(void *self);
};

extern const struct output dbus_output, nut_output, records_output, sleep_output, targets_output,
	upower_output;

/* Destination, path and interface. */
#define LOGIND "org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager"
#define SYSTEMD "org.freedesktop.systemd1", "/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager"

/* Asks for a step at this time at the latest; 0 is at once. */
static inline void output_wake_at(struct output_host *service, int64_t when_us)
{
	service->wake_us = min64(service->wake_us, when_us);
}

static inline void output_queue(struct output_host *service, struct command *command)
{
	struct command **link = &service->commands;

	while (*link)
		link = &(*link)->next;
	command->next = NULL;
	*link = command;
	output_wake_at(service, 0);
}

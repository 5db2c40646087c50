/* A world that runs in real time, and the parts of the program that serve it. */
#pragma once

#include "sim.h"

#include <glib.h>
#include <stdio.h>

#define EXIT_BREACH 99
#define EXIT_CANNOT_START 125
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define CONTROL_VARIABLE "SMBCHARGER_SIM"
#define BUS_VARIABLE "DBUS_SYSTEM_BUS_ADDRESS"

struct chips;
struct nodes;
struct ports;

/* umockdev and each control connection call in from their own threads, so all access is under the lock. */
struct session {
	GMutex lock;
	struct sim_world *world;
	gint64 caught_up_us;
	struct nodes *nodes; /* NULL once the session is ending, as is the next */
	struct chips *chips;
	FILE *trace;
	GHashTable *variables; /* what a process needs to join; constant once the command runs */
};

/* session.c. Locking also brings the world up to the present. */
void session_lock(struct session *session);
void session_unlock(struct session *session);
void session_trace(void *session, int number, const char *bytes, int result);
void complain(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* nodes.c: the fake /dev and /sys, in a temporary folder that goes with them. */
struct nodes *nodes_new(struct session *session);
void nodes_free(struct nodes *nodes);
const char *nodes_folder(const struct nodes *nodes);
/* Makes the nodes match the world's adapters. Call it with the lock held. */
bool nodes_update(struct nodes *nodes);

/* ports.c: serial lines. Paths in /dev go into the fake one in folder. Update with the lock held. */
struct ports *ports_new(struct session *session);
void ports_free(struct ports *ports);
bool ports_update(struct ports *ports, const char *folder);

/* chips.c: /dev/gpiochipN in folder. Call the last two with the lock held. */
struct chips *chips_new(struct session *session, const char *folder);
void chips_free(struct chips *chips);
bool chips_update(struct chips *chips);
/* Sends the edges, and ends the requests whose clients have gone. */
void chips_serve(struct chips *chips);

/* calls.c: returns a new UMockdevIoctlBase that serves /dev/i2c-N. */
void *calls_handler_new(struct session *session, int number);

/* control.c */
bool control_listen(struct session *session, const char *path);
int control_client_main(int argc, char **argv);

/* children.c. Signals must be blocked before the first thread starts. */
void block_signals(void);
/* Returns the daemon's process, or 0. */
GPid start_private_bus(struct session *session);
void stop_private_bus(GPid pid);
/* Serves the main loop until the command ends, and returns its exit status. */
int run_command(struct session *session, char **command);

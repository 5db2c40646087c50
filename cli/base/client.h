/* Calls to smbchargerd. */
#pragma once

#include <systemd/sd-bus.h>

#include "base/command.h"

#define MANAGER_NAME "org.smbcharger.Manager1"
#define MANAGER_PATH "/org/smbcharger/Manager1"

/* A command's connection. It starts zeroed. */
struct client {
	bool quiet;         /* keep a failure for the caller instead of reporting it */
	int64_t timeout_us; /* 0 for the default */
	sd_bus *bus;
	sd_bus_message *reply;
	const char *text; /* within the reply */
	json_t *answers;  /* the last of each method */
	/* The last failure. */
	char error[64];
	char message[COMMAND_MESSAGE_SIZE];
};

int client_connect(const struct command *command);
void client_disconnect(struct client *client);
void client_done(struct client *client);

/*
 * Calls a method of the manager with arguments as for sd_bus_message_append(). *ret is NULL after a failure,
 * and else lasts until the same method is called again. Without ret the answer is not parsed.
 */
int client_call(const struct command *command, json_t **ret, const char *method, const char *types, ...);

/* Reports the failure that a quiet client kept. */
int client_report(const struct command *command);

/* Prints the answer of a method without arguments, as command_show() does. */
int client_show(const struct command *command, const char *method, command_view *view);

/*
 * Finds the charger of this name in the status, or the only one when name is NULL. Otherwise reports which
 * there are. *ret belongs to the status.
 */
int client_find_charger(const struct command *command, const json_t *status, const char *name, json_t **ret);

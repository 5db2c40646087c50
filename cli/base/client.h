/* Calls to smbchargerd. */
#pragma once

#include <systemd/sd-bus.h>

#include "base/command.h"

#define MANAGER_NAME "org.smbcharger.Manager1"
#define MANAGER_PATH "/org/smbcharger/Manager1"

/* Start with: CLEANUP(client_close) struct client client = { .command = command }. It connects when needed.
 */
struct client {
	const struct command *command;
	bool quiet;         /* keep a failure for the caller instead of reporting it */
	int64_t timeout_us; /* 0 for the default */
	sd_bus *bus;
	sd_bus_message *reply;
	/* The last failure. */
	int status;
	char error[64];
	char *message;
};

void client_close(struct client *client);
int client_connect(struct client *client);

/* Calls a method of the manager with arguments as for sd_bus_message_append(). The caller owns *ret. */
int client_call(struct client *client, json_t **ret, const char *method, const char *types, ...);

/* Calls a method without arguments and does not parse the answer, which lasts until the next call. */
int client_call_text(struct client *client, const char **ret, const char *method);

/* The words of the last failure, and a way to report one that a quiet client kept. */
const char *client_message(const struct client *client);
int client_report(const struct client *client);

/* Prints the answer of a method without arguments, as command_show() does. */
int client_show(const struct command *command, const char *method, command_view *view);

/*
 * Finds the charger of this name in the status, or the only one when name is NULL. Otherwise reports which
 * there are. *ret belongs to the status.
 */
int client_find_charger(const struct command *command, const json_t *status, const char *name, json_t **ret);

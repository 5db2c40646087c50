#include "base/client.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "base/fields.h"
#include "base/polkit-agent.h"
#include "util/text.h"

#define ERROR_PREFIX "org.smbcharger.Error."
#define READ_TIMEOUT_US (25 * USEC_PER_SEC)
/* A change may wait for a password, and then for a slow bus. */
#define CHANGE_TIMEOUT_US (5 * USEC_PER_MINUTE)

void client_close(struct client *client)
{
	client->reply = sd_bus_message_unref(client->reply);
	client->bus = sd_bus_close_unref(client->bus);
	free(client->message);
	client->message = NULL;
}

const char *client_message(const struct client *client)
{
	return client->message ? client->message : "Out of memory.";
}

int client_report(const struct client *client)
{
	return command_fail(client->command, client->status, client->error, "%s", client_message(client));
}

PRINTF_LIKE(4, 5)
static int fail(struct client *client, int status, const char *error, const char *format, ...)
{
	va_list arguments;

	free(client->message);
	va_start(arguments, format);
	if (vasprintf(&client->message, format, arguments) < 0)
		client->message = NULL;
	va_end(arguments);
	snprintf(client->error, sizeof(client->error), "%s", error);
	client->status = status;
	if (!client->quiet)
		client_report(client);
	return status;
}

int client_connect(struct client *client)
{
	int r;

	if (client->bus && sd_bus_is_open(client->bus) > 0)
		return EXIT_DONE;
	client_close(client);
	r = sd_bus_open_system(&client->bus);
	if (r < 0)
		return fail(client, EXIT_NO_DAEMON, "NoDaemon",
			    "Cannot reach smbchargerd, because the system bus does not answer: %s. %s",
			    strerror(-r),
			    getenv("DBUS_SYSTEM_BUS_ADDRESS") ? "Check DBUS_SYSTEM_BUS_ADDRESS."
							      : "Is D-Bus running?");
	return EXIT_DONE;
}

static bool is_change(const char *method)
{
	return strncmp(method, "Get", 3) != 0;
}

static int fail_call(struct client *client, const char *method, const sd_bus_error *error, int r)
{
	const char *name = error->name ? error->name : "";
	const char *message = error->message ? error->message : strerror(-r);

	if (strncmp(name, ERROR_PREFIX, strlen(ERROR_PREFIX)) == 0) {
		bool usage =
			sd_bus_error_has_names(error, ERROR_PREFIX "NotFound", ERROR_PREFIX "InvalidValue",
					       ERROR_PREFIX "InvalidConfig");

		return fail(client, usage ? EXIT_USAGE : EXIT_FAILED, name + strlen(ERROR_PREFIX), "%s",
			    message);
	}
	if (sd_bus_error_has_names(error, SD_BUS_ERROR_SERVICE_UNKNOWN, SD_BUS_ERROR_NAME_HAS_NO_OWNER))
		return fail(client, EXIT_NO_DAEMON, "NoDaemon",
			    "smbchargerd is not running. Start it with \"systemctl start smbchargerd\".");
	if (sd_bus_error_has_names(error, SD_BUS_ERROR_NO_REPLY, SD_BUS_ERROR_TIMEOUT) ||
	    sd_bus_is_open(client->bus) <= 0)
		return fail(client, EXIT_NO_DAEMON, "NoDaemon",
			    "smbchargerd did not answer (%s).%s See \"journalctl -u smbchargerd\".", message,
			    is_change(method) ? " The change may or may not have been made." : "");
	if (sd_bus_error_has_names(error, SD_BUS_ERROR_ACCESS_DENIED,
				   SD_BUS_ERROR_INTERACTIVE_AUTHORIZATION_REQUIRED))
		return fail(client, EXIT_FAILED, "NotAuthorized", "Not allowed: %s. Try again as root.",
			    message);
	if (sd_bus_error_has_name(error, SD_BUS_ERROR_UNKNOWN_METHOD))
		return fail(client, EXIT_FAILED, "NotSupported",
			    "The running smbchargerd has no %s. Restart it if it was upgraded.", method);
	return fail(client, EXIT_FAILED, "Failed", "%s failed: %s", method, message);
}

static int new_request(struct client *client, const char *method, sd_bus_message **ret)
{
	int status = client_connect(client);
	int r;

	if (status)
		return status;
	r = sd_bus_message_new_method_call(client->bus, ret, MANAGER_NAME, MANAGER_PATH, MANAGER_NAME,
					   method);
	/* A daemon that the operator stopped stays stopped, however often monitoring asks. */
	if (r >= 0)
		r = sd_bus_message_set_auto_start(*ret, false);
	return r < 0 ? fail_call(client, method, &SD_BUS_ERROR_NULL, r) : EXIT_DONE;
}

static int send_request(struct client *client, const char *method, sd_bus_message *request, const char **ret)
{
	CLEANUP(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
	int64_t timeout_us = is_change(method) ? CHANGE_TIMEOUT_US : READ_TIMEOUT_US;
	int r;

	if (is_change(method) && isatty(STDIN_FILENO)) {
		sd_bus_message_set_allow_interactive_authorization(request, true);
		polkit_agent_start();
	}
	client->reply = sd_bus_message_unref(client->reply);
	r = sd_bus_call(client->bus, request, client->timeout_us ? client->timeout_us : timeout_us, &error,
			&client->reply);
	if (r < 0)
		return fail_call(client, method, &error, r);
	if (sd_bus_message_read(client->reply, "s", ret) <= 0 || **ret != '{')
		return fail(client, EXIT_FAILED, "Failed", "smbchargerd's answer to %s is not a JSON object.",
			    method);
	return EXIT_DONE;
}

static int parse_answer(struct client *client, const char *text, json_t **ret)
{
	json_error_t error;

	*ret = json_loads(text, 0, &error);
	if (!*ret)
		return fail(client, EXIT_FAILED, "Failed", "smbchargerd's answer is not JSON: %s.",
			    error.text);
	return EXIT_DONE;
}

int client_call_text(struct client *client, const char **ret, const char *method)
{
	CLEANUP(sd_bus_message_unrefp) sd_bus_message *request = NULL;
	int status = new_request(client, method, &request);

	return status ? status : send_request(client, method, request, ret);
}

int client_call(struct client *client, json_t **ret, const char *method, const char *types, ...)
{
	CLEANUP(sd_bus_message_unrefp) sd_bus_message *request = NULL;
	int status = new_request(client, method, &request);
	const char *text = "";
	va_list arguments;
	int r;

	if (status)
		return status;
	va_start(arguments, types);
	r = sd_bus_message_appendv(request, types, arguments);
	va_end(arguments);
	if (r < 0)
		return fail(client, EXIT_USAGE, "InvalidValue",
			    "Cannot send the request: %s. Is an argument not UTF-8?", strerror(-r));
	status = send_request(client, method, request, &text);
	return status ? status : parse_answer(client, text, ret);
}

static bool is_one_ascii_line(const char *text)
{
	while (*text >= ' ' && *text <= '~')
		text++;
	return !*text;
}

int client_show(const struct command *command, const char *method, command_view *view)
{
	CLEANUP(client_close) struct client client = { .command = command };
	CLEANUP(json_decrefp) json_t *answer = NULL;
	const char *text = "";
	int status = client_call_text(&client, &text, method);

	if (status)
		return status;
	/* Scripts poll this way, so their answer is passed on unparsed. */
	if (command->json && is_one_ascii_line(text) && !isatty(STDOUT_FILENO)) {
		puts(text);
		return EXIT_DONE;
	}
	status = parse_answer(&client, text, &answer);
	if (!status)
		command_show(command, answer, view);
	return status;
}

int client_find_charger(const struct command *command, const json_t *status, const char *name, json_t **ret)
{
	struct nearest_word nearest = { .typed = name ? name : "" };
	char names[1024] = "";

	*ret = name ? field_find_named(status, "chargers", name) : NULL;
	if (!name && field_count(status, "chargers") == 1)
		*ret = json_array_get(json_object_get(status, "chargers"), 0);
	if (*ret)
		return EXIT_DONE;

	FOREACH_ITEM(charger, status, "chargers") {
		size_t used = strlen(names);

		snprintf(names + used, sizeof(names) - used, "%s%s", used ? ", " : "",
			 field_text(charger, "name", "?"));
		nearest_word_offer(&nearest, field_text(charger, "name", "?"));
	}
	if (!*names)
		command_fail(
			command, EXIT_USAGE, "NotFound",
			"No charger is configured. \"chargectl detect BUS\" writes a config to start from.");
	else if (!name)
		command_fail(command, EXIT_USAGE, "NotFound", "There are several chargers; name one of: %s.",
			     names);
	else if (nearest.best)
		command_fail(command, EXIT_USAGE, "NotFound",
			     "There is no charger \"%s\"; did you mean \"%s\"?", name, nearest.best);
	else
		command_fail(command, EXIT_USAGE, "NotFound", "There is no charger \"%s\"; name one of: %s.",
			     name, names);
	return EXIT_USAGE;
}

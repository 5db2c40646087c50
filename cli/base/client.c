#include "base/client.h"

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

void client_disconnect(struct client *client)
{
	client->reply = sd_bus_message_unref(client->reply);
	client->bus = sd_bus_close_unref(client->bus);
}

void client_done(struct client *client)
{
	client_disconnect(client);
	json_decref(client->answers);
}

int client_report(const struct command *command)
{
	return command_fail(command, command->client->error, "%s", command->client->message);
}

PRINTF_LIKE(3, 4) static int fail(const struct command *command, const char *error, const char *format, ...)
{
	struct client *client = command->client;

	FORMAT_ARGUMENTS(client->message, sizeof(client->message), format);
	snprintf(client->error, sizeof(client->error), "%s", error);
	return client->quiet ? command_status_of(command, error) : client_report(command);
}

int client_connect(const struct command *command)
{
	struct client *client = command->client;
	int r;

	if (client->bus && sd_bus_is_open(client->bus) > 0)
		return EXIT_DONE;
	client_disconnect(client);
	r = sd_bus_open_system(&client->bus);
	if (r < 0)
		return fail(command, "NoDaemon",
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

static int fail_call(const struct command *command, const char *method, const sd_bus_error *error, int r)
{
	const char *name = error->name ? error->name : "";
	const char *message = error->message ? error->message : strerror(-r);

	if (strncmp(name, ERROR_PREFIX, strlen(ERROR_PREFIX)) == 0)
		return fail(command, name + strlen(ERROR_PREFIX), "%s", message);
	if (sd_bus_error_has_names(error, SD_BUS_ERROR_SERVICE_UNKNOWN, SD_BUS_ERROR_NAME_HAS_NO_OWNER))
		return fail(command, "NoDaemon",
			    "smbchargerd is not running. Start it with \"systemctl start smbchargerd\".");
	if (sd_bus_error_has_names(error, SD_BUS_ERROR_NO_REPLY, SD_BUS_ERROR_TIMEOUT) ||
	    sd_bus_is_open(command->client->bus) <= 0)
		return fail(command, "NoDaemon",
			    "smbchargerd did not answer (%s).%s See \"journalctl -u smbchargerd\".", message,
			    is_change(method) ? " The change may or may not have been made." : "");
	if (sd_bus_error_has_names(error, SD_BUS_ERROR_ACCESS_DENIED,
				   SD_BUS_ERROR_INTERACTIVE_AUTHORIZATION_REQUIRED))
		return fail(command, "NotAuthorized", "Not allowed: %s. Try again as root.", message);
	if (sd_bus_error_has_name(error, SD_BUS_ERROR_UNKNOWN_METHOD))
		return fail(command, "NotSupported",
			    "The running smbchargerd has no %s. Restart it if it was upgraded.", method);
	return fail(command, "Failed", "%s failed: %s", method, message);
}

static int send_request(const struct command *command, const char *method, sd_bus_message *request)
{
	struct client *client = command->client;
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
		return fail_call(command, method, &error, r);
	if (sd_bus_message_read(client->reply, "s", &client->text) <= 0 || *client->text != '{')
		return fail(command, "Failed", "smbchargerd's answer to %s is not a JSON object.", method);
	return EXIT_DONE;
}

static int parse_answer(const struct command *command, const char *method, json_t **ret)
{
	struct client *client = command->client;
	json_error_t error;
	json_t *answer = json_loads(client->text, 0, &error);

	if (!client->answers)
		client->answers = json_object();
	if (json_object_set_new(client->answers, method, answer) < 0)
		return fail(command, "Failed", "smbchargerd's answer is not JSON: %s.", error.text);
	*ret = answer;
	return EXIT_DONE;
}

int client_call(const struct command *command, json_t **ret, const char *method, const char *types, ...)
{
	CLEANUP(sd_bus_message_unrefp) sd_bus_message *request = NULL;
	int status = client_connect(command);
	va_list arguments;
	int r;

	if (ret)
		*ret = NULL;
	if (status)
		return status;
	r = sd_bus_message_new_method_call(command->client->bus, &request, MANAGER_NAME, MANAGER_PATH,
					   MANAGER_NAME, method);
	/* A daemon that the operator stopped stays stopped, however often monitoring asks. */
	if (r >= 0)
		r = sd_bus_message_set_auto_start(request, false);
	if (r < 0)
		return fail_call(command, method, &SD_BUS_ERROR_NULL, r);
	va_start(arguments, types);
	r = sd_bus_message_appendv(request, types, arguments);
	va_end(arguments);
	if (r < 0)
		return fail(command, "InvalidValue", "Cannot send the request: %s. Is an argument not UTF-8?",
			    strerror(-r));
	status = send_request(command, method, request);
	return status || !ret ? status : parse_answer(command, method, ret);
}

static bool is_one_ascii_line(const char *text)
{
	while (*text >= ' ' && *text <= '~')
		text++;
	return !*text;
}

int client_show(const struct command *command, const char *method, command_view *view)
{
	json_t *answer = NULL;
	int status = client_call(command, NULL, method, "");

	if (status)
		return status;
	/* Scripts poll this way, so their answer is passed on unparsed. */
	if (command->json && is_one_ascii_line(command->client->text) && !isatty(STDOUT_FILENO)) {
		puts(command->client->text);
		return EXIT_DONE;
	}
	status = parse_answer(command, method, &answer);
	return status ? status : command_show(command, answer, view);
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
		return command_fail(
			command, "NotFound",
			"No charger is configured. \"chargectl detect BUS\" writes a config to start from.");
	if (!name)
		return command_fail(command, "NotFound", "There are several chargers; name one of: %s.",
				    names);
	if (nearest.best)
		return command_fail(command, "NotFound", "There is no charger \"%s\"; did you mean \"%s\"?",
				    name, nearest.best);
	return command_fail(command, "NotFound", "There is no charger \"%s\"; name one of: %s.", name, names);
}

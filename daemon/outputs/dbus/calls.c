/* The way of a method call: its arguments, consent for a change, the handler, and what it then waits for. */
#include <errno.h>
#include <string.h>

#include "outputs/dbus/server.h"

#define MAX_ARGUMENT_LENGTH 256
#define MAX_RUNNING_TASKS 8

void call_free(struct call *call)
{
	struct call **link = &call->server->calls;
	const char *name;
	json_t *argument;

	while (*link && *link != call)
		link = &(*link)->next;
	*link = call->next;
	/* The numbers may be a gauge's keys. */
	json_object_foreach(call->arguments, name, argument)
		json_integer_set(argument, 0);
	json_decref(call->arguments);
	for (size_t i = 0; i < ARRAY_SIZE(call->queries); i++)
		journal_query_done(&call->queries[i]);
	json_decref(call->result);
	sd_bus_slot_unref(call->question);
	sd_bus_message_unref(call->message);
	free(call);
}

void call_refuse(struct call *call, int error, const char *why)
{
	dbus_reply_error(call->message, error, why);
	call_free(call);
}

size_t calls_count(const struct dbus_server *server, enum wait first, enum wait last)
{
	size_t count = 0;

	for (const struct call *call = server->calls; call; call = call->next)
		count += call->wait >= first && call->wait <= last;
	return count;
}

void calls_fail(struct dbus_server *server, enum wait first, enum wait last, const char *why)
{
	for (struct call *call = server->calls, *next; call; call = next) {
		next = call->next;
		if (call->wait >= first && call->wait <= last)
			call_refuse(call, -EIO, why);
	}
}

const char *call_text(const struct call *call, const char *name)
{
	return json_string_value(json_object_get(call->arguments, name));
}

static int read_arguments(struct call *call)
{
	const char *name = call->method->names;

	for (const char *type = call->method->signature; *type; type++, name += strlen(name) + 1) {
		union {
			const char *text;
			int flag;
			uint16_t number;
		} value = { 0 };

		if (sd_bus_message_read_basic(call->message, *type, &value) <= 0)
			return reply(&call->answer, -EINVAL, "An argument cannot be read");
		if (*type == 's' && strlen(value.text) > MAX_ARGUMENT_LENGTH)
			return reply(&call->answer, -EINVAL,
				     "An argument is longer than the limit of %d bytes; shorten it",
				     MAX_ARGUMENT_LENGTH);
		if (json_object_set_new(call->arguments, name,
					*type == 's'   ? json_string(value.text)
					: *type == 'b' ? json_boolean(value.flag)
						       : json_integer(value.number)) < 0)
			return reply(&call->answer, -ENOMEM, "The daemon is out of memory; try again");
	}
	return 0;
}

/* Only when the call is carried out, since a reload may come while it waits for consent. */
static int look_up_arguments(struct call *call)
{
	int r;

	if (call_text(call, "battery"))
		return command_find_pack(call->policy, call_text(call, "battery"), &call->pack,
					 &call->answer);
	if (!call_text(call, "charger"))
		return 0;
	r = command_find_unit(call->policy, call_text(call, "charger"), &call->unit, &call->answer);
	if (r < 0 || !call_text(call, "setting"))
		return r;
	r = command_find_setting(call->unit, call_text(call, "setting"), &call->answer);
	call->setting = r;
	return r;
}

static void run_task(struct job *job)
{
	struct call *call = job->context;

	call->error = call->method->task(job->charger, call->arguments, &call->result, &call->answer);
}

static void finish_task(struct job *job)
{
	struct call *call = job->context;

	if (call->error < 0)
		dbus_reply_error(call->message, call->error, call->answer.text);
	else
		dbus_reply_json(call->message, json_incref(call->result));
	call_free(call);
}

static void start_task(struct call *call)
{
	struct output_host *host = call->server->host;
	/* A task holds its bus up, and a procedure must be able to abort at once. */
	bool busy = calls_count(call->server, WAIT_TASK, WAIT_TASK) >= MAX_RUNNING_TASKS ||
		    host->view->leaving || host->view->procedure != PROCEDURE_NONE;

	call->wait = WAIT_TASK;
	call->job = (struct job){ .run = run_task, .done = finish_task, .context = call };
	if (busy || host->submit(host, view_of_unit(host->view, call->unit), &call->job) < 0)
		call_refuse(call, -EBUSY, "The daemon is busy with a procedure or other requests; try again");
}

static void carry_out(struct command *command)
{
	struct call *call = (struct call *)command;
	bool only_reads = call->method->wait == WAIT_NOTHING || call->method->wait == WAIT_RECORDS;
	int r = look_up_arguments(call);

	/* Counted only now, since any number may have been waiting for consent. */
	if (r >= 0 && !only_reads && calls_count(call->server, WAIT_RELOAD, WAIT_RESET) >= MAX_WAITING_CALLS)
		r = reply(&call->answer, -EBUSY, "Too many requests are waiting for a device; try again");
	if (r >= 0 && call->method->command)
		r = call->method->command(call->policy, &call->answer);
	else if (r >= 0)
		r = call->method->handler ? call->method->handler(call) : 0;
	if (r < 0)
		call_refuse(call, r, call->answer.text);
	else if (r > 0)
		call_free(call);
	else if (call->method->wait == WAIT_TASK)
		start_task(call);
	else
		waiters_add(call);
}

static int on_call(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	struct dbus_server *server = userdata;
	const struct method *method = dbus_methods;
	struct call *call = malloc(sizeof(*call));
	int r;

	if (!call)
		return -ENOMEM;
	while (strcmp(method->member, sd_bus_message_get_member(message)) != 0)
		method++;
	*call = (struct call){
		.command.run = carry_out,
		.next = server->calls,
		.server = server,
		.policy = server->host->policy,
		.message = sd_bus_message_ref(message),
		.method = method,
		.arguments = json_object(),
	};
	server->calls = call;

	/* First, because a call that waits for polkit stays in memory, whoever sent it. */
	r = read_arguments(call);
	if (r < 0)
		call_refuse(call, r, call->answer.text);
	else if (method->wait == WAIT_RECORDS &&
		 calls_count(server, WAIT_RECORDS, WAIT_RECORDS) >= MAX_WAITING_CALLS)
		call_refuse(call, -EBUSY, "Too many requests are waiting for the disk; try again");
	else if (method->wait == WAIT_NOTHING || method->wait == WAIT_RECORDS)
		carry_out(&call->command);
	else
		consent_require(call);
	return 1;
}

int calls_register(struct dbus_server *server)
{
	sd_bus_vtable *row;
	size_t count = 0;

	while (dbus_methods[count].member)
		count++;
	if (!server->methods)
		server->methods = calloc(count + 3, sizeof(*server->methods));
	row = server->methods;
	if (!row)
		return -ENOMEM;

	*row++ = (sd_bus_vtable)SD_BUS_VTABLE_START(0);
	/* sd-bus's own check knows only capabilities, so each method is open to it and checks for itself. The
	 * arguments may be a gauge's keys, so the message is wiped after use. */
	for (const struct method *method = dbus_methods; method->member; method++)
		*row++ = (sd_bus_vtable)SD_BUS_METHOD_WITH_NAMES(
			method->member, method->signature, method->names, "s", , on_call,
			SD_BUS_VTABLE_UNPRIVILEGED | (method->task ? SD_BUS_VTABLE_SENSITIVE : 0));
	*row++ = (sd_bus_vtable)SD_BUS_SIGNAL_WITH_NAMES(
		"Event", "sss", SD_BUS_PARAM(event) SD_BUS_PARAM(subject) SD_BUS_PARAM(json), 0);
	*row = (sd_bus_vtable)SD_BUS_VTABLE_END;
	return sd_bus_add_object_vtable(server->host->bus, NULL, DBUS_PATH, DBUS_INTERFACE, server->methods,
					server);
}

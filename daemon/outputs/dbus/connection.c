/* The D-Bus output and its connection. Work goes on without that, and it is made again by itself. */
#include <string.h>

#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/log.h"
#include "format/json.h"
#include "outputs/dbus/server.h"

#define RECONNECT_PERIOD_US USEC_PER_SEC

/* Bounds the calls to logind, systemd and the bus itself. */
#define CALL_TIMEOUT_US (5 * USEC_PER_SEC)

#define NAME_PRIMARY_OWNER 1
#define NAME_ALREADY_OWNER 4

static void disconnect(struct dbus_server *server)
{
	calls_fail(server, WAIT_USER, WAIT_CONSENT, "The daemon is going away");
	calls_fail(server, WAIT_PROCEDURE, WAIT_RESET, "The daemon is going away");
	server->host->bus = sd_bus_close_unref(server->host->bus);
	server->lost = false;
}

static void note_trouble(struct dbus_server *server, const char *why)
{
	if (!server->complained)
		log_warning("D-Bus is not available: %s. The chargers stay managed, and it is tried again.",
			    why);
	server->complained = server->lost = true;
	server->connect_us = clock_now_us() + RECONNECT_PERIOD_US;
	output_wake_at(server->host, 0);
	sd_notify(false, "READY=1");
}

static int on_disconnected(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	note_trouble(userdata, "the connection was closed");
	return 0;
}

static int on_name(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_server *server = userdata;
	const sd_bus_error *error = sd_bus_message_get_error(answer);
	uint32_t result = 0;

	if (error) {
		note_trouble(server, error->message ? error->message : error->name);
	} else if (sd_bus_message_read(answer, "u", &result) >= 0 &&
		   (result == NAME_PRIMARY_OWNER || result == NAME_ALREADY_OWNER)) {
		if (server->complained)
			log_info("D-Bus is back.");
		server->complained = false;
		server->ever_owned_name = true;
		output_wake_at(server->host, 0);
		sd_notify(false, "READY=1");
	} else if (server->ever_owned_name) {
		note_trouble(server, "another program has taken " DBUS_NAME);
	} else {
		log_error("Another smbchargerd is already running on this D-Bus; stop it first.");
		server->host->is_second_daemon = true;
	}
	return 0;
}

static int open_bus(struct dbus_server *server)
{
	struct output_host *host = server->host;
	int r = sd_bus_open_system(&host->bus);

	if (r < 0)
		return r;
	sd_bus_set_method_call_timeout(host->bus, CALL_TIMEOUT_US);
	r = sd_bus_attach_event(host->bus, host->event, SD_EVENT_PRIORITY_NORMAL);
	if (r < 0)
		return r;
	r = sd_bus_match_signal_async(host->bus, NULL, "org.freedesktop.DBus.Local", NULL,
				      "org.freedesktop.DBus.Local", "Disconnected", on_disconnected, NULL,
				      server);
	if (r < 0)
		return r;
	r = calls_register(server);
	if (r < 0)
		return r;
	r = objects_register(server);
	if (r < 0)
		return r;
	r = peers_watch(server);
	if (r < 0)
		return r;
	return sd_bus_request_name_async(host->bus, NULL, DBUS_NAME, 0, on_name, server);
}

static void connect_to_bus(struct dbus_server *server)
{
	int r = open_bus(server);

	server->connect_us = clock_now_us() + RECONNECT_PERIOD_US;
	if (r >= 0) {
		server->host->bus_connections++;
		return;
	}
	if (!server->complained)
		note_trouble(server, strerror(-r));
	disconnect(server);
}

/* Clients that find the name should find readings too. */
static void connect_when_ready(struct dbus_server *server)
{
	if (!server->connect_us && server->host->view->ready)
		connect_to_bus(server);
}

static void forget_status(struct dbus_server *server)
{
	free(server->status_text);
	server->status_text = NULL;
}

static void start(void *self, struct output_host *host)
{
	*(struct dbus_server *)self = (struct dbus_server){ .host = host };
}

static void reconfigure(void *self, enum reload_stage stage)
{
	calls_fail(self, WAIT_SETTING, WAIT_RESET, "A reload replaced the chargers meanwhile; try again");
	objects_reconfigure(self, stage);
	forget_status(self);
}

static void prepare(void *self)
{
	struct dbus_server *server = self;

	server->host->bus_can_power_off = peers_can_power_off(server);
}

static void emit(void *self, const struct event *event)
{
	struct dbus_server *server = self;
	CLEANUP(freep) char *text = json_to_text(event_json(event));

	connect_when_ready(server);
	if (text && server->host->bus)
		sd_bus_emit_signal(server->host->bus, DBUS_PATH, DBUS_INTERFACE, "Event", "sss",
				   event_name(event->kind), event->subject, text);
}

static void publish(void *self, const struct view *view)
{
	struct dbus_server *server = self;
	struct output_host *host = server->host;

	forget_status(server);
	connect_when_ready(server);
	if (server->lost)
		disconnect(server);
	if (!host->bus && server->connect_us && clock_now_us() >= server->connect_us)
		connect_to_bus(server);
	if (!host->bus && server->connect_us)
		output_wake_at(host, server->connect_us);
	if (host->bus && sd_bus_is_ready(host->bus) > 0)
		objects_signal_changes(server);
	waiters_step(server);
}

static void stop(void *self)
{
	struct dbus_server *server = self;

	calls_fail(server, WAIT_PROCEDURE, WAIT_RESET, "The daemon is stopping");
	if (server->host->bus && sd_bus_is_ready(server->host->bus) > 0)
		sd_bus_flush(server->host->bus);
	disconnect(server);
	objects_done(server);
	forget_status(server);
	free(server->methods);
}

const struct output dbus_output = {
	sizeof(struct dbus_server), start, reconfigure, prepare, emit, publish, stop
};

#include "outputs/dbus/service.h"

#include <string.h>

#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/log.h"
#include "format/json.h"
#include "outputs/dbus/parts.h"

#define RECONNECT_PERIOD_US USEC_PER_SEC

/* Bounds the calls to logind and systemd, and the one blocking call: asking the bus who a caller is. */
#define CALL_TIMEOUT_US (5 * USEC_PER_SEC)

#define NAME_PRIMARY_OWNER 1
#define NAME_ALREADY_OWNER 4

void dbus_init(struct dbus_service *service, struct manager *manager)
{
	*service = (struct dbus_service){ .manager = manager };
}

static void disconnect(struct dbus_service *service)
{
	waiters_fail(service, true, "The daemon is going away");
	consent_drop_all(service);
	poweroff_done(&service->manager->poweroff);
	service->bus = sd_bus_close_unref(service->bus);
	service->lost = false;
}

static void note_trouble(struct dbus_service *service, const char *why)
{
	if (!service->complained)
		log_warning("D-Bus is not available: %s. The chargers stay managed, and it is tried again.",
			    why);
	service->complained = service->lost = true;
	service->connect_us = clock_now_us() + RECONNECT_PERIOD_US;
	manager_wake_at(service->manager, clock_now_us());
	sd_notify(false, "READY=1");
}

static int on_disconnected(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	note_trouble(userdata, "the connection was closed");
	return 0;
}

static int on_name(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_service *service = userdata;
	const sd_bus_error *error = sd_bus_message_get_error(answer);
	uint32_t result = 0;

	if (error) {
		note_trouble(service, error->message ? error->message : error->name);
	} else if (sd_bus_message_read(answer, "u", &result) >= 0 &&
		   (result == NAME_PRIMARY_OWNER || result == NAME_ALREADY_OWNER)) {
		if (service->complained)
			log_info("D-Bus is back.");
		service->complained = false;
		service->ever_owned_name = true;
		manager_wake_at(service->manager, clock_now_us());
		sd_notify(false, "READY=1");
	} else if (service->ever_owned_name) {
		note_trouble(service, "another program has taken " DBUS_NAME);
	} else {
		log_error("Another smbchargerd is already running on this D-Bus; stop it first.");
		lifecycle_exit(service->manager, EXIT_FAILURE);
		manager_wake_at(service->manager, clock_now_us());
	}
	return 0;
}

static int open_bus(struct dbus_service *service)
{
	int r = sd_bus_open_system(&service->bus);

	if (r >= 0)
		r = sd_bus_set_method_call_timeout(service->bus, CALL_TIMEOUT_US);
	if (r >= 0)
		r = sd_bus_attach_event(service->bus, service->manager->event, SD_EVENT_PRIORITY_NORMAL);
	if (r >= 0)
		r = sd_bus_match_signal_async(service->bus, NULL, "org.freedesktop.DBus.Local", NULL,
					      "org.freedesktop.DBus.Local", "Disconnected", on_disconnected,
					      NULL, service);
	if (r >= 0)
		r = sd_bus_add_object_vtable(service->bus, NULL, DBUS_PATH, DBUS_INTERFACE, manager_methods,
					     service->manager);
	if (r >= 0)
		r = objects_register(service);
	if (r >= 0)
		r = peers_watch(service);
	if (r >= 0)
		r = sd_bus_request_name_async(service->bus, NULL, DBUS_NAME, 0, on_name, service);
	return r;
}

void dbus_connect(struct dbus_service *service)
{
	int r = open_bus(service);

	service->connect_us = clock_now_us() + RECONNECT_PERIOD_US;
	if (r >= 0) {
		service->connections++;
		return;
	}
	if (!service->complained)
		note_trouble(service, strerror(-r));
	disconnect(service);
}

void dbus_step(struct dbus_service *service)
{
	free(service->status_text);
	service->status_text = NULL;

	if (service->lost)
		disconnect(service);
	if (!service->bus && service->connect_us && clock_now_us() >= service->connect_us)
		dbus_connect(service);
	if (!service->bus) {
		if (service->connect_us)
			manager_wake_at(service->manager, service->connect_us);
		return;
	}
	if (sd_bus_is_ready(service->bus) > 0)
		objects_signal_changes(service);
	waiters_step(service);
}

void dbus_emit_event(struct dbus_service *service, const struct event *event)
{
	CLEANUP(freep) char *text = service->bus ? json_to_text(event_json(event)) : NULL;

	if (text)
		sd_bus_emit_signal(service->bus, DBUS_PATH, DBUS_INTERFACE, "Event", "sss",
				   event_name(event->kind), event->subject, text);
}

void dbus_done(struct dbus_service *service)
{
	if (service->bus) {
		waiters_fail(service, true, "The daemon is stopping");
		if (sd_bus_is_ready(service->bus) > 0)
			sd_bus_flush(service->bus);
		disconnect(service);
	}
	objects_done(service);
	free(service->status_text);
}

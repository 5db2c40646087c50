/* The daemon on the system bus. Work goes on without it, and it connects again by itself. */
#pragma once

#include <systemd/sd-bus.h>

#include "outputs/dbus/peers.h"
#include "policy/policy.h"

#define DBUS_NAME "org.smbcharger.Manager1"
#define DBUS_PATH "/org/smbcharger/Manager1"
#define DBUS_INTERFACE "org.smbcharger.Manager1"

/* Destination, path and interface. */
#define SYSTEMD "org.freedesktop.systemd1", "/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager"

/* Calls that wait for polkit or for a device. */
#define MAX_WAITING_CALLS 64

struct manager;

struct dbus_service {
	struct manager *manager;
	sd_bus *bus; /* NULL while there is no connection */
	unsigned connections;
	int64_t connect_us; /* of the next try; 0 before the first */
	bool lost;
	bool complained; /* of trouble, which lasts until we have our name again */
	bool ever_owned_name;
	struct peers peers;

	char *status_text; /* kept briefly, for clients that ask without pause */
	int64_t status_us;

	struct waiter *waiters;
	size_t waiter_count;
	struct consent *consents;
	size_t consent_count;

	struct object_class *classes;
	uint32_t *digests; /* of every property as last announced */
};

void dbus_init(struct dbus_service *service, struct manager *manager);
void dbus_connect(struct dbus_service *service);
void dbus_done(struct dbus_service *service);

/* After each decision: signals changed properties and answers the calls that waited for a device. */
void dbus_step(struct dbus_service *service);

void dbus_emit_event(struct dbus_service *service, const struct event *event);

/* Before and after a reload replaces the devices. */
void dbus_devices_leave(struct dbus_service *service);
void dbus_devices_arrive(struct dbus_service *service);

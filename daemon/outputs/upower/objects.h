/* UPower's objects on the bus. Clients read what was last signalled, so the two never disagree. */
#pragma once

#include <systemd/sd-bus.h>

#include "outputs/upower/devices.h"

#define UPOWER_NAME "org.freedesktop.UPower"

struct upower_object {
	char *path;
	struct upower_device device;
	bool listed; /* by EnumerateDevices, and DeviceAdded has told of it */
};

/* It starts zeroed. */
struct upower_objects {
	sd_bus *bus; /* NULL while they are not served */
	sd_bus_slot *slots[3];
	int on_battery;
	const char *critical_action;
	struct upower_object display, mains, *packs;
	size_t pack_count;
};

/* Call upower_objects_done() even after a failure. */
int upower_objects_serve(struct upower_objects *objects, sd_bus *bus, const struct view *view);
void upower_objects_done(struct upower_objects *objects);

/* Takes the view's values, and signals what has changed. */
void upower_objects_update(struct upower_objects *objects, const struct view *view);

/* Signals everything, for the clients that knew the name's former owner. */
void upower_objects_announce(struct upower_objects *objects);

/* Before a reload replaces the packs. The next update brings the new ones. */
void upower_objects_drop_packs(struct upower_objects *objects);

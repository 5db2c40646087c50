/* Follows whether logind or systemd is on the bus, or would be started by a call. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct dbus_service;

struct peers {
	bool has_logind, has_systemd;
	bool activatable;         /* either of them */
	int64_t trusted_until_us; /* they count as there until the bus has answered, or this has passed */
};

/* For each new connection, before asking for our name: the bus answers in order, so no client comes too
 * early. */
int peers_watch(struct dbus_service *service);

bool peers_can_power_off(const struct dbus_service *service);
